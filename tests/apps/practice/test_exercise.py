from dataclasses import replace
from itertools import product
from pathlib import Path

import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from intona.apps.practice.exercise import set_out
from intona.apps.practice.exercise_file import built_in_names, load_exercise, parse_exercise
from intona.files.toml import MAX_BYTES, parse_toml
from intona.model.errors import IntonaError

# As a user may have saved it. Every later release must read it.
FORMAT_1 = """version = 1
title = "Été"
advice = "Lightly."
tempo = 120
syllable = "nu"
key = "F major"
rounds = 2
step = -1
shuffle = false
phrases = ["A3 Bb3:1/2 -:0.5 | C4:2", "do4, fa4"]
"""


def parse(text):
    return parse_exercise(parse_toml(text, Path("mine.toml"), ""), Path("mine.toml"))


def keys_of(phrases):
    return [key for phrase in phrases for key in phrase.keys]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_of_format_1_is_read_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "mine.TOML"
    path.write_text(FORMAT_1, encoding, newline="\r\n")
    exercise = load_exercise(str(path))
    first = exercise.phrases[0]
    assert (exercise.title, first.keys, first.tonic) == ("Été", [57, 58, 60], 5)
    assert [(note.onset_s, note.offset_s) for note in first.notes] == [(0, 0.5), (0.5, 0.75), (1, 2)]
    assert keys_of(set_out(exercise, None)) == [57, 58, 60, 60, 65, 56, 57, 59, 59, 64]


def test_a_midi_melody_is_cut_into_phrases_at_its_rests(tmp_path):
    track = mido.MidiTrack()
    for key, rest in [(62, 960), (66, 0), (69, 0), (74, 960), (62, 0)]:
        track += [mido.Message("note_on", note=key, time=rest), mido.Message("note_off", note=key, time=480)]
    mido.MidiFile(tracks=[track]).save(tmp_path / "tune.mid")
    phrases = load_exercise(str(tmp_path / "tune.mid")).phrases
    assert [phrase.keys for phrase in phrases] == [[62, 66, 69], [74, 62]]
    assert [phrase.offset_s for phrase in phrases] == [1.5, 1.0]


@pytest.mark.parametrize("name", built_in_names())
def test_every_exercise_is_set_within_the_range(name):
    exercise = load_exercise(name)
    for (low, high), rounds in product([(40, 64), (60, 84), (50, 62), (45, 60)], [1, 5, 24]):
        keys = keys_of(set_out(replace(exercise, rounds=rounds), (low, high)))
        assert len(keys) == rounds * len(exercise.keys)
        assert low <= min(keys) <= max(keys) <= high


def test_rounds_that_reach_the_top_of_the_range_come_back_down():
    assert [phrase.keys[0] for phrase in set_out(load_exercise("five"), (48, 63))] == [50, 52, 54, 52, 50]


@pytest.mark.parametrize(("key_range", "first"), [((55, 79), 60), ((40, 64), 48), ((52, 65), 58)])
def test_a_users_exercise_keeps_its_key_while_some_octave_fits(key_range, first):
    assert set_out(parse('phrases = ["C4 G4"]'), key_range)[0].keys == [first, first + 7]


def test_an_exercise_that_cannot_be_placed_says_why():
    with pytest.raises(IntonaError, match="spans 12 semitones, more than your range, C3 to A3"):
        set_out(load_exercise("scale"), (48, 57))
    with pytest.raises(IntonaError, match="where nobody sings"):
        set_out(load_exercise("scale"), None, first_key=90)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('version = 2\nnew = "field"', "newer Intona"),
        ("", "missing required field `phrases`"),
        ('phrases = ["C4"]\ntemp = 90', "unknown field `temp`"),
        ('phrases = ["C4"]\ntempo = nan', "`tempo`"),
        ('phrases = ["C4"]\nkey = "loud"', "mine.toml"),
        ('phrases = ["C4", "D4 H4"]', "phrase 2: 'H4' is not a note"),
        ('phrases = ["C4:x"]', "no length after its colon"),
        ('phrases = ["C4:0"]', "too short"),
        ('phrases = ["C4:999"]', "longer than 60 s"),
        ('phrases = ["- -"]', "no notes"),
        ('phrases = ["1 2 3"]', "cannot be sung"),
        ("phrases = [" + '"C4",' * 601 + "]", "more than 600 notes"),
        ('title = "x"\nphrases = [C4]', "line 2"),
        ("phrases = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_exercise_names_its_fault(text, message):
    with pytest.raises(IntonaError, match=message):
        parse(text)


def test_a_huge_file_is_refused_unread(tmp_path):
    (tmp_path / "big.toml").write_text("#" * (MAX_BYTES + 1))
    with pytest.raises(IntonaError, match="larger than"):
        load_exercise(str(tmp_path / "big.toml"))


@settings(max_examples=200)
@given(
    st.integers(0, len(FORMAT_1)), st.integers(0, 6), st.text('CDb#4190:/.,-| "[]=\n', max_size=6) | st.text()
)
def test_any_edit_gives_an_exercise_that_can_be_sung_or_one_line_of_error(place, cut, insert):
    try:
        phrases = set_out(parse(FORMAT_1[:place] + insert + FORMAT_1[place + cut :]), (45, 69))
    except IntonaError as error:
        assert "\n" not in str(error)
    else:
        assert all(45 <= key <= 69 for key in keys_of(phrases))
        assert all(phrase.offset_s > 0 for phrase in phrases)
