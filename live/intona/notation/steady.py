"""A written piece at one tempo, on the grid of a DAW whose first bar starts at 0 s."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from intona.model.piece import Piece
from intona.model.timeline import ZERO

_ON_THE_CLICK_S = 0.06
_SHARE_ON_THE_CLICK = 0.7


def at_one_tempo(piece: Piece, bpm: float, *, keeps_bar_lines: bool = True) -> Piece:
    """Its bars are the DAW's bars that lie nearest to where the first note was sung.

    Notes that were sung to that DAW's click stay on their beats instead, unless it `keeps_bar_lines`:
    the click is surer than a guess at the bar lines. The notes' own times are not changed.
    """
    timeline = piece.timeline
    notes = sorted((note for part in piece.all_parts for note in part.notes), key=lambda note: note.onset_s)
    metre = timeline.metre_at(ZERO)
    quarter_s = 60 / bpm / float(metre.beat_quarters)
    first = (notes[0].start or ZERO) if notes else ZERO
    starts_s = np.array([note.onset_s - float(note.start or ZERO) * quarter_s for note in notes] or [0.0])

    bar, pickup = metre.bar_quarters, timeline.pickup
    start = bar * round((starts_s[0] / quarter_s + pickup) / bar) - pickup
    start += bar * (start < 0)
    clicked = Fraction(round(2 * float(np.median(starts_s)) / quarter_s), 2)
    is_on_click = np.mean(np.abs(starts_s - float(clicked) * quarter_s) < _ON_THE_CLICK_S)
    is_even = len(timeline.metres) == 1 and not timeline.bar_lines
    if is_on_click >= _SHARE_ON_THE_CLICK and is_even and not keeps_bar_lines and clicked + first >= 0:
        start, pickup = clicked, -clicked % bar
    tempos = ((ZERO, 60 / quarter_s),)
    return replace(
        piece, timeline=replace(timeline, tempos=tempos, start_s=float(start) * quarter_s, pickup=pickup)
    )
