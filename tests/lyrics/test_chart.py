from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona.formats.ultrastar.reading import parse_ultrastar, ultrastar_text
from intona.lyrics.chart import chart
from intona.lyrics.old_syllables import lyric_lines, syllables
from intona.model.errors import IntonaError
from intona.model.events import Note
from intona.model.song import Kind


def sung(*spans):
    return [Note(time_s=a, offset_s=b, decided_s=b, key=key, midi=key, level_db=-20) for a, b, key in spans]


def texts(song):
    return [[note.text for note in line.notes] for line in song.parts[0].lines]


WORDS = """a-ma-zing grace saved twin-kle lit-tle won-der lone-ly be-ing pla-ces wan-ted the yel-low
some-thing co-ra-zón ка-тю-ша さ-く-ら しょ-う queen don't"""


@pytest.mark.parametrize("word", WORDS.split())
def test_words_are_cut_at_their_vowels(word):
    assert syllables(word.replace("-", "")) == word.split("-")


def test_hyphens_overrule_headings_are_dropped_and_only_english_has_a_silent_e():
    assert lyric_lines("[Verse]\nfi-re ~ !\n\nhome") == [["fi", "re", "~ !"], ["home"]]
    assert lyric_lines("Freude, schöne Liebe") == [["Freu", "de,", " schö", "ne", " Lie", "be"]]


def test_lines_end_at_rests_and_a_slur_holds_its_syllable():
    notes = sung((1, 1.3, 60), (1.4, 1.6, 62), (1.6, 2, 64), (3, 3.3, 60), (3.4, 3.7, 60), (3.8, 5, 67))
    song = chart(notes, "Take", "Hello\nto the world")
    assert texts(song) == [["Hel", "lo", "~"], ["to", " the", " world"]]
    assert song.parts[0].notes[-1].kind is Kind.GOLDEN


def test_a_long_note_is_shared_among_syllables():
    notes = chart(sung((0, 1, 60), (1, 1.2, 62)), "Take", "la di da").parts[0].notes
    assert [(n.text, n.key) for n in notes] == [("la", 60), (" di", 60), (" da", 62)]


def test_without_lyrics_lines_end_at_breaths():
    assert texts(chart(sung((0, 1, 60), (1, 2, 62), (3, 4, 60)), "Take")) == [["la ", "la "], ["la "]]


def test_no_notes_make_no_song():
    with pytest.raises(IntonaError, match="no notes"):
        chart([], "Take")


@given(st.lists(st.floats(0.01, 2), min_size=1, max_size=12), st.text("abeİ -~\n#世", max_size=60))
def test_any_lyrics_make_a_song_that_loses_no_letter(lengths_s, lyrics):
    notes = sung(*((2 * i, 2 * i + length_s, 60) for i, length_s in enumerate(lengths_s)))
    song = parse_ultrastar(ultrastar_text(chart(notes, "a\n#BPM:0", lyrics)).encode(), Path("a.txt"))
    written = song.parts[0].notes
    assert all(a.onset_s < a.offset_s <= b.onset_s + 1e-9 for a, b in pairwise(written))
    if lyrics.strip():
        assert [c for n in written for c in n.text if c.isalpha()] == [c for c in lyrics if c.isalpha()]
