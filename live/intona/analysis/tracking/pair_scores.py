"""The score of each node: one slot of a frame as the voice, and one as the other part."""

import functools
from importlib.resources import files
from typing import NamedTuple

import msgspec
import numpy as np

from intona.analysis.tracking.pair_terms import PAIR_TERMS, SINGLE_TERMS, Terms
from intona.dsp.kernel import kernel
from intona.model.units import Frames

WEIGHTS_FILE = "pair_weights.json"
FORBIDDEN = -1e6
_RELATED_CENTS = 5.0


class Weights(NamedTuple):
    voice: Frames
    other: Frames
    pair: Frames

    @classmethod
    def named(cls, voice: dict[str, float], other: dict[str, float], pair: dict[str, float]) -> "Weights":
        """A term that is left out weighs nothing."""
        tables = (voice, SINGLE_TERMS), (other, SINGLE_TERMS), (pair, PAIR_TERMS)
        return cls(*(np.array([table.get(name, 0.0) for name in names], float) for table, names in tables))


@functools.cache
def fitted_weights() -> Weights:
    """Made by `python -m tools.fit.pairs`."""
    return Weights.named(**msgspec.json.decode((files(__package__) / WEIGHTS_FILE).read_bytes()))


def score_nodes(terms: Terms, weights: Weights, voice_bias: float = 0.0) -> Frames:
    """(frames, voice's slot, other's slot): log odds against two rests. Multiples never pair (eq. 3)."""
    scores = np.empty(terms.from_multiple_cents.shape)
    _score(*terms, *weights, float(voice_bias), scores)
    return scores


@kernel
def _score(
    midi: Frames,
    single: Frames,
    pair: Frames,
    from_multiple_cents: Frames,
    voice_weights: Frames,
    other_weights: Frames,
    pair_weights: Frames,
    voice_bias: float,
    scores: Frames,
) -> None:
    slots = midi.shape[1]
    as_voice, as_other = np.zeros(slots), np.zeros(slots)
    for frame in range(len(midi)):
        for a in range(1, slots):
            as_voice[a], as_other[a] = (voice_bias, 0.0) if midi[frame, a] else (FORBIDDEN, FORBIDDEN)
            for term in range(len(voice_weights)):
                as_voice[a] += voice_weights[term] * single[frame, a, term]
                as_other[a] += other_weights[term] * single[frame, a, term]
        for a in range(slots):
            for b in range(slots):
                together = 0.0 if from_multiple_cents[frame, a, b] > _RELATED_CENTS else FORBIDDEN
                for term in range(len(pair_weights)):
                    together += pair_weights[term] * pair[frame, a, b, term]
                scores[frame, a, b] = as_voice[a] + as_other[b] + together
