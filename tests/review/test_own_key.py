"""A voice alone is judged in its own key, and one that is accompanied in the key that sounded."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from intona.apps.practice.assignment import Assignment, Request, assign_exercise, judge_recording
from intona.apps.practice.choosing import choose
from intona.apps.practice.exercise_file import load_exercise
from intona.config import load_config
from intona.dsp.organ import render_notes
from intona.model.note import PartNote
from intona.model.piece import Part, Piece
from intona.model.take import Contour, TakePart
from intona.review.band import Sounded
from intona.review.judge import review_take
from intona.review.reference import melody_of
from tools.benchmark.judging import BAD_WAYS, judged, sung_badly
from tools.benchmark.simulated.hymn import RATE, drawn_take, hymn, moved

PIECE = hymn(verses=3)
SOPRANO = choose(PIECE, "Soprano")
NOTES = list(PIECE.parts[0].notes)


def off_by(cents, notes=NOTES):
    cents = np.broadcast_to(cents, len(notes))
    return drawn_take([replace(note, cents=float(each)) for note, each in zip(notes, cents, strict=True)])


@pytest.mark.parametrize(
    ("cents", "transposed", "name"), [(-100, -1, "F#4"), (200, 2, "A4"), (-245, -2, "F4"), (560, 6, "Db5")]
)
def test_any_offset_is_a_finding_of_its_own_and_spoils_no_note(cents, transposed, name):
    review = review_take(off_by(cents), SOPRANO)
    assert (review.transposed, review.notes[1].name) == (transposed, name)
    assert (review.figures.in_tune, review.figures.pitch_score, review.figures.rhythm_score) == (48, 100, 100)
    assert [fault.amount for fault in review.faults] == ([cents - 100 * transposed] if cents % 100 else [])


def test_the_same_take_is_flat_against_a_key_that_sounded():
    review = review_take(off_by(-45), SOPRANO, Sounded())
    assert {(note.cents, note.verdict) for note in review.notes} == {(-45, "flat")}
    assert ([fault.kind for fault in review.faults], review.own_key) == (["key flat"], False)


def test_a_key_that_is_taken_up_afresh_after_a_verse_is_followed():
    review = review_take(off_by(np.repeat([30, -270, -270], 16)), SOPRANO)
    assert review.figures.in_tune == 48
    assert [fault.kind for fault in review.faults] == ["key sharp", "key sank"]


def test_notes_moved_at_random_score_low_and_are_not_refused():
    signs = np.random.default_rng(0).choice([-1, 1], (3, len(NOTES)))
    near, between, wrong = (
        np.median([review_take(off_by(cents * each), SOPRANO).figures.pitch_score for each in signs])
        for cents in (15, 50, 100)
    )
    assert near > 85 > 60 > between > 35 > wrong


def test_a_voice_that_hardly_moves_is_followed_to_the_end_and_told_why():
    review = review_take(off_by([-70 * (note.key - 67) - 250 for note in NOTES]), SOPRANO)
    assert [note.onset_s for note in review.notes] == pytest.approx([n.onset_s for n in NOTES], abs=0.011)
    assert review.habits[0].name == "your intervals are too narrow"
    assert review.figures.pitch_score < 35
    assert review.went_well


def test_uneven_time_lowers_the_score_for_rhythm_alone():
    slips_s = np.random.default_rng(0).uniform(0, 0.2, len(NOTES))
    sung = [replace(note, onset_s=note.onset_s + slip_s) for note, slip_s in zip(NOTES, slips_s, strict=True)]
    figures = review_take(drawn_take(sung), SOPRANO).figures
    assert (figures.pitch_score, figures.rhythm_score < 80) == (100, True)


@pytest.mark.parametrize(("share", "habit"), [(0.6, "narrow"), (0.9, "narrow"), (1.25, "wide")])
def test_a_scale_of_wrong_steps_is_heard_degree_for_degree(share, habit):
    request = Request(first_note="C3", rounds=1)
    assignment = assign_exercise(load_exercise("scale"), request, load_config(), False, print)
    asked = [target.note for target in assignment.excerpt.targets]
    review = judge_recording(
        assignment, off_by([100 * (share - 1) * (n.key - 48) + 20 for n in asked], asked)
    )
    assert [note.key for note in review.notes] == [note.key for note in asked]
    assert [n.cents for n in review.notes] == pytest.approx(
        [100 * (share - 1) * (n.key - 48) for n in asked], abs=1
    )
    assert [each.name for each in review.habits] == [f"your intervals are too {habit}"]


@pytest.mark.parametrize(("sound", "cents"), [("piano", -60), ("hum", 0), ("noise", 0)])
def test_a_piano_in_a_recording_sounds_the_key_and_a_hum_does_not(sound, cents, tmp_path):
    """The piano is two semitones down, and the singer 60 cents below that."""
    lead_s, time_s = 4.0, np.arange(20 * RATE) / RATE
    samples = {
        "piano": render_notes(PIECE.transposed(-2).accompaniment[0].notes, RATE, 0.1, 1.0),
        "hum": sum(0.05 * np.sin(2 * np.pi * 50 * number * time_s) / number for number in range(1, 7)),
        "noise": 0.05 * np.random.default_rng(0).standard_normal(len(time_s)),
    }[sound]
    soundfile.write(tmp_path / "take.wav", samples, RATE)
    take = off_by(-260, [moved(note, lead_s) for note in NOTES[:16]])
    contour = take.first.contour
    heard = Contour(contour.times_s, contour.f0_hz, np.full(len(contour.f0_hz), -20, np.float32))
    take = replace(take, parts={"voice": TakePart(heard, take.first.notes, [])}, audio=tmp_path / "take.wav")
    review = judge_recording(Assignment(SOPRANO), take)
    assert [note.cents for note in review.notes] == pytest.approx([cents] * 16, abs=2)
    assert review.transposed == (-2 if cents else -3)


def test_a_recordings_melody_is_what_was_meant_without_its_slides_and_slips():
    slips = np.random.default_rng(0).uniform(-15, 15, len(NOTES))
    sung = [replace(note, cents=30 + slip) for note, slip in zip(NOTES, slips, strict=True)]
    entry = sung[9]
    slide = PartNote.at_pitch(entry.onset_s, entry.onset_s + 0.1, entry.midi - 2)
    sung[9:10] = [slide, replace(entry, onset_s=slide.offset_s)]
    melody = melody_of(drawn_take(sung))
    assert [(note.onset_s, note.key) for note in melody] == [(note.onset_s, note.key) for note in NOTES]
    assert [note.cents for note in melody] == pytest.approx([30] * len(NOTES), abs=4)
    assert judged(off_by(-1150), Piece("", (Part.sung("", melody),))).figures.pitch_score == 100


@pytest.mark.parametrize("way", BAD_WAYS)
def test_one_who_has_neither_the_tune_nor_its_rhythm_gets_a_low_score_and_is_not_refused(way):
    random = np.random.default_rng(0)
    for _ in range(3):
        onsets_s = np.cumsum(random.uniform(0.2, 0.9, len(NOTES) + 1))
        keys = random.normal(67, 2, len(NOTES))
        notes = list(map(PartNote.at_pitch, onsets_s, onsets_s[1:] - 0.05, keys))
        assert review_take(sung_badly(notes, way, random), SOPRANO).figures.pitch_score < 35


def test_a_recording_with_a_quick_pair_of_notes_has_no_wrong_note_against_itself():
    times_s = [(0.5, 0.72), (0.8, 1.32), (1.41, 1.56), (1.56, 1.64), (1.71, 2.24), (2.31, 2.51), (2.61, 3.14)]
    keys = [62, 67, 71, 67, 71, 69, 67]
    take = drawn_take([PartNote(*span_s, key) for span_s, key in zip(times_s, keys, strict=True)])
    review = judged(take, Piece("", (Part.sung("", melody_of(take)),)))
    assert [(note.key, note.verdict) for note in review.notes] == [(key, "in tune") for key in keys]
