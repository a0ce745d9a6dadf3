"""How long each bar is, where the parts and the time signature do not agree."""

from collections.abc import Sequence
from typing import NamedTuple

from intona.formats.musicxml.staves import StaffBar, place_of
from intona.formats.musicxml.values import TICKS
from intona.model.metre import Metre

_ROUNDING = TICKS // 8
_FINEST = TICKS // 64
_MOST_SQUEEZED = 1.5


class Fitted(NamedTuple):
    metre: Metre | None
    length: int
    is_overrun: bool


def fit_bar(bars: Sequence[StaffBar]) -> Fitted:
    """One bar of every staff. A staff that overruns it, or has another metre, is made to fit."""
    metre = max((bar.metre for bar in bars if bar.metre), key=_ticks, default=None)
    if metre is None:
        return Fitted(None, max(bar.length for bar in bars) or _ticks(Metre()), False)
    full = _ticks(metre)
    for bar in bars:
        # A voice in 4/4 may sing to a piano in 12/8.
        if bar.metre and bar.length and _ticks(bar.metre) != full:
            _stretch(bar, full / max(bar.length, _ticks(bar.metre)))
    return Fitted(metre, *_length(bars, full))


def _length(bars: Sequence[StaffBar], full: int) -> tuple[int, bool]:
    """A pickup is shorter than the metre says, and a cadenza longer, but then all the parts agree."""
    # Programs write a whole bar's rest with any length.
    playing = [bar for bar in bars if bar.heads]
    lengths = [_rounded(bar.length, full) for bar in playing or bars if bar.length]
    longest = max(lengths, default=full)
    if longest <= full:
        return longest, False
    if not playing:
        return max(min(lengths), full), False
    over = [bar for bar in playing if _rounded(bar.length, full) > full]
    sounding = max(_rounded(head.end, full) for bar in over for head in bar.heads)
    witnesses = [_rounded(bar.length, full) for bar in bars if bar.length]
    if len(witnesses) > 1 and min(witnesses) == longest:
        return longest, False
    if sounding <= full:
        return full, any(rest.end > full for bar in over for rest in bar.rests)
    if lengths.count(full) < len(over) or sounding > _MOST_SQUEEZED * full:
        return longest, True
    for bar in over:
        # Most often a scanner has missed a triplet's number or a flag.
        if bar.heads[-1].start >= full:
            _stretch(bar, full / max(head.end for head in bar.heads))
    return full, True


def _ticks(metre: Metre) -> int:
    return 4 * TICKS * metre.count // metre.unit


def _stretch(bar: StaffBar, scale: float) -> None:
    bar.length = place_of(bar.length * scale)
    for heads in (bar.heads, bar.rests):
        heads[:] = [h._replace(start=place_of(h.start * scale), end=place_of(h.end * scale)) for h in heads]


def _rounded(length: int, full: int) -> int:
    """Tuplets that a file's divisions cannot hold only seem to make a bar longer or shorter."""
    leeway = _ROUNDING if length % _FINEST == 0 else 4 * _ROUNDING
    return full if abs(length - full) < leeway else length
