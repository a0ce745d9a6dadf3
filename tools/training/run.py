"""What all the stages of one training run share."""

import math
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tools.training.cache import Cache


@dataclass(frozen=True)
class Run:
    fit: Path
    cache: Cache
    size: float = 1.0  # of the full recipe's steps and examples

    def scaled(self, count: float) -> int:
        return math.ceil(count * self.size)


def seeded(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))
