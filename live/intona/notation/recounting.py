"""A written piece in a metre that divides its beats another way, such as 6/8 for 2/4 with triplets."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from statistics import mode

from intona.config.tuning import TuningConfig
from intona.model.metre import Metre
from intona.model.note import top_line
from intona.model.piece import Piece
from intona.model.timeline import ZERO, Changes, T
from intona.notation.notate import notate
from intona.notation.settings import NotationSettings

_OPENING_NOTES = 120


def recounted(piece: Piece, metre: Metre) -> Piece:
    """The tempo and the bar lines are found again from the tune. All values grow alike, so no note moves."""
    tune = next(part.notes for part in piece.all_parts[piece.melody :] + piece.all_parts if part.notes)
    tune = tuple(top_line(note for note in tune[:_OPENING_NOTES] if not note.is_grace))
    found = notate({"": tune}, NotationSettings(time=metre.name), TuningConfig(method="fixed")).piece
    old, new = ([note.start or ZERO for note in notes] for notes in (tune, found.parts[0].notes))
    steps = zip(pairwise(old), pairwise(new), strict=True)
    scale = mode([(d - c) / (b - a) for (a, b), (c, d) in steps if b > a and d > c] or [Fraction(1)])
    bar_lines = [scale * was - now + found.timeline.pickup for was, now in zip(old, new, strict=True)]

    def scaled(changes: Changes[T]) -> Changes[T]:
        return tuple((scale * beat, value) for beat, value in changes)

    timeline = replace(
        piece.timeline,
        tempos=tuple((beat, tempo * float(scale)) for beat, tempo in scaled(piece.timeline.tempos)),
        metres=((ZERO, metre),),
        keys=scaled(piece.timeline.keys),
        pickup=mode([line % metre.bar_quarters for line in bar_lines] or [ZERO]),
        bar_lines=(),
    )
    piece = piece.map_notes(
        lambda n: replace(n, start=scale * (n.start or ZERO), end=scale * (n.end or ZERO))
    )
    return replace(piece, timeline=timeline, chords=scaled(piece.chords))
