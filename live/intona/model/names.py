"""Names of notes: letters and do-re-mi, written and read.

A spelling is a place on the line of fifths: ... B♭ -2, F -1, C 0, G 1, ... F♯ 6 ...
"""

import re
from typing import NamedTuple

from intona.model.errors import IntonaError

_LETTERS = "FCGDAEB"
_SYLLABLES = ("fa", "do", "sol", "re", "la", "mi", "ti")
_MOVABLE_DO = ("do", "ra", "re", "me", "mi", "fa", "fi", "sol", "le", "la", "te", "ti")
_FIFTHS = {
    **{letter.lower(): place - 1 for place, letter in enumerate(_LETTERS)},
    **{syllable: place - 1 for place, syllable in enumerate(_SYLLABLES)},
    **{"so": 1, "si": 5, "ré": 2},
}
_SIGNS = {"sharp": 1, "flat": -1, "#": 1, "♯": 1, "b": -1, "♭": -1, "♮": 0}
_STEPS = "|".join(sorted(_FIFTHS, key=len, reverse=True))

# "A flat" is one note, but "A B" is two.
NAME_PATTERN = rf"(?P<step>{_STEPS})(?:(?:[ -](?!b))?(?P<sign>{'|'.join(_SIGNS)}))?"
"""A note's name without its octave, in lower case. `matched_fifths` reads a match."""


class Spelling(NamedTuple):
    """A key as it stands on a staff: B♭3 is ("B", -1, 3)."""

    step: str
    alter: int
    octave: int


def pitch_class(fifths: int) -> int:
    return fifths * 7 % 12


def fifths_from(key: int, flattest: int) -> int:
    """The one spelling of a key among the twelve that start at `flattest`."""
    return flattest + (key * 7 - flattest) % 12


def fifths_name(fifths: int) -> str:
    alter, place = divmod(fifths + 1, 7)
    return _LETTERS[place] + _signs(alter)


def spell(key: int, fifths: int) -> Spelling:
    alter, place = divmod(fifths + 1, 7)
    return Spelling(_LETTERS[place], alter, (key - alter) // 12 - 1)


def note_name(key: int, *, flats: bool = False, solfege: bool = False, octave: bool = True) -> str:
    """MIDI key 61 is "C#4", "Db4" with flats, and "Do#4" in fixed-do solfège."""
    step, alter, number = spell(key, fifths_from(key, -6 if flats else -1))
    name = _SYLLABLES[_LETTERS.index(step)].capitalize() if solfege else step
    return name + _signs(alter) + (str(number) if octave else "")


def movable_do(key: int, tonic: int) -> str:
    """The syllable of a key when `tonic`, a key or a pitch class, is do."""
    return _MOVABLE_DO[(key - tonic) % 12]


def matched_fifths(match: re.Match[str]) -> int:
    return _FIFTHS[match["step"]] + 7 * _SIGNS.get(match["sign"], 0)


def parse_note(text: str) -> int:
    """The MIDI key of "A4", "bb3", "F♯5", "c sharp 4", "sol3" or "69"."""
    name = text.strip().lower()
    key = -1
    if re.fullmatch(r"[0-9]{1,3}", name):
        key = int(name)
    elif match := re.fullmatch(NAME_PATTERN + r" ?(?P<octave>-1|[0-9])", name):
        natural = pitch_class(_FIFTHS[match["step"]])
        key = 12 * (int(match["octave"]) + 1) + natural + _SIGNS.get(match["sign"], 0)
    if not 0 <= key <= 127:
        raise IntonaError(f"{text[:40]!r} is not a note. Give a name with its octave, as in A4, Bb3 or F#5.")
    return key


def _signs(alter: int) -> str:
    return "#" * alter + "b" * -alter
