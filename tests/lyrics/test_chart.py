import warnings
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from intona.apps.charting import ChartMaker
from intona.apps.song_lyrics import ChartSources
from intona.formats.ultrastar.parsing import parse_ultrastar
from intona.formats.ultrastar.writing import ultrastar_text
from intona.lyrics.chart import singers_parts, sung_lines
from intona.lyrics.choruses import HeardWord
from intona.lyrics.text import parse_lyrics
from intona.model.errors import IntonaError, IntonaWarning
from intona.model.note import Kind, PartNote
from intona.model.take import Contour, Take, TakePart
from intona.model.units import midi_to_hz

pytestmark = pytest.mark.filterwarnings("error::intona.model.errors.IntonaWarning")

VERSE, CHORUS = (
    ["dark wind blows cold", "ships ride from port"],
    ["jump high my friend", "sing loud with joy"],
)
OTHER = ["quick black cats vex", "half mad elves run"]


def sung(*spans):
    times_s = np.arange(round(100 * max([0, *(span[1] for span in spans)])) + 50) / 100
    f0_hz = np.zeros(len(times_s))
    for onset_s, offset_s, midi in spans:
        f0_hz[round(100 * onset_s) : round(100 * offset_s)] = midi_to_hz(midi)
    return TakePart(Contour(times_s, f0_hz), [PartNote.at_pitch(*span) for span in spans], [])


def charted(voice, lyrics="", **options):
    return singers_parts(sung_lines(voice, parse_lyrics(lyrics), **options))[0]


def texts(part):
    return [[note.syllable for note in line.notes] for line in part.phrases]


def heard(lines, lyrics, deaf=()):
    """Line i is sung from 1 + 3i s, a word to a note. The model hears it, unless i is in `deaf`."""
    words = [
        (i, 1 + 3 * i + k / 2, word) for i, line in enumerate(lines) for k, word in enumerate(line.split())
    ]
    voice = sung(*((time_s, time_s + 0.45, 60 + round(2 * time_s) % 5) for _, time_s, _ in words))
    hearing = SimpleNamespace(
        lines=[[HeardWord(word, time_s, time_s + 0.45, 1) for i, time_s, word in words if i not in deaf]],
        song_s=float,
        starts_s=lambda syllables, rough_s: [
            min(
                (time_s for _, time_s, word in words if word == text.strip()),
                key=lambda s: abs(s - near_s),
                default=None,
            )
            for (text, _), near_s in zip(syllables, rough_s, strict=True)
        ],
    )
    part = charted(voice, "\n".join(lyrics), hearing=hearing)
    return [(round(line.onset_s), line.text) for line in part.phrases]


def in_turn(lines):
    return [(1 + 3 * i, line) for i, line in enumerate(lines)]


def test_lines_end_at_rests_and_a_slur_holds_its_syllable():
    voice = sung((1, 1.3, 60), (1.4, 1.7, 62), (1.7, 2, 64), (3, 3.3, 60), (3.4, 3.7, 60), (3.8, 5, 67))
    part = charted(voice, "Hello\nto the world")
    assert texts(part) == [["Hel", "lo", "~"], ["to", " the", " world"]]
    assert [note.key for note in part.notes] == [60, 62, 64, 60, 60, 67]
    assert part.notes[-1].kind is Kind.GOLDEN


def test_a_long_note_is_shared_among_syllables():
    notes = charted(sung((0, 1, 60), (1, 1.4, 62)), "la di da").notes
    assert [(note.syllable, note.key) for note in notes] == [("la", 60), (" di", 60), (" da", 62)]


def test_without_lyrics_lines_end_at_breaths_and_a_stray_note_in_a_break_is_left_out():
    voice = sung((0, 1, 60), (1, 2, 62), (3, 4, 60), (9, 9.2, 72), (15, 16, 60))
    assert texts(charted(voice)) == [["la ", "la "], ["la "], ["la "]]


def test_an_lrc_decides_where_lines_start_and_one_after_the_end_is_named():
    voice = sung(*((start_s, start_s + 0.5, 60) for start_s in (0.2, 1.0, 1.8, 2.6)))
    with pytest.warns(IntonaWarning, match='line 3 of the lyrics is timed after .*"five"'):
        part = charted(voice, "[00:00.20]one\n[00:01.00]two three four\n[01:00.00]five")
    assert [(round(line.onset_s, 1), line.text) for line in part.phrases] == [
        (0.2, "one"),
        (1, "two three four"),
    ]


