"""A resting singer's microphone hears the neighbours, and a pitch tracker would follow them."""

import numpy as np

from intona.model.units import FRAMES_PER_S, Samples, db_to_power

_WINDOW_HOPS = 4
_OPEN_SHARE, _CLOSE_SHARE = 0.3, 0.15  # of a channel's power that is its own


class SpillGate:
    """Mutes a channel while nearly all its partials are `spill_db` louder elsewhere. It adds no delay."""

    def __init__(self, spill_db: float, channels: int, sample_rate: int) -> None:
        self._ratio, self._hop = db_to_power(spill_db), sample_rate // FRAMES_PER_S
        self._window = np.hanning(_WINDOW_HOPS * self._hop)
        self._recent = np.zeros((channels, len(self._window)), np.float32)
        self._is_open = np.ones(channels, bool)
        self._gains = np.ones((channels, self._hop), np.float32)
        self._filled = 0

    def push(self, samples: Samples) -> Samples:
        """(samples, channels) -> (channels, samples)."""
        gated, start = np.empty(samples.T.shape, np.float32), 0
        while start < len(samples):
            piece = samples[start : start + self._hop - self._filled].T
            count = piece.shape[1]
            span = slice(self._filled, self._filled + count)
            self._recent[:, -self._hop :][:, span] = piece
            gated[:, start : start + count] = piece * self._gains[:, span]
            start, self._filled = start + count, (self._filled + count) % self._hop
            if not self._filled:
                self._decide()
        return gated

    def _decide(self) -> None:
        power = np.abs(np.fft.rfft(self._recent * self._window)) ** 2
        own = (power * (power * self._ratio >= power.max(axis=0))).sum(axis=1)
        was_open = self._is_open
        self._is_open = own >= np.where(was_open, _CLOSE_SHARE, _OPEN_SHARE) * power.sum(axis=1)
        self._gains = np.linspace(was_open * 1.0, self._is_open * 1.0, self._hop, dtype=np.float32, axis=1)
        self._recent[:, : -self._hop] = self._recent[:, self._hop :]
