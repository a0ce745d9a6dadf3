"""What is compared: a contour, or notes. Labels and estimates have the same shape."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Values = NDArray[np.float64]
Scores = dict[str, float]


@dataclass(frozen=True, eq=False)
class Contour:
    """`f0_hz` is 0 where nobody sings; a negative one is a guess at the pitch of such a frame."""

    times_s: Values
    f0_hz: Values


@dataclass(frozen=True, eq=False)
class Notes:
    """In order of onset. Live notes also have the time at which each was sent."""

    onsets_s: Values
    offsets_s: Values
    midi: Values
    decided_s: Values | None = None

    @classmethod
    def of(cls, rows: ArrayLike, *, live: bool = False) -> "Notes":
        """From rows of (onset_s, offset_s, midi), with decided_s after them if `live`."""
        table = np.asarray(rows, np.float64).reshape(-1, 4 if live else 3)
        return cls(*table[np.argsort(table[:, 0], kind="stable")].T)

    def __len__(self) -> int:
        return len(self.midi)

    def sounding(self) -> "Notes":
        """Without what lies before time 0, and without notes of no length."""
        onsets_s = np.maximum(self.onsets_s, 0)
        kept = self.offsets_s > onsets_s
        return Notes(onsets_s[kept], self.offsets_s[kept], self.midi[kept])


def f_measure(hits: float, true: int, estimated: int) -> float:
    return 2 * hits / (true + estimated) if hits else 0.0
