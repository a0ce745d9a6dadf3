import pytest

from intona import NoteOn
from intona.analysis.notes.hysteresis import NoteCutter
from intona.analysis.notes.trigger import Cue, Trigger
from intona.config.melody import NotesConfig, TriggerConfig

REST = Cue(0, False, 0, 0)


def sung(midi, frames, confidence=1.0, onset=0.0):
    return [Cue(onset, True, midi, confidence)] + [Cue(0, True, midi, confidence)] * (frames - 1)


def played(cues, **settings):
    """Each note-on's key, and the frame that sent it."""
    trigger, events = Trigger(TriggerConfig(**settings), "voice"), []
    for frame, cue in enumerate(cues):
        trigger.push(cue, -20, frame / 100, events)
    return [(event.key, round(100 * event.decided_s)) for event in events if type(event) is NoteOn]


def cut(pitches, onsets=(), **settings):
    cutter, notes = NoteCutter(NotesConfig(**settings), "voice"), []
    for frame, midi in enumerate(pitches):
        cutter.push(midi, -20, 1.0 if frame in onsets else 0.0, frame / 100, notes)
    cutter.flush(len(pitches) / 100, notes)
    return [(round(100 * note.time_s), round(100 * note.offset_s), note.key) for note in notes]


def test_a_key_waits_for_confidence():
    assert played(sung(58, 3, confidence=0.2) + sung(60, 9)) == [(60, 3)]


def test_a_faster_response_accepts_a_doubtful_key_sooner():
    frames = [played(sung(60, 30, confidence=0.6), response=r)[0][1] for r in ("fast", "balanced", "steady")]
    assert frames[0] < frames[1] < frames[2]


def test_an_onset_repeats_the_key_but_not_just_after_it_was_sent():
    assert played(sung(60, 5) + sung(60, 25, onset=1) + sung(60, 9, onset=1)) == [(60, 0), (60, 30)]


def test_a_short_gap_is_bridged_and_a_long_one_ends_the_note():
    assert played(sung(60, 20) + [REST] * 2 + sung(60, 8) + [REST] * 5 + sung(60, 5)) == [(60, 0), (60, 35)]


def test_a_singer_between_two_keys_does_not_flicker():
    assert played((sung(60.4, 10) + sung(60.6, 10)) * 3) == [(60, 0)]


def test_a_sharp_singer_can_step_down_a_semitone():
    assert played(sung(60.3, 30) + sung(59.3, 9)) == [(60, 0), (59, 32)]


def test_a_step_is_cut_halfway_between_where_it_began_and_where_it_was_sure():
    assert cut([60] * 100 + [62] * 50) == [(0, 103, 60), (103, 150, 62)]


def test_an_onset_cue_cuts_one_pitch_and_drops_the_consonant_before_the_first():
    assert cut([60] * 70, onsets=(8, 40)) == [(8, 40, 60), (40, 70, 60)]


@pytest.mark.parametrize(("scoop_s", "notes"), [(0, [(0, 10, 57), (10, 60, 60)]), (0.15, [(0, 60, 60)])])
def test_a_scoop_joins_its_note_unless_that_is_turned_off(scoop_s, notes):
    assert cut([57] * 8 + [60] * 52, scoop_s=scoop_s) == notes


def test_a_drone_longer_than_the_memory_is_one_note():
    assert cut([48] * 7000) == [(0, 7000, 48)]


@pytest.mark.parametrize(("wrong_key_s", "keys"), [(0, [(55, 0)]), (0.15, [(55, 0), (56, 34)])])
def test_a_held_note_that_proves_to_be_on_the_wrong_key_is_put_right(wrong_key_s, keys):
    assert played(sung(55.3, 20) + sung(55.8, 30), wrong_key_s=wrong_key_s) == keys


@pytest.mark.parametrize(("attack", "key"), [(0, 59), (0.3, 60)])
def test_a_slow_scoop_can_be_left_out_of_the_pitch(attack, key):
    assert cut([59] * 16 + [60] * 14, area_cents_s=50, attack=attack) == [(0, 30, key)]


def test_an_onset_marks_a_cut_more_exactly_than_the_hysteresis():
    assert cut([60] * 50 + [67] * 50, onsets=range(48, 56)) == [(0, 48, 60), (48, 100, 67)]
