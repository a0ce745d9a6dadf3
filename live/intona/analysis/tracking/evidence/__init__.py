"""How far each estimator's reliability can be believed: Sutton's histograms P1, P2 and P3 (eq. 3.5).

NAME.json holds, for each of an estimator's candidates, the counts of its reliabilities from 0 to 1 in three
rows: in silence, when it was right, and when it was wrong. `python -m tools.fit.evidence` makes them.
"""

import functools
import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from intona.model.units import Frames

FOLDER = Path(__file__).parent


def load_evidence(candidates: Iterable[tuple[str, int]], agreement: float) -> Frames:
    """The tracker's tables for (estimator's name, number of candidates) pairs."""
    # A rank beyond those fitted is as good as the last of them.
    counts = [
        _counts(name)[min(rank, len(_counts(name)) - 1)]
        for name, ranks in candidates
        for rank in range(ranks)
    ]
    return log_likelihoods(np.array(counts), agreement)


def log_likelihoods(counts: Frames, agreement: float) -> Frames:
    """From (candidates, 3, bins) of counts.

    The paper's three histograms each sum to one. Here a candidate's chance of being right at all stays in
    them, and `agreement` says how much likelier it is to fall near the sung pitch than near any other.
    """
    smooth = counts + 1.0
    silent, voiced = smooth[:, :1], smooth[:, 1:]
    voiced = voiced / voiced.sum(axis=(1, 2), keepdims=True)
    # A state near a wrong candidate is no less likely for it than a state far from it.
    near = agreement * voiced[:, :1] + voiced[:, 1:]
    return np.log(np.concatenate((silent / silent.sum(axis=2, keepdims=True), near, voiced[:, 1:]), axis=1))


@functools.cache
def _counts(name: str) -> Frames:
    return np.array(json.loads((FOLDER / f"{name}.json").read_text()), float)
