"""The one curve from loudness to MIDI velocity. It is relative to the singer, so gain plays no part."""

from collections.abc import Sequence
from statistics import fmean

USUAL_VELOCITY = 80
VELOCITY_PER_DB = 3.0
_SOFTEST = 16  # below this, many instruments make no sound


def velocity(level_db: float, usual_db: float) -> int:
    """`usual_db` is the mean level of this singer's notes."""
    return min(127, max(_SOFTEST, round(USUAL_VELOCITY + VELOCITY_PER_DB * (level_db - usual_db))))


def velocities(levels_db: Sequence[float]) -> list[int]:
    """For all the notes of one part."""
    usual_db = fmean(levels_db) if levels_db else 0.0
    return [velocity(level_db, usual_db) for level_db in levels_db]
