"""What is compared: a contour, or notes. Labels and estimates have the same shape.

In a contour, a negative `f0_hz` is a guess at the pitch of a frame in which nobody sings.
"""

from intona.formats.table.reading import NoteColumns as Notes
from intona.formats.table.reading import Values
from intona.model.take import Contour

__all__ = ["Contour", "Notes", "Scores", "Values", "f_measure"]

Scores = dict[str, float]


def f_measure(hits: float, true: int, estimated: int) -> float:
    return 2 * hits / (true + estimated) if hits else 0.0
