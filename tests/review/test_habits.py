import numpy as np
import pytest
from msgspec.structs import replace

from intona.apps.practice.exercise import set_out
from intona.apps.practice.exercise_file import load_exercise
from intona.review.habits import find_habits
from intona.review.notes import NoteResult
from tools.benchmark.practice import asked_in, habit_rate


def names(notes):
    return [habit.name for habit in find_habits(notes)]


@pytest.mark.parametrize(
    ("error_cents", "habit"),
    [
        (lambda note: -35 * (note.key > 62), "flat above D4"),
        (lambda note: 35 * (note.key < 59), "sharp below B3"),
        (lambda note: -30, "flat throughout"),
        (lambda note: -35 * ((note.interval or 0) < 0), "flat on the way down"),
        (lambda note: -35 * (note.degree == 4), "flat on the third"),
        (lambda note: 300, "landing on other notes"),
    ],
)
def test_a_fault_of_pitch_is_named_for_where_it_lies(error_cents, habit):
    random = np.random.default_rng(0)
    notes = asked_in(set_out(load_exercise("five"), None, 53))
    assert names([replace(note, cents=random.normal(error_cents(note), 6)) for note in notes]) == [habit]


@pytest.mark.parametrize(
    ("measured", "habits"),
    [
        ({"drift_cents": -70, "steadiness_cents": 21}, ["long notes sag"]),
        ({"drift_cents": 40}, ["long notes creep up"]),
        ({"drift_cents": 0, "steadiness_cents": 25}, ["long notes wander"]),
        ({"attack_cents": -150, "settle_s": 0.3}, ["scooping up to notes"]),
        ({"attack_cents": -150, "settle_s": 0.05}, []),
        ({"attack_cents": -150, "settle_s": 0.3, "interval": 2}, []),
        ({"vibrato_hz": 3.8, "vibrato_cents": 60}, ["a slow vibrato"]),
        ({"vibrato_hz": 8.2, "vibrato_cents": 30}, ["a fast vibrato"]),
        ({"vibrato_hz": 5.5, "vibrato_cents": 160}, ["a wide vibrato"]),
        ({"vibrato_hz": 5.5, "vibrato_cents": 70}, []),
    ],
)
def test_a_fault_of_technique_needs_three_notes_to_be_a_habit(measured, habits):
    note = NoteResult(phrase=1, key=60, cents=0, **measured)
    assert names([note] * 3) == habits
    assert names([note] * 2) == []


def test_scatter_alone_is_seldom_called_a_habit():
    assert habit_rate(flat_cents=0, spread_cents=20, runs=100)[0] <= 0.05
