from dataclasses import replace
from fractions import Fraction

import pytest

from intona.apps.practice.choosing import choose
from intona.model.errors import IntonaError
from intona.model.note import Kind
from intona.model.piece import Part
from tools.benchmark.simulated.hymn import hymn


@pytest.mark.parametrize(
    ("bars", "name", "words"),
    [
        ("2-3", "bars 2-3", "grace, how sweet the"),
        ("1", "bar 1", "Amazing"),
        ("6-", "bars 6-7", "wretch like me"),
        ("-1", "bars 0-1", "Amazing"),
    ],
)
def test_bars_go_by_their_printed_numbers(bars, name, words):
    excerpt = choose(hymn(), "alto", bars)
    assert (excerpt.name_of(excerpt.span), excerpt.words_in(excerpt.span)) == (name, words)


def test_bars_in_a_repeat_are_taken_once_by_the_shortest_way():
    starts = [0, 1, 4, 7, 10, 13, 16, 19]
    lines = tuple(zip(map(Fraction, starts), [0, 1, 2, 3, 1, 2, 4, 5], strict=True))
    piece = replace(hymn(), timeline=replace(hymn().timeline, bar_lines=lines))
    assert [choose(piece, None, bars).span for bars in ("1-2", "2-4")] == [range(1, 3), range(5, 7)]


@pytest.mark.parametrize(("tempo", "speed"), [("70%", 0.7), ("60", 0.5), ("90 bpm", 0.75)])
def test_a_tempo_is_a_share_or_beats_a_minute(tempo, speed):
    assert choose(hymn(), tempo=tempo).targets[1].note.onset_s == pytest.approx(0.5 / speed)


def test_the_words_of_two_lines_stay_apart_where_no_space_parts_them():
    piece = hymn().map_notes(lambda note: replace(note, syllable=note.syllable.replace("sound ", "sound")))
    assert choose(piece).words_in(range(4, 5)) == "sound that"


def test_a_song_without_bars_goes_by_its_lines_and_its_rap_is_not_judged():
    def unwritten(note):
        return replace(note, start=None, end=None, kind=Kind.RAP if note.syllable == "that " else note.kind)

    excerpt = choose(hymn().map_notes(unwritten), None, "2")
    assert (excerpt.name_of(excerpt.span), excerpt.targets[0].note.syllable) == ("line 2", "saved ")


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"bars": "5-40"}, "has no bar 40. Its bars are 0 to 7"),
        ({"bars": "5-2"}, "runs backwards"),
        ({"bars": "the end"}, "as in --bars 9-16"),
        ({"bars": "1 2"}, "as in --bars 9-16"),
        ({"part": "Alto", "bars": "6-7"}, "nothing to sing in bars 6-7"),
        ({"part": "Bass"}, "rests throughout"),
        ({"part": "Tenor"}, "1 Soprano, 2 Alto, 3 Bass, 4 Piano"),
        ({"tempo": "0.7"}, "Give 25% to 200%, or 30 to 240 beats a minute"),
        ({"transpose": 99}, "up to 24"),
    ],
)
def test_what_cannot_be_sung_says_why(choice, message):
    soprano, alto = hymn().parts
    piece = replace(hymn(), parts=(soprano, Part.sung("Alto", alto.notes[:9]), Part("Bass", ())))
    with pytest.raises(IntonaError, match=message):
        choose(piece, **choice)
