"""A song's words as a screen shows them: which line is up when, and how long each syllable lasts."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct

from intona.apps.karaoke.backing import COUNT_S, COUNTS
from intona.model.note import HELD
from intona.model.piece import Phrase
from intona.model.text import plain

LINGER_S = 0.3

_REST_WORTH_A_COUNT_S = 2.0


class LitSyllable(NamedTuple):
    text: str
    onset_s: float
    offset_s: float


class LyricLine(Struct, frozen=True):
    """It is up until `until_s`. Dots come at the first of `counts_s`, and one goes at each other."""

    text: str
    syllables: tuple[LitSyllable, ...]
    until_s: float
    counts_s: tuple[float, ...]


def lyric_lines(lines: Sequence[Phrase]) -> list[LyricLine]:
    """A line stays for a moment after its end, unless the next is close behind."""
    rests_s = [after.onset_s - line.offset_s for line, after in pairwise(lines)]
    return [
        LyricLine(
            plain(line.text),
            _syllables(line),
            float(line.offset_s + min(LINGER_S, after_s / 4)),
            tuple(float(line.onset_s - count * COUNT_S) for count in reversed(range(COUNTS + 1)))
            if before_s >= _REST_WORTH_A_COUNT_S
            else (),
        )
        for line, before_s, after_s in zip(lines, [math.inf, *rests_s], [*rests_s, math.inf], strict=False)
    ]


def _syllables(line: Phrase) -> tuple[LitSyllable, ...]:
    """A syllable lasts through the notes that hold it."""
    syllables: list[LitSyllable] = []
    for note in line.notes:
        text = plain(note.syllable).replace(HELD, "")
        if not syllables or syllables[-1].text.endswith(" "):
            text = text.lstrip()
        if syllables and not text.strip():
            held = syllables.pop()
            syllables.append(LitSyllable(held.text + text[:1], held.onset_s, float(note.offset_s)))
        else:
            syllables.append(LitSyllable(text, float(note.onset_s), float(note.offset_s)))
    return tuple(syllables)
