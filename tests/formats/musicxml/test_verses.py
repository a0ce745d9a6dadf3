import pytest

from intona import IntonaError
from tests.formats.musicxml.scores import (
    BACK,
    BACKWARD,
    FORWARD,
    ending,
    half,
    note,
    says,
    score,
    voice,
    words,
)


def bars(*lines, name="C4"):
    """A quarter note for each syllable of the lines, and "." where a line has none."""
    notes = [
        note(name, *(text.strip(".").replace("+", ". ") for text in column))
        for column in zip(*map(str.split, lines), strict=True)
    ]
    return [a + b for a, b in zip(notes[::2], notes[1::2], strict=True)]


def repeated(music):
    return [FORWARD + music[0], *music[1:-1], music[-1] + BACKWARD]


def sung(read, music, verse=None):
    return words(read(score(Voice=music), verse).parts[0])


THREE = bars("a b c d", "e f g h", "i j k l")


@pytest.mark.parametrize(
    ("verse", "text"), [(None, "a b c d e f g h"), (1, "a b c d"), (2, "e f g h"), (3, "i j k l")]
)
def test_a_verse_keeps_its_number_in_a_repeat_and_is_sung_once(read, verse, text):
    assert sung(read, repeated(THREE), verse) == text


def test_a_verse_that_is_not_there_is_refused(read):
    with pytest.raises(IntonaError, match=r"no verse 4.*1 or 2 or 3"):
        sung(read, repeated(THREE), 4)


@pytest.mark.parametrize(("verse", "text"), [(1, "in a x out"), (2, "in b y out"), (3, "in c end out")])
def test_a_chosen_verse_takes_its_own_ending(read, verse, text):
    endings = [ending("1, 2", half("C4", "x", "y") + BACKWARD), ending(3, half("C4", "end"))]
    assert (
        sung(
            read, [half("C4", "in"), FORWARD + half("C4", "a", "b", "c"), *endings, half("C4", "out")], verse
        )
        == text
    )


def test_a_refrain_before_the_verses_comes_back_after_the_one_chosen(read):
    music = [half("C4", "sing") + says("Fine"), half("C4", "a", "b") + says("D.C. al Fine")]
    assert sung(read, music, 2) == "sing b sing"


def test_printed_numbers_name_the_verses(read):
    later = bars("1+a b", ". .") + bars("2+c d", "3+e f")
    assert [sung(read, later, verse) for verse in (2, 3)] == ["a b c d", "a b e f"]
    translated = bars("1+a b c d", "A B C D", "2+e f g h", "E F G H")
    assert sung(read, repeated(translated)) == "a b c d e f g h"


def test_a_chorale_repeats_its_first_half_within_each_verse(read):
    music = repeated(bars("a a a a", "b b b b", "d d d d", "e e e e")) + bars("c c", "f f")
    assert [sung(read, music, verse).replace(" ", "") for verse in (None, 2)] == ["aaaabbbbcc", "ddddeeeeff"]


@pytest.mark.parametrize("line", range(3))
@pytest.mark.parametrize(("verse", "start"), [(None, "a b c"), (2, "e f g"), (3, "i j k")])
def test_a_refrain_on_any_line_ends_every_verse(read, line, verse, start):
    lines = [
        text + (" sing it now" if n == line else " . . .")
        for n, text in enumerate(["a b c", "e f g", "i j k"])
    ]
    assert sung(read, bars(*lines), verse) == f"{start} sing it now"


def test_a_refrain_between_the_lines_is_shared_and_one_verses_syllable_is_not(read):
    music = bars(". a b- c fa la la d e f", "and g h . . . . i . j")
    assert [sung(read, music, verse) for verse in (1, 2)] == ["a bc fa la la d e f", "and g h fa la la i j"]


