"""A score's tempo: as it is played back, or from a metronome mark, or from words such as "♩ = c. 80"."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import chain
from statistics import fmean
from typing import NamedTuple
from xml.etree.ElementTree import Element

from intona.formats.musicxml.directions import NOTE_QUARTERS
from intona.formats.musicxml.values import TYPES
from intona.model.metre import Metre

_DEFAULT_TEMPO = 120.0
_OPENING_BARS = 2
_SLOWEST, _FASTEST = 1, 2000
_UNITS = {name: float(quarters) for quarters, name in TYPES.items()} | NOTE_QUARTERS
_UNITS |= dict.fromkeys(("minim", "halbe", "blanche", "blanca", "minima"), 2.0)
_UNITS |= dict.fromkeys(("crotchet", "viertel", "noire", "negra", "semiminima"), 1.0)
_UNITS |= dict.fromkeys(("quaver", "achtel", "croche", "corchea", "croma"), 0.5)
_UNIT = rf"(dotted |punktierte )?({'|'.join(_UNITS)})(?:[ -]?note)? ?([.·•]|[dk](?= ?=)|pointée|puntata)?"
_NUMBERS = r"([0-9]{1,3}(?:[.,][0-9]+)?)(?: ?(?:[-–—~]|to|bis|à) ?([0-9]{2,3}))?(?![0-9/])"
_ABOUT = r"[ (]*(?:(?:ca?|circa|about|approx|env|etwa|um)\.?|[~≈±])? ?"
_EQUATION = re.compile(rf"{_UNIT}{_ABOUT}[=≈~＝]{_ABOUT}(?:{_NUMBERS}|{_UNIT})")
_BEATS = re.compile(
    rf"(?:(?:^|[ (\ue000-\uf8ff]|\b[jq]\.?)[=≈]|\b(?:m\.? ?m\.?|bpm|tempo) ?[:=]?)"
    rf"{_ABOUT}(?=[0-9]{{2}})(?:{_NUMBERS})"
    rf"|\b{_NUMBERS} ?bpm"
)
_FIRST_TEMPO = re.compile(r"\b(tempo (i|1|primo|1o|imo)|(primo|1er|erstes) (tempo|mouvement|zeitmass))\b")
# Quarter notes a minute. The longer of two terms that start alike comes first.
_TERMS = {
    "grave|larghissimo|largo|sehr langsam|très lent|very slow": 48,
    "larghetto|lento?|adagi|langsam|slow": 60,
    "andantino": 88,
    "andante|gehend": 80,
    "moderat|modéré|mässig": 100,
    "allegretto": 112,
    "vivace|vivo|vif|sehr schnell": 152,
    "allegro|lebhaft|schnell|fast|lively": 132,
    "prest": 176,
}


class Kind(IntEnum):
    """What a mark's value means. Of two marks in one place, the later kind counts."""

    TERM = 0  # a guess from a word such as "Adagio"
    FIRST = 1  # the first tempo again
    RATIO = 2  # to the tempo before
    PLAYBACK = 3  # with nothing printed: Finale writes its default so
    BEATS = 4  # of the metre
    PRINTED = 5
    PLAYED = 6


class TempoMark(NamedTuple):
    kind: Kind
    value: float


def tempo_marks(element: Element, text: str) -> Iterator[TempoMark]:
    """Those of a `direction` or a `sound`. `text` is all that is printed in that place."""
    for sound in element.iter("sound"):
        if re.fullmatch(r"[0-9]{1,4}(\.[0-9]*)?", played := sound.get("tempo", "").strip()) and float(played):
            yield TempoMark(Kind.PLAYBACK if sound is element else Kind.PLAYED, float(played))
    for metronome in element.iter("metronome"):
        sides = ({"beat-unit-dot": "."}.get(e.tag) or f"={(e.text or '').strip()}" for e in metronome)
        mark = "".join(sides)[1:100]
        # The number may follow as words.
        yield from _printed(mark + re.sub("^[^0-9]*", "", text) * mark.endswith("="))
    if text:
        yield from _printed(text)


def tempos_of(marks: Sequence[dict[int, TempoMark]], metres: Sequence[Metre]) -> list[dict[int, float]]:
    """For each written bar, the quarter notes a minute at its start and at each change within it."""
    stated = [
        {at: _quarters(mark, metre) for at, mark in sorted(bar.items())}
        for bar, metre in zip(marks, metres, strict=True)
    ]
    opening = [mark for bar in stated[:_OPENING_BARS] for mark in bar.values()]
    numbers = (mark for bar in stated for mark in bar.values() if mark.kind > Kind.RATIO)
    # A word such as "Adagio" sets the tempo only at the start, and only until there is a number.
    terms = [mark for mark in opening if mark.kind == Kind.TERM and max(opening).kind <= Kind.RATIO]
    values = (mark.value for mark in chain(terms, numbers))
    tempo = first = next((value for value in values if _SLOWEST <= value <= _FASTEST), _DEFAULT_TEMPO)
    tempos = []
    for bar in stated:
        tempos.append({0: tempo})
        for at, (kind, value) in bar.items():
            new = {Kind.FIRST: first, Kind.RATIO: tempo * value}.get(kind, value)
            if _SLOWEST <= new <= _FASTEST and kind != Kind.TERM:
                tempo = tempos[-1][at] = round(new, 4)
    return tempos


def _quarters(mark: TempoMark, metre: Metre) -> TempoMark:
    return mark._replace(value=mark.value * metre.beat_quarters) if mark.kind == Kind.BEATS else mark


def _printed(text: str) -> Iterator[TempoMark]:
    text = text.casefold()
    if equation := _EQUATION.search(text):
        unit, sides = _length(*equation.groups()[:3]), equation.groups()[3:]
        if not sides[0]:
            yield TempoMark(Kind.RATIO, _length(*sides[2:]) / unit)
        elif beats := _middle(sides[:2]):
            yield TempoMark(Kind.PRINTED, unit * beats)
    elif (count := _BEATS.search(text)) and (beats := _middle(count.groups())):
        yield TempoMark(Kind.BEATS, beats)
    elif _FIRST_TEMPO.search(text):
        yield TempoMark(Kind.FIRST, 0)
    elif term := next((tempo for words, tempo in _TERMS.items() if re.match(words, text)), 0):
        yield TempoMark(Kind.TERM, float(term))


def _length(dotted: str | None, unit: str, dot: str | None) -> float:
    return _UNITS[unit] * (1.5 if dotted or dot else 1)


def _middle(numbers: Sequence[str | None]) -> float:
    """Of a range such as "72-80"."""
    return fmean(float(number.replace(",", ".")) for number in numbers if number)
