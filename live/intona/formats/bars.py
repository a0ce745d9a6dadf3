"""The bars that a written piece is set in."""

from fractions import Fraction

from intona.model.errors import IntonaError
from intona.model.piece import Piece
from intona.model.timeline import ZERO, Bar

MAX_BARS = 50_000


def bars_of(piece: Piece) -> list[Bar]:
    """Numbered straight through. Two short bars that met at a repeat sign are one again.

    MIDI has no pickups: there a short first bar has a metre of its own, which is taken away here.
    """
    ends = (note.end or ZERO for part in piece.all_parts for note in part.notes)
    bars: list[Bar] = []
    # A file's ticks may put the last note's end a little past its bar line.
    for bar in bars_before(max(ends, default=ZERO) - Fraction(1, 200), piece):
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


def bars_before(end: Fraction, piece: Piece) -> list[Bar]:
    """A few bytes of MIDI can ask for millions."""
    metres = [(beat, metre) for beat, metre in piece.timeline.metres if beat < end]
    ends = [*(beat for beat, _ in metres[1:]), end]
    if (
        sum((stop - beat) / metre.bar_quarters for (beat, metre), stop in zip(metres, ends, strict=False))
        > MAX_BARS
    ):
        raise IntonaError(
            f'"{piece.title}" has more than {MAX_BARS:,} bars. Give another --time, or an --end.'
        )
    return piece.timeline.bars(end)
