"""The performer, on frames whose cues are written by hand."""

from itertools import pairwise

import mido
import numpy as np
import pytest

from intona import IntonaError, Pitch, load_config
from intona.analysis.notes.odds import AGES_S, Odds
from intona.analysis.notes.trigger import Cue, CueFrame
from intona.model.scales import parse_key
from intona.model.units import midi_to_hz
from intona.runtime.performer.channel import Channel
from intona.runtime.performer.chords import triad
from intona.runtime.performer.performer import Performer


def note(midi, seconds=0.4, *, guess=None, voice=None, level_db=-20.0, dip_db=0.0, brightness_hz=1000.0):
    """Frames. The cue says `guess` for the first 50 ms, and the voice sings `voice` if that is given."""
    count = round(100 * seconds)
    sung = (
        np.interp(np.arange(count), np.linspace(0, count - 1, len(voice)), voice) if voice else [midi] * count
    )
    return [
        (
            float(sung[n]),
            Cue(float(n < 6), True, guess if guess and n < 5 else midi, 0.99, n / 100),
            level_db - dip_db * (n == 0),
            brightness_hz,
        )
        for n in range(count)
    ]


def rest(seconds=0.5):
    return [(0.0, Cue(0.0, False, 0.0, 0.0), -80.0, 0.0)] * round(100 * seconds)


def events(frames, part="voice", a4_hz=440.0):
    for n, (midi, cue, level_db, brightness_hz) in enumerate(frames):
        common = {"time_s": n / 100, "decided_s": n / 100, "part": part, "level_db": level_db}
        yield Pitch(**common, f0_hz=midi_to_hz(midi, a4_hz), confidence=1)
        yield CueFrame(**common, cue=cue, brightness_hz=brightness_hz)


def decoded(timed):
    return [mido.Message.from_bytes(message, time=time_s) for time_s, message in timed]


def perform(frames, key=None, a4_hz=440.0, **midi):
    performer = Performer(["voice"], load_config(midi=midi, tuning={"key": key}, a4_hz=a4_hz))
    return decoded(performer.push(events(frames, a4_hz=a4_hz)) + performer.finish(len(frames) / 100))


def of(kind, field, messages):
    return [getattr(message, field) for message in messages if message.type == kind]


def keys(messages):
    """A note-on as its key, and a note-off as minus that."""
    return [m.note if m.type == "note_on" else -m.note for m in messages if m.type.startswith("note")]


def bend_at(messages, time_s, semitones=2):
    return [m.pitch for m in messages if m.type == "pitchwheel" and m.time <= time_s][-1] / 8192 * semitones


def test_a_scoop_from_the_next_key_is_struck_once_and_bent_the_rest_of_the_way():
    scoop = note(61, guess=60, voice=[60, 61, 61, 61])
    messages = perform(scoop)
    assert keys(messages) == [60, -60]
    assert of("note_on", "time", messages) == [0]
    assert bend_at(messages, 0.3) == pytest.approx(1, abs=0.02)
    assert keys(perform(scoop, bend=False)) == [60, -60, 61, -61]


def test_a_miss_beyond_the_bends_range_is_struck_again():
    assert keys(perform(note(65, guess=60))) == [60, -60, 65, -65]
    assert keys(perform(note(65, guess=60), bend_range=12)) == [60, -60]


def test_a_voice_with_no_onset_and_an_unsure_key_still_sounds():
    frames = [(60.0, Cue(0.0, True, 60.0, 0.6), -20.0, 0.0)] * 30
    assert of("note_on", "time", perform(frames)) == [pytest.approx(0.08, abs=0.07)]


@pytest.mark.parametrize(("near", "earliest_s", "latest_s"), [(0.99, 0, 0), (0.7, 0.03, 0.05)])
def test_a_note_waits_a_little_if_the_bend_may_not_reach_it(near, earliest_s, latest_s):
    """However unsure its key is."""
    ages = (np.maximum(1 - abs(AGES_S - n / 100) / 0.02, 0).tolist() for n in range(16))
    frames = [
        (60.0, Cue(0.0, True, 60.0, 0.4, odds=Odds(60, [0.4], each, near)), -20.0, 0.0) for each in ages
    ]
    (struck_s,) = of("note_on", "time", perform(frames))
    assert earliest_s <= struck_s <= latest_s < of("note_on", "time", perform(frames, bend=False))[0]


def test_quick_repeated_notes_are_each_struck():
    assert of("note_on", "note", perform(note(60, 0.1) * 4)) == [60] * 4


def test_the_bend_never_jumps_while_a_note_rings_and_is_reset_after_the_last():
    messages = perform(note(60, voice=[60, 60, 58.2]) + rest(0.1) + note(64.4) + note(62, voice=[62, 63.5]))
    bends = [m for m in messages if m.type == "pitchwheel"]
    assert max(abs(b.pitch - a.pitch) for a, b in pairwise(bends[:-1])) <= 8192 / 4 + 1
    first_off_s, second_on_s = of("note_off", "time", messages)[0], of("note_on", "time", messages)[1]
    assert not [m for m in bends if first_off_s <= m.time < second_on_s]
    assert (bends[-1].pitch, bends[-1].time) == (
        0,
        pytest.approx(of("note_off", "time", messages)[-1] + 0.25),
    )


def test_after_a_rest_a_note_starts_on_its_own_pitch():
    messages = [m for m in perform(note(59.6) + rest() + note(64.25)) if m.time > 0.8]
    assert [(m.type, getattr(m, "pitch", None)) for m in messages[:2]] == [
        ("pitchwheel", 1024),
        ("note_on", None),
    ]


