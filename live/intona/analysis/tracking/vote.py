"""Which of two contours is the voice, and the repair of their switches (Rao and Rao, §3.4).

The paper keeps one contour above the other throughout, by a majority over the whole recording. Here the
majority runs, and is one witness of three. The others are each frame's scores, in which a voice wavers
and a keyed instrument does not, and each part's continuity.
"""

import math

import numpy as np

from intona.analysis.tracking.pairs import Nodes, PairTracker, joined
from intona.config.accompanied import PairsConfig
from intona.dsp.kernel import kernel
from intona.model.units import HOP_S, Frames

_KEEP = math.exp(-HOP_S / 2.0)  # the majority remembers about two seconds


class Vote:
    """Two contours in, as `PairTracker` gives them; out with the voice in slot 1, the other in 2."""

    def __init__(self, config: PairsConfig, lag: int) -> None:
        self._tracker = PairTracker(config, 3, [lag], either_way=False)
        self._order_weight = float(config.order_weight)
        self._voice_above = 0.0

    def push(self, contours: Nodes) -> Nodes:
        scores = contours.scores.copy()
        self._voice_above = _favour_order(contours.midi, scores, self._voice_above, self._order_weight)
        return self._tracker.push(Nodes(contours.midi, scores))[0]

    def flush(self, contours: Nodes) -> Nodes:
        """Take the last contours, and give all that is left."""
        return joined(self.push(contours), self._tracker.flush()[0])


def confidence(parts: Nodes) -> Frames:
    """(frames, 2): the chance of the voice's pitch, and of the other's, against a rest in its place."""
    without = np.stack((parts.scores[:, 0, 2], parts.scores[:, 1, 0]), axis=1)
    return (parts.midi[:, 1:] > 0) * (0.5 + 0.5 * np.tanh((parts.scores[:, 1, 2, None] - without) / 2))


@kernel
def _favour_order(midi: Frames, scores: Frames, voice_above: float, weight: float) -> float:
    """`voice_above` is the running majority, from -1 to 1, among the frames with two pitches."""
    for n in range(len(midi)):
        if midi[n, 1] and midi[n, 2] and midi[n, 1] != midi[n, 2]:
            high, low = (1, 2) if midi[n, 1] > midi[n, 2] else (2, 1)
            ballot = 1.0 if scores[n, high, low] > scores[n, low, high] else -1.0
            voice_above = _KEEP * voice_above + (1 - _KEEP) * ballot
            # The favoured order gains nothing, or two pitches would be preferred to one.
            best = max(scores[n, high, low], scores[n, low, high])
            scores[n, high, low] += weight * voice_above
            excess = max(scores[n, high, low], scores[n, low, high]) - best
            scores[n, high, low] -= excess
            scores[n, low, high] -= excess
    return voice_above
