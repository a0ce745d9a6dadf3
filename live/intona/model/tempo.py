"""The tempo of a piece as singers count it, and as they ask for another."""

import re

from intona.model.errors import IntonaError
from intona.model.piece import Piece
from intona.model.timeline import ZERO

SLOWEST, FASTEST = 0.25, 2.0


def beats_per_minute(piece: Piece, time_s: float = 0.0) -> float:
    beat = max(piece.timeline.beat(time_s), ZERO)
    return piece.timeline.tempo_at(beat) / float(piece.timeline.metre_at(beat).beat_quarters)


def parse_speed(text: str, written_bpm: float) -> float:
    """From "70%", or from beats a minute."""
    match = re.fullmatch(r"([0-9]{1,3}(?:\.[0-9]{1,3})?) ?(%|bpm)?", text.strip().lower())
    speed = float(match[1]) / (100 if match[2] == "%" else written_bpm) if match else 0.0
    if not SLOWEST <= speed <= FASTEST:
        raise IntonaError(
            f'"{text[:40]}" is not a tempo to practise at. Give {SLOWEST:.0%} to {FASTEST:.0%}, '
            f"or {SLOWEST * written_bpm:.0f} to {FASTEST * written_bpm:.0f} beats a minute."
        )
    return speed