def test_the_bend_range_is_announced_and_used_at_any_concert_pitch():
    messages = perform(note(60, voice=[60, 66, 66]), bend_range=12, a4_hz=415)
    assert [(m.control, m.value) for m in messages[1:4]] == [(101, 0), (100, 0), (6, 12)]
    assert bend_at(messages, 0.39, 12) == pytest.approx(6, abs=0.02)


def test_without_bend_there_is_neither_bend_nor_rpn():
    assert [m.type for m in perform(note(60.3), bend=False)] == ["control_change", "note_on", "note_off"]


def test_bending_does_not_undo_a_key_that_a_scale_chose():
    messages = perform(note(61.25, voice=[61.25, 61.25, 61.5, 61.5]), key="C")
    assert keys(messages) == [62, -62]
    assert (bend_at(messages, 0.1), bend_at(messages, 0.39)) == pytest.approx((0, 0.25), abs=0.02)


def test_legato_overlaps_joined_notes_and_strikes_a_new_syllable():
    messages = perform(note(60) + note(62) + note(64, dip_db=9) + note(64), legato=True)
    assert keys(messages) == [60, 62, -60, -62, 64, -64, 64, -64]
    assert of("note_off", "time", messages)[0] == pytest.approx(0.43)


@pytest.mark.parametrize("mode", [{}, {"chords": True}, {"mpe": True}, {"chords": True, "mpe": True}])
def test_ending_in_an_overlap_ends_both_notes(mode):
    played = keys(perform(note(60) + note(62, 0.01), legato=True, **mode))
    assert played.index(62) < played.index(-60)
    assert sorted(played) == sorted(-key for key in played)


def test_velocity_spans_soft_and_loud_phrases_whatever_the_gain():
    def velocities(gain_db):
        levels_db = [-30] * 4 + [-14] * 4 + [-30] * 4
        frames = [
            each
            for level_db in levels_db
            for each in note(60, level_db=level_db + gain_db, dip_db=7) + rest(0.1)
        ]
        return of("note_on", "velocity", perform(frames))

    assert velocities(0) == velocities(-24)
    assert min(velocities(0)[4:8]) > 105
    assert max(velocities(0)[9:]) < 75


def test_a_change_of_gain_is_caught_up_with():
    frames = [each for level_db in [-10] * 30 + [-50] * 3 for each in note(60, 0.2, level_db=level_db)]
    assert of("note_on", "velocity", perform(frames))[-1] > 30


def test_loudness_and_brightness_go_where_they_are_sent_and_are_left_at_rest():
    frames = note(60, brightness_hz=600) + note(60, level_db=-30, brightness_hz=2500)
    messages = perform(frames, loudness=11, brightness="pressure")
    loudness, brightness = [m.value for m in messages if m.is_cc(11)], of("aftertouch", "value", messages)
    assert (loudness[0], loudness[-1]) == (pytest.approx(96, abs=4), 127)
    assert min(loudness) == pytest.approx(66, abs=4)
    assert (brightness[0], *brightness[-2:]) == (24, 127, 0)


def test_mpe_declares_its_zone_and_gives_each_note_a_channel():
    messages = perform(note(60.25) + note(64), mpe=True, program=74)
    manager = [(m.control, m.value) for m in messages if m.is_cc() and m.channel == 0]
    assert manager[:3] == [(101, 0), (100, 6), (6, 15)]
    assert [(m.channel, m.program) for m in messages if m.type == "program_change"] == [(0, 73)]
    assert of("note_on", "channel", messages) == of("note_off", "channel", messages) == [1, 2]
    before = messages[: [m.type for m in messages].index("note_on")][-3:]
    assert [(m.type, m.channel) for m in before] == [
        ("pitchwheel", 1),
        ("aftertouch", 1),
        ("control_change", 1),
    ]
    assert bend_at(messages, 0, 48) == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(
    ("root", "key", "chord"),
    [
        (62, "C", [62, 65, 69]),
        (71, "C", [71, 74, 77]),
        (64, "A harmonic minor", [64, 68, 71]),
        (57, "A minor pentatonic", [57, 60, 64]),
        (61, "C", [61, 65, 68]),
        (62, None, [62, 66, 69]),
    ],
)
def test_a_triad_keeps_to_the_key(root, key, chord):
    assert triad(root, key and parse_key(key)) == chord


def test_legato_chords_hold_the_keys_that_they_share():
    assert keys(perform(note(60) + note(64), key="C", chords=True, legato=True))[:5] == [67, 64, 60, 71, -60]


def test_a_key_transposed_off_the_keyboard_comes_back_by_octaves():
    assert keys(perform(note(100), transpose=40)) == [116, -116]


def test_the_set_up_is_sent_again_after_a_long_rest_only():
    messages = perform(note(60) + rest(5) + note(62) + rest(11) + note(64))
    assert of("control_change", "control", messages).count(6) == 2


def test_each_part_has_its_channel_and_none_is_a_drum():
    performer = Performer("SATB", load_config(midi={"channel": 8}))
    messages = decoded(performer.push(event for part in "SATB" for event in events(note(60) + rest(), part)))
    assert of("note_on", "channel", messages) == of("note_off", "channel", messages) == [7, 8, 10, 11]
    with pytest.raises(IntonaError, match="lower --channel"):
        Performer("SATB", load_config(midi={"channel": 14}))


def test_a_bend_range_has_no_fine_value_which_juce_would_take_for_its_low_bits():
    controls = [tuple(message[1:]) for message in Channel(1).set_parameter(0, 48)]
    assert controls == [(101, 0), (100, 0), (6, 48), (101, 127), (100, 127)]
