"""The bars that a written piece is set in."""

from fractions import Fraction

from intona.model.piece import Piece
from intona.model.timeline import ZERO, Bar


def bars_of(piece: Piece) -> list[Bar]:
    """Numbered straight through. Two short bars that met at a repeat sign are one again.

    MIDI has no pickups: there a short first bar has a metre of its own, which is taken away here.
    """
    ends = (note.end or ZERO for part in piece.all_parts for note in part.notes)
    bars: list[Bar] = []
    # A file's ticks may put the last note's end a little past its bar line.
    for bar in piece.timeline.bars(max(ends, default=ZERO) - Fraction(1, 200)):
        if (
            len(bars) > 1
            and bars[-1].metre == bar.metre
            and bar.end - bars[-1].start == bar.metre.bar_quarters
        ):
            bars[-1] = bars[-1]._replace(end=bar.end)
        else:
            bars.append(bar)
    if len(bars) > 1 and bars[0].end < bars[1].metre.bar_quarters:
        bars[0] = bars[0]._replace(metre=bars[1].metre)
    first = int(bars[0].end >= bars[0].metre.bar_quarters)
    return [bar._replace(number=number) for number, bar in enumerate(bars, first)]
