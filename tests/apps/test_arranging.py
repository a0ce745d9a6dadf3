from intona.apps.arranging import with_words
from intona.model.note import PartNote
from intona.model.piece import Part, Phrase
from tests.formats.written import piece


def underlaid(rows, *syllables):
    """At 100 beats a minute. Each syllable has its onset and offset in seconds."""
    timed = Part("", (Phrase(tuple(PartNote(*span, 60, text) for *span, text in syllables)),))
    return [(n.start, n.end, n.syllable) for n in with_words(piece(rows).parts[0], timed).notes]


def test_a_syllable_goes_to_the_note_of_its_time_and_holds_those_sung_on_it():
    rows = [(0, 1, 60), (1, 2, 62), (2, 3, 64), (8, 9, 60)]
    assert underlaid(rows, (0.05, 0.5, "a"), (0.58, 1.2, "way"), (1.2, 1.8, "~")) == [
        (0, 1, "a"),
        (1, 2, "way "),
        (2, 3, "~"),
        (8, 9, ""),
    ]


def test_a_note_with_two_syllables_is_divided_at_a_plain_place_unless_it_is_too_short():
    syllables = (0, 0.8, "one"), (0.87, 1.2, " two")
    assert underlaid([(0, 2, 60)], *syllables) == [(0, 1.5, "one "), (1.5, 2, "two ")]
    assert underlaid([(0, 1, 60)], *syllables) == [(0, 0.5, "one "), (0.5, 1, "two ")]
    assert underlaid([(0, 0.25, 60)], *syllables) == [(0, 0.25, "one two ")]
