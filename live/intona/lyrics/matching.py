"""Finds each line of the lyrics in what the speech model heard, letter by letter.

This is an edit distance with a free state between lines. From there the path may wait through words that
the lyrics lack, skip lines that are not sung, or go back to a chorus.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from anyascii import anyascii

from intona.lyrics.text import TextLine
from intona.model.units import Frames

# The search keeps a number for each letter of the lyrics at each letter that was heard.
MOST_LETTER_PAIRS = 50_000_000

# Whole numbers, so that the way back is exact.
_SAME, _OTHER, _MISSED, _EXTRA, _EXTRA_BETWEEN_LINES = 10, -7, -6, -8, -2
_JUMP, _SECTION_JUMP = -90, -45  # at each end of a jump
_OFF_STAMP, _STAMP_REACH_S = -4, 15.0


class FoundLine(NamedTuple):
    """The lyrics' line `place` is sung over the heard letters from `start` to `stop`.

    `anchors` pairs each of its letters that was heard, by its place in the line, with the heard one.
    """

    place: int
    start: int
    stop: int
    anchors: list[tuple[int, int]]


def letters_of(text: str) -> str:
    """In Latin letters, so that words that sound alike look alike in any script."""
    return re.sub("[^a-z0-9]", "", anyascii(text).lower())


def line_letters(line: TextLine) -> list[str]:
    """Those of each syllable, which has at least one."""
    return [letters_of(syllable.text) or "~" for syllable in line.syllables]


def find_lines(lines: Sequence[TextLine], heard: str, heard_s: Frames) -> list[FoundLine]:
    """The lines as they are sung: some may be missing, and some may come again.

    `heard_s` has the rough time of each letter of `heard`.
    """
    spellings = ["".join(line_letters(line)) for line in lines]
    written = np.frombuffer("".join(spellings).encode(), np.uint8)
    gaps = np.cumsum([0, *map(len, spellings)])
    line_of = np.repeat(np.arange(len(lines)), np.diff(gaps))
    stamps_s = np.array([line.time_s for line in lines], float)[line_of]
    jumps = np.where([True, *(line.starts_section for line in lines[1:]), True], _SECTION_JUMP, _JUMP)
    extra = np.full(len(written) + 1, _EXTRA)
    extra[gaps] = _EXTRA_BETWEEN_LINES
    missed = _MISSED * np.arange(len(written) + 1)

    def gains(row: int) -> np.ndarray:
        is_off_stamp = np.abs(stamps_s - heard_s[row]) > _STAMP_REACH_S
        return np.where(written == ord(heard[row]), _SAME, _OTHER) + _OFF_STAMP * is_off_stamp

    def closed(score: np.ndarray) -> np.ndarray:
        """With the steps that take no heard letter: past letters that were missed, and from gap to gap."""
        score = np.maximum.accumulate(score - missed) + missed
        score[gaps] = np.maximum(score[gaps], (score[gaps] + jumps).max() + jumps)
        return np.maximum.accumulate(score - missed) + missed

    scores = np.empty((len(heard) + 1, len(written) + 1), np.int32)
    scores[0] = closed(missed)
    for row in range(len(heard)):
        score = scores[row] + extra
        score[1:] = np.maximum(score[1:], scores[row, :-1] + gains(row))
        scores[row + 1] = closed(score)

    found: list[FoundLine] = []
    row, column, stop = len(heard), len(written), len(heard)
    anchors: list[tuple[int, int]] = []
    while row or column:
        here, place = scores[row, column], int(line_of[column - 1])
        stop = row if column == gaps[place + 1] else stop
        if row and here == scores[row - 1, column] + extra[column]:
            row -= 1
            continue
        if row and column and here == scores[row - 1, column - 1] + gains(row - 1)[column - 1]:
            row -= 1
            anchors += [(column - 1 - int(gaps[place]), row)] * int(written[column - 1] == ord(heard[row]))
        elif not column or here != scores[row, column - 1] + _MISSED:
            column = int(gaps[np.argmax(scores[row, gaps] + jumps)])
            continue
        column -= 1
        if column == gaps[place]:
            found += [FoundLine(place, row, stop, anchors[::-1])] * bool(anchors)
            anchors = []
    return found[::-1]
