import io
from fractions import Fraction
from pathlib import Path

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona.formats.midi.parts import parse_midi
from intona.model.errors import IntonaError, IntonaWarning

QUARTER = 480  # half a second
SCALE = list(enumerate([60, 62, 64, 65, 67, 69, 71, 72]))


def track(*groups, name=""):
    messages, now = mido.MidiTrack([mido.MetaMessage("track_name", name=name)]), 0
    for quarter, message in sorted(
        (event for group in groups for event in group), key=lambda event: event[0]
    ):
        messages.append(message.copy(time=round(quarter * QUARTER) - now))
        now = round(quarter * QUARTER)
    return messages


def notes(pairs, channel=0, length=0.9):
    return [
        (at, mido.Message(kind, note=key, channel=channel))
        for start, key in pairs
        for at, kind in ((start, "note_on"), (start + length, "note_off"))
    ]


def texts(pairs, kind="lyrics"):
    return [(at, mido.MetaMessage(kind, text=text)) for at, text in pairs]


def read(*tracks, charset="utf-8", encoding=None):
    mido.MidiFile(tracks=list(tracks), charset=charset).save(file=(file := io.BytesIO()))
    return parse_midi(file.getvalue(), Path("a.kar"), encoding)


def band(words, melody=((0, 72), (4, 60), (5, 62), (6, 64), (8, 65), (9, 67))):
    chords = notes([(at, key) for at in range(12) for key in (76, 79)])
    drums = notes([(at, 40) for at, _ in melody], 9)
    return read(track(words), track(chords), track(drums), track(notes(melody, 3)))


def lines(piece, part=0):
    return [phrase.text for phrase in piece.parts[part].phrases]


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("text", ["\\Hel", "lo", "/you", " there"]),
        ("lyrics", ["Hel", "lo\r", "you ", "there"]),
        ("lyrics", ["Hel-", "lo\n", "you", "there"]),
    ],
)
def test_the_melody_is_the_part_that_moves_with_the_lyrics(kind, words):
    with pytest.warns(IntonaWarning, match="count as accompaniment: 1 of 6"):
        piece = band(texts(zip((4, 5, 8, 9), words, strict=True), kind))
    (part,) = piece.parts
    assert lines(piece) == ["Hello", "you there"]
    assert [[note.key for note in phrase.notes] for phrase in part.phrases] == [[60, 62, 64], [65, 67]]
    assert part.phrases[1].onset_s == pytest.approx(4)
    assert {note.key for other in piece.accompaniment for note in other.notes} == {72, 76, 79}


def test_titles_are_read_and_a_song_without_lyrics_shows_note_names():
    piece = band(texts([(0, "@KMIDI"), (0, "@TTune"), (0, "@TAnon"), (0, "by me")], "text"))
    assert piece.name == "Anon - Tune"
    assert "".join(note.label for note in piece.parts[0].notes) == "C C D E F G "


def test_drums_alone_are_no_song():
    with pytest.raises(IntonaError, match="no pitched notes"):
        read(track(notes([(0, 40)], 9)))


def test_a_melisma_goes_on_after_a_breath():
    melody = notes([(0, 60), (1, 62), (4, 64), (5, 65), (6, 67)])
    piece = read(track(texts([(0, "Sail"), (6, "ing ")])), track(melody))
    assert [note.syllable for note in piece.parts[0].notes] == ["Sail", "~", "~", "~", "ing "]


@pytest.mark.parametrize("kind", ["text", "lyrics"])
@pytest.mark.parametrize("signs", [["C", "F", "G7", "Am/C"], ["Intro", "Verse 1", "[B]", "Chorus"]])
def test_chord_symbols_and_marks_are_no_lyrics(kind, signs):
    piece = read(track(notes(SCALE), texts(zip((0, 2, 4, 6), signs, strict=True), kind)))
    assert [(note.key, note.syllable) for note in piece.parts[0].notes] == [(key, "") for _, key in SCALE]


def test_words_are_found_among_chord_symbols_and_doubled_events():
    words = list(enumerate(["Am ", "I ", "A ", "lit", "tle ", "so", "lo ", "boat"]))
    signs = [(1, "C"), (4, "G7"), (5.5, "Dm7"), (0, "[Verse]")]
    assert lines(read(track(notes(SCALE), texts(signs + words + words), texts(words, "text")))) == [
        "Am I A little solo boat"
    ]


@pytest.mark.parametrize(
    ("words", "charset", "line"),
    [
        ("小船慢慢向前去迎", "gbk", "小船慢慢向前去迎"),
        (["Лод", "ка ", "ти", "хо ", "плы", "вёт"], "cp1251", "Лодка тихо плывёт"),
    ],
)
def test_the_lyrics_are_decoded_together(words, charset, line):
    assert lines(read(track(notes(SCALE), texts(enumerate(words))), charset=charset)) == [line]


