"""How long each bar is, where the parts and the time signature do not agree."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from intona.formats.musicxml.staves import Head, StaffBar, grace_first, place_of
from intona.formats.musicxml.values import TICKS
from intona.model.metre import Metre

_ROUNDING = TICKS // 8
_FINEST = TICKS // 64
_MOST_RESTS = 32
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
            scale, rests = full / _ticks(bar.metre), bar.rests[:_MOST_RESTS]
            # MuseScore writes the rests of such a staff in the other metre already.
            if _stretched(bar.length, scale, rests) == full:
                _stretch(bar, scale, rests)
            else:
                _stretch(bar, min(scale, full / bar.length))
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
    if len(over) == 1 and _drop_stray_rest(over[0], full):
        return full, True
    if lengths.count(full) < len(over) or sounding > _MOST_SQUEEZED * full:
        return longest, True
    for bar in over:
        # Most often a scanner has missed a triplet's number or a flag.
        if bar.heads[-1].start >= full:
            _stretch(bar, full / max(head.end for head in bar.heads))
    return full, True


def _drop_stray_rest(bar: StaffBar, full: int) -> bool:
    """Whether it had just one rest without which it fits. A scanner may take any speck for one."""
    excess = bar.length - full
    strays = [rest for rest in bar.rests if rest.end - rest.start == excess]
    if len(strays) != 1 or any(head.end > full and head.voice != strays[0].voice for head in bar.heads):
        return False
    bar.rests.remove(stray := strays[0])
    for heads in (bar.heads, bar.rests):
        for index, head in enumerate(heads):
            if head.voice == stray.voice and head.start >= stray.end:
                heads[index] = head._replace(start=head.start - excess, end=head.end - excess)
        heads.sort(key=grace_first)
    return True


def _ticks(metre: Metre) -> int:
    return 4 * TICKS * metre.count // metre.unit


def _stretch(bar: StaffBar, scale: float, fixed: Sequence[Head] = ()) -> None:
    moved = partial(_stretched, scale=scale, fixed=fixed)
    bar.length = moved(bar.length)
    for heads in (bar.heads, bar.rests):
        heads[:] = [head._replace(start=moved(head.start), end=moved(head.end)) for head in heads]


def _stretched(place: int, scale: float, fixed: Sequence[Head]) -> int:
    """Where a place goes, if all but the `fixed` rests grow by `scale`."""
    kept = sum(max(min(place, rest.end) - rest.start, 0) for rest in fixed)
    return place_of(kept + max(place - kept, 0) * scale)


def _rounded(length: int, full: int) -> int:
    """Tuplets that a file's divisions cannot hold only seem to make a bar longer or shorter."""
    leeway = _ROUNDING if length % _FINEST == 0 else 4 * _ROUNDING
    return full if abs(length - full) < leeway else length
