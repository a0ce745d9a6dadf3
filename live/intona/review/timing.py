"""How late each note came: after the accompaniment, or after the singer's own pace."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from intona.model.units import Frames
from intona.review.alignment import Span
from intona.review.excerpt import Target
from intona.review.notes import QUICK_S
from intona.review.tone import median

LONGEST_ENTRY_S = 1.2
"""Later than this, the singer has stopped, or skipped a rest."""

_TEMPO_NOTES = 8
_BEAT_NOTES = 4
_OFF_PACE_S, _OFF_PACE_SHARE = 0.12, 0.1


class Timing(NamedTuple):
    """`stretch` is sung seconds to a written one. `late_s` is None where too few notes set a pace."""

    late_s: float | None
    stretch: float


def timings(spans: Sequence[Span], targets: Sequence[Target], is_exercise: bool) -> Iterator[Timing]:
    """One for each span. An exercise's phrases may follow each other at any time."""

    def is_break(before: Span, span: Span) -> bool:
        left_out_s = sum(target.note.duration_s for target in targets[before.note + 1 : span.note])
        is_new_phrase = is_exercise and targets[before.note].phrase != targets[span.note].phrase
        return span.run != before.run or left_out_s > 2 * QUICK_S or is_new_phrase

    breaks = [index for index in range(1, len(spans)) if is_break(spans[index - 1], spans[index])]
    for run in np.split(np.arange(len(spans)), breaks):
        sung_s = np.array([spans[index].onset_s for index in run])
        written_s = np.array([targets[spans[index].note].note.onset_s for index in run])
        sung_gaps_s, written_gaps_s = np.diff(sung_s), np.diff(written_s)
        for place, span in enumerate(spans[index] for index in run):
            if span.due_s is not None:
                yield Timing(span.onset_s - span.due_s, 1.0)
                continue
            stretch = _stretch(sung_gaps_s, written_gaps_s, place)
            yield Timing(_late_s(sung_s, written_s, stretch, place) if run[2:].size else None, stretch)


def tempo_of(onsets_s: Frames, spans: Sequence[Span]) -> float:
    """Against the written one: the median over stretches of a few notes, which leaves pauses out."""
    later = spans[min(4, len(spans) - 1) or 1 :]
    ratios = [
        (onsets_s[b.note] - onsets_s[a.note]) / (b.onset_s - a.onset_s)
        for a, b in zip(spans, later, strict=False)
        if a.run == b.run
    ]
    return max(median(np.array(ratios)), 0.01) if ratios else 1.0


def _stretch(sung_s: Frames, written_s: Frames, place: int) -> float:
    """From the times between onsets around a note but not across it, and without the pauses."""
    near = np.arange(max(place - _TEMPO_NOTES, 0), min(place + _TEMPO_NOTES, len(sung_s)))
    sung, written = sung_s[near], written_s[near]
    if not written.sum() > 0:
        return 1.0
    usual = median(sung[written > 0] / written[written > 0])
    is_even = np.abs(sung - usual * written) < _OFF_PACE_S + _OFF_PACE_SHARE * usual * written
    is_even &= (near != place - 1) & (near != place)
    return float(sung[is_even].sum() / written[is_even].sum()) if written[is_even].any() else usual


def _late_s(sung_s: Frames, written_s: Frames, stretch: float, place: int) -> float:
    """By the notes before it, or for the first by those after."""
    others = np.arange(place - 1, -1, -1)[:_BEAT_NOTES] if place else np.arange(1, len(sung_s))[:_BEAT_NOTES]
    lates_s = sung_s[place] - sung_s[others] - stretch * (written_s[place] - written_s[others])
    # Time that was lost a note or two away is not this note's.
    lates_s = lates_s[np.abs(lates_s - lates_s[0]) < LONGEST_ENTRY_S]
    return min(median(lates_s), float(lates_s[0]), key=abs)
