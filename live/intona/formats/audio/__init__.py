"""Audio files: the two libraries that decode them, behind one interface, and what damage does to them."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.float32]

_GAPS_NAMED = 3
# A decoder may recover for a frame or two inside one hole.
_ONE_GAP_S = 0.1


class Unreadable(Exception):
    """The file cannot be given with its right times. The message ends the sentence "The file ..."."""


class Damage:
    """What was wrong with a file that could be read all the same."""

    def __init__(self) -> None:
        self._gaps: list[tuple[float, float]] = []
        self._faults: dict[str, None] = {}

    def add_gap(self, start_s: float, end_s: float) -> None:
        if self._gaps and start_s - self._gaps[-1][1] < _ONE_GAP_S:
            start_s = self._gaps.pop()[0]
        self._gaps.append((start_s, end_s))

    def add(self, fault: str) -> None:
        """`fault` ends the sentence "The file ..."."""
        self._faults[fault] = None

    def describe(self) -> str:
        """The rest of the sentence "The file ...", or nothing if the file is whole."""
        spans = [f"from {start_s:.2f} to {end_s:.2f} s" for start_s, end_s in self._gaps[:_GAPS_NAMED]]
        if more := len(self._gaps[_GAPS_NAMED:]):
            spans.append(f"at {more} more place{'s' * (more > 1)}")
        gaps = [f"is damaged or has a gap {', '.join(spans)}, which is taken as silence"] if spans else []
        return "; it ".join([*gaps, *list(self._faults)[:_GAPS_NAMED]])


def longer_than_stated(stated_s: float) -> str:
    return f"is longer than the {stated_s:.1f} s that its header states, and is read to its end"


class Decoder(Protocol):
    sample_rate: int
    channels: int
    duration_s: float | None

    def blocks(self) -> Iterator[Block]:
        """All the samples, in arrays of shape (any, channels), with silence in place of what is lost."""

    def close(self) -> None: ...