def test_the_given_encoding_wins():
    assert lines(read(track(notes(SCALE), texts([(0, "ёж")])), charset="cp866", encoding="cp866")) == ["ёж"]


@pytest.mark.parametrize("has_words", [False, True])
def test_each_voice_of_a_choir_is_a_part_and_the_top_one_is_the_melody(has_words):
    names = ["Soprano", "Alto", "Tenor", "Bass"]
    voices = [
        track(notes([(at, key - 5 * n) for at, key in SCALE], n), texts([(1, name)] * has_words), name=name)
        for n, name in enumerate(names)
    ]
    piece = read(*voices, track(notes([(0, 48), (0, 55)], 5), name="Piano"))
    assert (piece.part_names(), len(piece.parts), piece.melody) == ([*names, "Piano"], 4, 0)
    assert [note.key for note in piece.for_part("alto").parts[0].notes] == [key - 5 for _, key in SCALE]
    assert {piece.parts[n].phrases[0].text for n in range(4)} == (set(names) if has_words else {""})


def test_a_sequenced_file_is_written_and_a_played_one_is_not():
    starts = [0, 1, Fraction(4, 3), Fraction(5, 3), 2, 4]
    lengths = [1, Fraction(1, 3), Fraction(1, 3), Fraction(1, 3), 1, 2]
    groups = [
        notes([(start, 60)], length=0.85 * length) for start, length in zip(starts, lengths, strict=True)
    ]
    written = read(track(*groups)).parts[0].notes
    assert [(note.start, note.end - note.start) for note in written] == list(
        zip(starts, lengths, strict=True)
    )
    assert not read(track(notes([(at * 1.037, key) for at, key in SCALE]))).is_written


@pytest.mark.filterwarnings("ignore::intona.IntonaWarning")
@given(
    st.lists(st.tuples(st.integers(0, 9), st.text("aC7 /\\\r-@T", max_size=3)), max_size=8),
    st.lists(st.tuples(st.floats(0, 9), st.integers(0, 75)), max_size=6, unique_by=lambda pair: pair[1]),
)
def test_any_lyrics_give_lines_in_order_and_lose_no_note(words, melody):
    piece = band(texts(words), melody)
    onsets_s = [note.onset_s for note in piece.parts[piece.melody].notes]
    assert onsets_s and onsets_s == sorted(onsets_s)
    assert sum(len(part.notes) for part in piece.all_parts) == 24 + len(melody)


@pytest.mark.parametrize("kind", ["text", "lyrics"])
@pytest.mark.parametrize(
    "marks",
    [
        ["p", "rit.", "dim.", "Fine"],
        ["Andante con moto", "mf", "poco a poco cresc.", "D.C. al Fine", "q = 60"],
    ],
)
def test_dynamics_tempos_and_jumps_are_no_words(kind, marks):
    assert not read(track(notes(SCALE), texts(enumerate(marks), kind))).parts[0].has_words
    words = zip((0, 2, 5, 6, 7), ["Sing ", "all ", "the ", "day ", "long "], strict=True)
    piece = read(track(notes(SCALE), texts([*enumerate(marks), *words], kind)))
    assert lines(piece) == ["Sing all the day long"]


@pytest.mark.parametrize(
    "words", [["Fine ", "spi", "rit. ", "grow ", "dim. "], [" spi", "rit.", " grow", " dim."]]
)
def test_words_that_read_like_marks_are_sung(words):
    assert lines(read(track(notes(SCALE), texts(enumerate(words))))) == ["".join(words).strip()]


@pytest.mark.parametrize(("manager", "first"), [(0, 4), (15, 7)])
def test_the_member_channels_of_an_mpe_zone_are_one_part(manager, first):
    zone = [
        (0, mido.Message("control_change", channel=manager, control=control, value=value))
        for control, value in ((101, 0), (100, 6), (6, 15))
    ]
    piece = read(track(zone, *(notes([note], first + place) for place, note in enumerate(SCALE))))
    assert [[note.key for note in part.notes] for part in piece.all_parts] == [[key for _, key in SCALE]]


def test_a_title_in_an_unsure_encoding_is_named():
    with pytest.warns(IntonaWarning, match="--encoding"):
        read(track(name="海"), track(notes(SCALE)), charset="cp932")


def test_a_choir_is_known_by_its_names_in_other_languages():
    names = ["Sopraan", "Altus", "Tenore", "Bajo", "Klavier"]
    piece = read(*(track(notes(SCALE, n), name=name) for n, name in enumerate(names)))
    assert (len(piece.parts), piece.find_part("bass")) == (4, 3)
