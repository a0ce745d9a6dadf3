import io
from contextlib import suppress

import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from intona import IntonaError
from intona.formats.midi.reading import parse_midi

TRACK = [
    mido.MetaMessage("key_signature", key="G"),
    mido.Message("note_on", note=60),
    mido.Message("note_on", note=60, velocity=0, time=480),
    mido.MetaMessage("set_tempo", tempo=1_000_000),
    mido.MetaMessage("lyrics", text="la"),
    mido.Message("note_on", note=62),
    mido.MetaMessage("end_of_track", time=480),
]
mido.MidiFile(tracks=[mido.MidiTrack(TRACK)]).save(file=(FILE := io.BytesIO()))
DATA = FILE.getvalue()


def test_times_follow_the_tempo_and_a_note_that_never_ends_lasts_as_long_as_its_track():
    song = parse_midi(DATA, "a.mid")
    assert [note[:3] for note in song.parts[0].notes] == [(0, 0.5, 60), (0.5, 1.5, 62)]
    assert [text[:2] for text in song.texts] == [(0.5, "la")]


def test_a_file_cut_short_says_so():
    with pytest.raises(IntonaError, match=r'"a\.mid" is a damaged MIDI file: it ends too early'):
        parse_midi(DATA[:-6], "a.mid")


@settings(max_examples=300)
@given(st.dictionaries(st.integers(0, len(DATA) - 1), st.integers(0, 255), min_size=1, max_size=4))
def test_any_damage_gives_notes_or_our_own_error(changes):
    with suppress(IntonaError):
        song = parse_midi(bytes(changes.get(at, byte) for at, byte in enumerate(DATA)), "a.mid")
        assert all(note.offset_s > note.onset_s >= 0 for part in song.parts for note in part.notes)