def test_a_long_line_is_cut_at_its_breath():
    starts_s = [1 + 0.4 * i + 0.5 * (i >= 5) for i in range(12)]
    part = charted(sung(*((s, s + 0.35, 60) for s in starts_s)), "strong " * 5 + "night " * 7)
    assert [line.text for line in part.phrases] == [("strong " * 5).strip(), ("night " * 7).strip()]


def test_a_long_line_is_cut_at_its_comma_and_leaves_no_word_alone():
    starts_s = [1, *(2.5 + 0.4 * i for i in range(9))]
    part = charted(sung(*((s, s + 0.35, 60) for s in starts_s)), "night " * 5 + "night, " + "strong " * 4)
    assert [len(line.notes) for line in part.phrases] == [6, 4]


def test_a_note_between_two_keys_goes_to_the_scale_unless_the_take_chose_its_keys():
    tune = [60, 62, 64, 65, 67, 69, 71, 72] * 3 + [63.4, 66.0]
    voice = sung(*((i / 2, i / 2 + 0.45, midi) for i, midi in enumerate(tune)))
    assert [note.key for note in charted(voice).notes[-2:]] == [64, 66]
    assert [note.key for note in charted(voice, keeps_keys=True).notes[-2:]] == [63, 66]


def test_the_model_finds_each_line_even_where_it_is_deaf():
    song = VERSE + CHORUS + OTHER
    assert heard(song, [*VERSE, "", *CHORUS, "", *OTHER], deaf=(2, 3)) == in_turn(song)


def test_a_chorus_that_is_written_once_is_sung_twice():
    song = CHORUS + VERSE + CHORUS
    with pytest.warns(IntonaWarning, match="lines 1 to 2 of the lyrics are sung again"):
        assert heard(song, [*CHORUS, "", *VERSE]) == in_turn(song)


def test_a_verse_that_is_not_sung_is_named_and_left_out():
    with pytest.warns(IntonaWarning, match='lines 4 to 5 of the lyrics are not sung.*"quick black'):
        assert heard(VERSE + CHORUS, [*VERSE, "", *OTHER, "", *CHORUS]) == in_turn(VERSE + CHORUS)


def test_a_verse_that_the_lyrics_lack_is_named_and_keeps_its_notes():
    with pytest.warns(IntonaWarning, match="no words for the singing at 0:07 to 0:11"):
        found = heard(VERSE + OTHER + CHORUS, VERSE + CHORUS)
    assert found == in_turn([*VERSE, "la la la la", "la la la la", *CHORUS])


def test_another_songs_words_are_named_as_such():
    with pytest.warns(IntonaWarning, match="does not hear these lyrics"):
        heard(VERSE + CHORUS, OTHER * 2)


def test_singers_tags_make_a_duet():
    voice = sung(*((start_s, start_s + 0.5, 60) for start_s in (1, 3, 5)))
    parts = singers_parts(sung_lines(voice, parse_lyrics("Ann: one\nBo: two\nBoth: three")))
    assert [(part.name, texts(part)) for part in parts] == [
        ("Ann", [["one"], ["three"]]),
        ("Bo", [["two"], ["three"]]),
    ]


def test_an_excerpts_words_keep_the_recordings_times():
    voice = sung((1, 1.5, 60), (11, 11.5, 62), (12, 12.5, 64))
    late = TakePart(voice.contour.between(10, 99), voice.notes[1:], [])
    sources = ChartSources("[00:01.00]one\n[00:11.00]two three")
    notes = ChartMaker(Take({"voice": late}, 13), sources, span_s=(10, 99)).timed_words(late).notes
    assert [(round(note.onset_s), note.syllable) for note in notes] == [(11, "two"), (12, " three")]


def test_no_notes_make_no_song():
    with pytest.raises(IntonaError, match="nobody sings"):
        ChartMaker(Take({"voice": sung()}, 1), ChartSources("")).chart()


@settings(max_examples=40)
@given(st.lists(st.floats(0.01, 2), min_size=1, max_size=12), st.text("abeİ -~\n#世", max_size=60))
def test_any_lyrics_make_a_song_that_loses_no_letter(lengths_s, lyrics):
    take = Take({"voice": sung(*((2 * i, 2 * i + length_s, 60) for i, length_s in enumerate(lengths_s)))}, 25)
    with warnings.catch_warnings(action="ignore"):
        text = ultrastar_text(ChartMaker(take, ChartSources(lyrics, "a\n#BPM:0")).chart())
    written = parse_ultrastar(text.encode(), Path("a.txt")).parts[0].notes
    assert all(a.onset_s < a.offset_s <= b.onset_s + 1e-9 for a, b in pairwise(written))
    letters = [c for note in written if note.syllable != "la " for c in note.syllable if c.isalpha()]
    assert letters == [c for c in lyrics if c.isalpha()]
