"""The default preset's trigger, on a network's odds."""

import numpy as np
import pytest

from intona import NoteOn, load_config
from intona.analysis.notes.odds import AGES_S, Odds
from intona.analysis.notes.trigger import Cue, Trigger


def frame(age_ms, chances):
    """A note of a known age, and the chance of each key."""
    key = max(chances, key=chances.get)
    midi = key + np.clip(np.average(list(chances), weights=list(chances.values())) - key, -0.49, 0.49)
    ages = np.maximum(1 - abs(AGES_S - age_ms / 1000) / 0.02, 0).tolist()
    odds = Odds(56, [chances.get(k, 0.0) for k in range(56, 64)], ages) if age_ms <= 150 else None
    return Cue(0.0, True, midi, chances[key], odds=odds)


def note(*stages, length_ms=300):
    """Each stage is the age at which it starts, and its chances."""
    return [frame(age, [c for at, c in stages if at <= age][-1]) for age in range(0, length_ms, 10)]


def played(cues, **settings):
    """Each note-on's key, and when it was sent, in ms."""
    trigger, events = Trigger(load_config(trigger=settings).trigger, "voice"), []
    for n, cue in enumerate(cues):
        trigger.push(cue, -20, n / 100, events)
    return [(event.key, round(1000 * event.decided_s)) for event in events if type(event) is NoteOn]


@pytest.mark.parametrize(("chance", "earliest_ms", "latest_ms"), [(1, 0, 0), (0.7, 40, 60), (0.4, 120, 150)])
def test_a_key_goes_at_once_if_sure_and_else_before_the_next_deadline(chance, earliest_ms, latest_ms):
    ((key, sent_ms),) = played(note((0, {60: chance})))
    assert key == 60 and earliest_ms <= sent_ms <= latest_ms


def test_a_scoop_that_fooled_it_is_put_right_while_the_note_is_new():
    (first, _), (second, sent_ms) = played(note((0, {59: 0.8, 60: 0.2}), (80, {59: 0.1, 60: 0.7})))
    assert (first, second) == (59, 60) and sent_ms <= 150


def test_a_note_between_two_keys_keeps_the_first():
    assert [key for key, _ in played(note((0, {59: 0.9, 60: 0.8}), (80, {59: 0.85, 60: 0.95})))] == [59]


def test_quick_syllables_on_one_key_are_each_sent_once():
    assert played(3 * note((0, {60: 1}), length_ms=120)) == [(60, 0), (60, 120), (60, 240)]


def test_asking_for_no_confidence_still_sends_a_note_once():
    assert played(note((0, {60: 0.2})), confidence=0.0, least_confidence=0.0) == [(60, 0)]


def test_a_steadier_response_waits_longer():
    fast, balanced, steady = (
        played(note((0, {60: 0.85})), response=response)[0][1] for response in ("fast", "balanced", "steady")
    )
    assert fast < balanced < steady


@pytest.mark.parametrize(
    ("setting", "cues"),
    [
        ({"confidence": 0.6}, note((0, {60: 0.7}))),
        ({"least_confidence": 0.8}, note((0, {60: 0.7}))),
        ({"patience_s": 0.08}, note((0, {60: 0.4}))),
        ({"repeat_s": 0.2}, 2 * note((0, {60: 1}), length_ms=120)),
        ({"correct_cents": 150}, note((0, {59: 1}), (80, {60: 1}))),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_each_setting_counts(setting, cues):
    assert played(cues, **setting) != played(cues)