@pytest.mark.parametrize(
    "numbers", [("part1verse1", "part1verse2"), ("0", "1"), ("1", "1"), ("", ""), ("v1", "v3")]
)
def test_lines_are_told_apart_however_they_are_numbered(read, numbers):
    text = score(Voice=bars("a b", "c d")).replace('lyric number="1"', 'lyric number="A"')
    text = text.replace('lyric number="2"', f'lyric number="{numbers[1]}"').replace('"A"', f'"{numbers[0]}"')
    assert words(read(text, 2).parts[0]) == "c d"


@pytest.mark.parametrize(
    "label",
    [
        "1. ",
        "1.",
        "1.\xa0\xa0",
        "1) ",
        "(1) ",
        "1 ",
        "1.-3. ",
        "1 &amp; 2. ",
        "I. ",
        "V1: ",
        "Refrain: ",
        "1.</text><elision/><text>",
    ],
)
def test_a_verses_number_is_no_syllable(read, label):
    assert sung(read, [note("C4", f"{label}Morn-") + note("C4", "ing")]) == "Morning"


def test_a_number_on_a_note_before_the_words_is_not_sung_but_a_count_is(read):
    assert sung(read, [note("C4", "1.") + note("C4", "Go"), note("C4", "1") + note("C4", "2")]) == "Go 1 2"


def test_a_part_borrows_words_until_it_has_its_own_and_after(read):
    top = bars("a b c d e f g h", "i j k l m n o p", name="C5")
    bass = bars(". . x y . . . .", name="C3")
    assert [words(read(score(Soprano=top, Bass=bass), verse).parts[1]) for verse in (1, 2)] == [
        "a b x y e f g h",
        "i j x y m n o p",
    ]


def test_a_melisma_borrows_nothing(read):
    piece = read(score(Soprano=bars("a b c d e f", name="C5"), Alto=bars("A- . . . . men")))
    assert words(piece.parts[1]) == "Amen"


def test_a_part_in_another_rhythm_loses_no_syllable(read):
    dotted = note("E4", quarters=1.5) + note("E4", quarters=0.5)
    piece = read(score(Soprano=bars("a b", name="C5"), Alto=[dotted], Bass=[half("C3")]))
    assert [[note.syllable for note in part.notes] for part in piece.parts[1:]] == [["a ", "b "], ["a b "]]


def test_the_tenor_follows_the_words_of_the_part_that_it_moves_with(read):
    top = [*bars("a b", name="C5"), half("C5", "c")]
    men = [note(name) * 2 for name in ("C4", "C3")]
    echo = men[0] + BACK + "".join(note("C3", text, more=voice(2)) for text in "xy")
    piece = read(score(Soprano=top, Tenor_Bass=[men[0] + BACK + note("C3", more=voice(2)) * 2, echo]))
    assert [words(part) for part in piece.parts] == ["a b c", "a b x y", "a b x y"]


def test_each_voice_of_a_staff_sings_its_own_line_of_words(read):
    bar = (
        half("C5", "high")
        + BACK
        + note("E4", "", "low", more=voice(2))
        + note("F4", "", "down", more=voice(2))
    )
    assert [words(part) for part in read(score(Women=[bar] * 2)).parts] == ["high high", "low down low down"]


def test_verses_printed_under_different_staves_reach_all_parts(read):
    text = score(Soprano=bars("1+a b", "2+c d", name="C5"), Bass=bars("3+e f", "4+g h", name="C3"))
    assert [[words(part) for part in read(text, verse).parts] for verse in (1, 4)] == [
        ["a b"] * 2,
        ["g h"] * 2,
    ]


def test_verses_that_move_to_another_staff_are_followed_by_their_numbers(read):
    high = bars("1+a b c d 2+m n o p", name="C5")
    text = score(Soprano=high, Bass=bars("2+i j k l 1+e f g h", name="C3"))
    assert [[words(part) for part in read(text, verse).parts] for verse in (1, 2)] == [
        ["a b c d e f g h"] * 2,
        ["i j k l m n o p"] * 2,
    ]
