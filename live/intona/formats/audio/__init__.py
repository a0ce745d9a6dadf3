"""The two libraries that read audio files, behind one interface."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.float32]


class Damaged(Exception):
    """Its message ends the sentence "The file is ..."."""


class Decoder(Protocol):
    sample_rate: int
    channels: int
    duration_s: float | None

    def pieces(self) -> Iterator[Block]:
        """All the samples, in arrays of shape (any, channels)."""

    def close(self) -> None: ...
