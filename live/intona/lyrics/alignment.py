"""Lyrics laid on a sung part, with a warning for whatever does not fit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from intona.lyrics.forced_alignment import Emissions, FoundLine, align_lines
from intona.lyrics.onsets import Onsets
from intona.lyrics.placement import place_syllables
from intona.lyrics.text import Syllable, TextLine
from intona.model.errors import warn
from intona.model.units import HOP_S, to_frames

# The right lyrics account for over half of the clearly heard letters, and another song's for under a third.
_LEAST_AGREEMENT = 0.42
_ENOUGH_LETTERS = 40
_SHORTEST_SYLLABLE_S = 0.12
_LATE_S = 1.0


def align(
    lines: Sequence[TextLine], onsets: Onsets, is_voiced: NDArray[np.bool_], emissions: Emissions | None
) -> list[TextLine]:
    """The lines in the order sung, with a time on every syllable."""
    end_s = len(is_voiced) * HOP_S + _LATE_S
    _name(
        [line for line in lines if (line.time_s or 0) > end_s],
        "timed after the recording's end, and left out",
    )
    lines = [line for line in lines if (line.time_s or 0) <= end_s]
    if not lines:
        return []
    if emissions is not None:
        lines = _as_heard(lines, emissions, is_voiced)
    count, sung_s = sum(len(line.syllables) for line in lines), is_voiced.sum() * HOP_S
    if count * _SHORTEST_SYLLABLE_S > sung_s:
        warn(
            f"the lyrics have {count:,} syllables, too many for {sung_s:.0f} s of singing. "
            "Check that they are this song's."
        )
    frames = iter(place_syllables(lines, onsets, is_voiced).tolist())
    return [
        replace(line, syllables=tuple(Syllable(each.text, next(frames) * HOP_S) for each in line.syllables))
        for line in lines
    ]


def _as_heard(
    lines: Sequence[TextLine], emissions: Emissions, is_voiced: NDArray[np.bool_]
) -> Sequence[TextLine]:
    found, clear = align_lines(lines, emissions, is_voiced), emissions.clear_letters().sum()
    if not found or (
        clear >= _ENOUGH_LETTERS and sum(each.agreed for each in found) < _LEAST_AGREEMENT * clear
    ):
        warn(
            "the speech model does not hear these lyrics in the recording, so they follow its notes alone. "
            "Check that they are this song's; another language may need its own --speech-model."
        )
        return lines
    heard = list(_with_unheard(lines, _without_false_repeats(found), is_voiced))
    # A chorus that is written twice may be found as either.
    spare = Counter(line.text for line in heard)
    spare.subtract(line.text for line in lines)
    more = Counter(line.number for line in heard)
    more.subtract(line.number for line in lines)
    for sign, problem in (-1, "not sung in the recording, and left out"), (1, "sung again, and repeated"):
        _name([line for line in lines if sign * more[line.number] > 0 < sign * spare[line.text]], problem)
    return heard


def _without_false_repeats(found: list[FoundLine]) -> list[FoundLine]:
    """The path also goes back to fill a verse that the lyrics lack. The letters there do not agree."""
    runs = [[each for _, each in run] for _, run in groupby(enumerate(found), lambda x: x[1].place - x[0])]
    times = Counter(each.place for each in found)
    kept = []
    for run in runs:
        repeats = [each for each in run if times[each.place] > 1]
        if sum(each.agreed for each in repeats) < _LEAST_AGREEMENT * sum(each.clear for each in repeats):
            times.subtract(each.place for each in repeats)
            run = [each for each in run if each not in repeats]
        kept += run
    return kept


def _with_unheard(
    lines: Sequence[TextLine], found: list[FoundLine], is_voiced: NDArray[np.bool_]
) -> Iterator[TextLine]:
    """Lines that the model skipped go back in their place, if somebody sings there for long enough."""
    missing = set(range(len(lines))) - {each.place for each in found}
    for before, after in zip([None, *found], [*found, None], strict=True):
        places = range(before.place + 1 if before else 0, after.place if after else len(lines))
        skipped = [lines[place] for place in places if place in missing]
        between = is_voiced[to_frames(before.end_s) if before else 0 : after and to_frames(after.start_s)]
        if between.sum() * HOP_S >= _SHORTEST_SYLLABLE_S * sum(len(line.syllables) for line in skipped):
            missing -= set(places)
            yield from skipped
        if after:
            yield after.line


def _name(lines: list[TextLine], problem: str) -> None:
    if not lines:
        return
    numbers = sorted({line.number for line in lines})
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    listed = ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs)
    subject = f"lines {listed} of the lyrics are" if numbers[1:] else f"line {listed} of the lyrics is"
    warn(f'{subject} {problem}: "{lines[0].text[:40]}"{" and on" * bool(numbers[1:])}.')
