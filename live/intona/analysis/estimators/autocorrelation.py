"""Each channel's autocorrelation over a sliding 50 ms, without working out any product twice."""

import numpy as np

from intona.analysis.estimators.gammatone import ENVELOPE_RATE
from intona.dsp.kernel import kernel
from intona.model.units import FRAMES_PER_S, Samples

HOP = ENVELOPE_RATE // FRAMES_PER_S
HOPS = 5
WINDOW = HOPS * HOP
LAGS = WINDOW - HOP

_WITHIN_HOP = (np.arange(LAGS) % HOP).astype(np.int32)
_TERMS = (WINDOW - np.arange(LAGS)).astype(np.float32)


class SlidingAutocorrelation:
    """Envelopes (n, lanes) in; for each new hop, the unbiased ACF (channels, LAGS) of the last window."""

    def __init__(self, channels: int) -> None:
        self._history = np.zeros((channels, WINDOW), np.float32)
        self._sums = np.zeros((channels, HOPS, LAGS), np.float32)
        self._hops = 0
        # Half a hop of silence puts the centre of an odd number of hops on the frame grid.
        self._waiting = np.zeros((HOP // 2, channels), np.float32)

    def push(self, envelopes: Samples) -> Samples:
        channels = len(self._history)
        waiting = np.concatenate([self._waiting, envelopes[:, :channels]])
        acf = np.empty((len(waiting) // HOP, channels, LAGS), np.float32)
        _advance(waiting, self._history, self._sums, self._hops, acf)
        self._waiting = waiting[len(acf) * HOP :]
        early = max(0, HOPS // 2 - self._hops)
        self._hops += len(acf)
        return acf[early:]


@kernel
def _advance(
    envelopes: Samples,
    history: Samples,
    sums: Samples,
    hops: int,
    acf: Samples,
) -> None:
    """`history` runs newest first. `sums` is a ring of the HOPS windows still open.

    A new hop's products go to each open window that holds both their factors, and a window that closes
    starts again from zero: nothing is ever subtracted, so nothing drifts.
    """
    near, far = np.empty(LAGS, np.float32), np.empty(LAGS, np.float32)
    for frame in range(len(acf)):
        for channel in range(len(history)):
            past = history[channel]
            for hop in range(HOPS - 1, 0, -1):
                newer, older = past[(hop - 1) * HOP :], past[hop * HOP :]
                for age in range(HOP):
                    older[age] = newer[age]
            for age in range(HOP):
                past[age] = envelopes[(frame + 1) * HOP - 1 - age, channel]
            _products(past, near, far)
            for older_hops in range(HOPS):
                total = sums[channel, (hops + frame + HOPS - 1 - older_hops) % HOPS]
                for lag in range(min(LAGS, (older_hops + 1) * HOP)):
                    total[lag] += near[lag]
                for lag in range(older_hops * HOP):
                    total[lag] += far[lag]
            closed, out = sums[channel, (hops + frame) % HOPS], acf[frame, channel]
            for lag in range(LAGS):
                out[lag] = closed[lag] / _TERMS[lag]
                closed[lag] = 0


@kernel
def _products(past: Samples, near: Samples, far: Samples) -> None:
    """Sum past[age] past[age + lag] over the newest hop: `near` where the second factor lies lag // HOP
    hops back, `far` where it lies one more. The lags are the vector lanes, four ages at a time.
    """
    zero = np.float32(0)
    for lag in range(LAGS):
        near[lag] = far[lag] = zero
    for age in range(0, HOP, 4):
        older = past[age:]
        x0, x1, x2, x3 = older[0], older[1], older[2], older[3]
        edge0, edge1 = np.int32(HOP - age), np.int32(HOP - age - 1)
        edge2, edge3 = np.int32(HOP - age - 2), np.int32(HOP - age - 3)
        for lag in range(LAGS):
            p0, p1, p2, p3 = x0 * older[lag], x1 * older[lag + 1], x2 * older[lag + 2], x3 * older[lag + 3]
            at = _WITHIN_HOP[lag]
            beyond = (p0 if at >= edge0 else zero) + (p1 if at >= edge1 else zero)
            beyond += (p2 if at >= edge2 else zero) + (p3 if at >= edge3 else zero)
            far[lag] += beyond
            near[lag] += p0 + p1 + p2 + p3 - beyond
