from contextlib import suppress

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona.formats.midi.kar import read_kar
from intona.model.errors import IntonaError

QUARTER = 480  # half a second


def track(events):
    messages, now = mido.MidiTrack(), 0
    for quarter, message in sorted(events, key=lambda event: event[0]):
        messages.append(message.copy(time=round(quarter * QUARTER) - now))
        now = round(quarter * QUARTER)
    return messages


def part(notes, channel):
    return track(
        (at, mido.Message(kind, note=key, channel=channel))
        for start, key in notes
        for at, kind in ((start, "note_on"), (start + 0.9, "note_off"))
    )


def save(path, texts, kind="text", melody=((0, 72), (4, 60), (5, 62), (6, 64), (8, 65), (9, 67))):
    words = track((at, mido.MetaMessage(kind, text=text)) for at, text in texts)
    chords = part([(at, key) for at in range(12) for key in (76, 79)], 0)
    drums = part([(at, 40) for at, _ in melody], 9)
    mido.MidiFile(tracks=[words, chords, drums, part(melody, 3)]).save(path)
    return path


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("text", ["\\Hel", "lo", "/you", " there"]),
        ("lyrics", ["Hel", "lo\r", "you ", "there"]),
        ("lyrics", ["Hel-", "lo\n", "you", "there"]),
    ],
)
def test_the_melody_is_the_part_that_moves_with_the_lyrics(tmp_path, kind, words):
    song = read_kar(save(tmp_path / "a.kar", zip((4, 5, 8, 9), words, strict=True), kind))
    lines = song.parts[0].lines
    assert [line.text for line in lines] == ["Hello", "you there"]
    assert [[note.key for note in line.notes] for line in lines] == [[60, 62, 64], [65, 67]]
    assert lines[1].onset_s == pytest.approx(4)
    assert {note.key for note in song.band} == {72, 76, 79}


def test_titles_are_read_and_a_song_without_lyrics_shows_note_names(tmp_path):
    song = read_kar(save(tmp_path / "a.kar", [(0, "@KMIDI"), (0, "@TTune"), (0, "@TAnon"), (0, "by me")]))
    assert song.name == "Anon - Tune"
    assert " ".join(line.text for line in song.parts[0].lines) == "C C D E F G"


def test_drums_alone_are_no_song(tmp_path):
    mido.MidiFile(tracks=[part([(0, 40)], 9)]).save(tmp_path / "a.mid")
    with pytest.raises(IntonaError, match="no pitched notes"):
        read_kar(tmp_path / "a.mid")


@given(
    st.lists(st.tuples(st.integers(0, 9), st.text("a /\\\r-@T", max_size=3)), max_size=8),
    st.lists(st.tuples(st.floats(0, 9), st.integers(0, 127)), max_size=6),
)
def test_any_lyrics_give_lines_in_order(tmp_path_factory, texts, melody):
    with suppress(IntonaError):
        song = read_kar(save(tmp_path_factory.getbasetemp() / "fuzz.kar", texts, "lyrics", melody))
        onsets_s = [note.onset_s for note in song.parts[0].notes]
        assert onsets_s
        assert onsets_s == sorted(onsets_s)
