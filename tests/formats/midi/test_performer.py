import mido
import pytest

from intona.formats.midi.performer import MidiSettings, Performer
from intona.model.errors import IntonaError
from intona.model.events import NoteOff, NoteOn, Pitch
from intona.model.units import midi_to_hz


def on(key, midi=None, at=0.0, level_db=-20.0, part="voice"):
    return NoteOn(time_s=at, decided_s=at, key=key, midi=midi or key, level_db=level_db, part=part)


def off(key):
    return NoteOff(time_s=0, decided_s=0, key=key)


def pitch(midi, level_db=-20.0, a4_hz=440):
    return Pitch(time_s=0, decided_s=0, f0_hz=midi_to_hz(midi, a4_hz), confidence=1, level_db=level_db)


def perform(events, parts=("voice",), **settings):
    performer = Performer(parts, MidiSettings(**settings))
    messages = [message for event in events for message in performer.play(event)] + performer.finish()
    return [mido.Message.from_bytes(message) for message in messages]


def of(kind, field, messages):
    return [getattr(message, field) for message in messages if message.type == kind]


def test_the_bend_is_set_before_the_note_follows_the_voice_and_is_reset_only_at_the_end():
    messages = perform(
        [pitch(50), on(60, 60.25), pitch(59.5), pitch(59.502), pitch(0), pitch(72), off(60), pitch(61)]
    )
    assert [m.type for m in messages if m.type != "control_change"] == [
        *("pitchwheel", "note_on", "pitchwheel", "note_off", "pitchwheel")
    ]
    assert of("pitchwheel", "pitch", messages) == [1024, -2048, 0]


def test_the_bend_range_is_announced_and_used_at_any_concert_pitch():
    messages = perform([on(60), pitch(72, a4_hz=415), pitch(54, a4_hz=415)], bend_range=12, a4_hz=415)
    assert [(m.control, m.value) for m in messages[1:4]] == [(101, 0), (100, 0), (6, 12)]
    assert of("pitchwheel", "pitch", messages) == [0, 8191, -4096, 0]


def test_without_bend_there_is_neither_bend_nor_rpn():
    messages = perform([on(60, 60.3), pitch(60.4)], bend_range=0)
    assert [m.type for m in messages] == ["control_change", "note_on", "note_off"]


def test_bending_does_not_undo_a_key_that_a_scale_chose():
    assert of("pitchwheel", "pitch", perform([on(62, 61.25), pitch(61.5)], keys_are_chosen=True)) == [
        0,
        1024,
        0,
    ]


def test_louder_is_faster_and_a_whisper_is_still_a_note_on():
    assert of("note_on", "velocity", perform([on(60, level_db=db) for db in (-120, -36, 0)])) == [1, 64, 127]


def test_expression_follows_the_level_and_is_left_at_full():
    messages = perform([on(60, level_db=-36), pitch(60, -36), pitch(60, -48)], expression=True)
    assert [m.value for m in messages if m.is_cc(11)] == [64, 32, 127]


def test_a_key_transposed_off_the_keyboard_comes_back_by_octaves():
    messages = perform([on(100), off(100)], transpose=40)
    assert of("note_on", "note", messages) == of("note_off", "note", messages) == [116]


def test_the_set_up_is_sent_again_after_a_long_rest_only():
    assert of("control_change", "control", perform([on(60), on(62, at=5), on(64, at=60)])).count(6) == 2


def test_each_part_has_its_channel_and_none_is_a_drum():
    messages = perform([on(60, part=part) for part in "SATB"], "SATB", channel=8)
    assert of("note_on", "channel", messages) == of("note_off", "channel", messages) == [7, 8, 10, 11]
    with pytest.raises(IntonaError, match="lower --channel"):
        Performer("SATB", MidiSettings(channel=14))
