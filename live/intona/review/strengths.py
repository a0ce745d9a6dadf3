"""What went well. Each is true of the take, and there is always one."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from intona.review.excerpt import Unit, bars_name
from intona.review.faults import Fault
from intona.review.figures import Figures
from intona.review.notes import NoteResult

_MOST_NAMED = 2
_FEWEST_IN_A_ROW = 4
_FEWEST_FOR_A_KEY = 16
_GOOD_SCORE = 75
_MOST = 0.8
_STEADY_CENTS = 8.0


def went_well(
    notes: Sequence[NoteResult], figures: Figures, faults: Sequence[Fault], unit: Unit
) -> list[str]:
    found = list(_strengths(notes, figures, faults, unit))[:_MOST_NAMED]
    return found or [
        f"You sang {figures.heard} note{'s' * (figures.heard != 1)} out loud, which is the way in."
    ]


def _strengths(
    notes: Sequence[NoteResult], figures: Figures, faults: Sequence[Fault], unit: Unit
) -> Iterator[str]:
    stretches = groupby(notes, lambda note: (note.verdict == "in tune", note.part))
    best = max((list(run) for (is_good, _), run in stretches if is_good), key=len, default=[])
    if figures.in_tune == figures.notes:
        yield "Every note was in tune."
    elif figures.in_tune >= _MOST * figures.notes:
        yield "Nearly all of it was in tune."
    elif len(best) >= _FEWEST_IN_A_ROW:
        where = bars_name(unit, best[0].bar, best[-1].bar, best[0].bar == best[-1].bar)
        yield f"{len(best)} notes in a row were in tune, in {where}."
    if (figures.rhythm_score or 0) >= _GOOD_SCORE:
        yield "You kept the rhythm well."
    is_tuneful = 2 * figures.in_tune >= figures.notes >= _FEWEST_FOR_A_KEY
    if is_tuneful and not any(fault.kind.startswith("key") for fault in faults):
        yield "You held the key to the end."
    if figures.steadiness_cents is not None and figures.steadiness_cents <= _STEADY_CENTS:
        yield "Your notes were steady."
    ways = [
        (note.midi - before.midi) * note.interval > 0
        for before, note in pairwise(notes)
        if note.interval and note.midi and before.midi
    ]
    if len(ways) >= _FEWEST_IN_A_ROW and sum(ways) >= _MOST * len(ways):
        yield "Your voice went up and down with the tune."
    if 0 < figures.in_tune < _MOST * figures.notes and len(best) < _FEWEST_IN_A_ROW:
        yield f"You found {figures.in_tune} of the notes."
