"""One melody, heard by the network: its two delays → the HMM → trigger and note cutter."""

import math
from collections import deque

import numpy as np
from msgspec.structs import replace

from intona.config import Config
from intona.events import VOICE, Event
from intona.notes.part import Part
from intona.notes.trigger import Cue
from intona.pitch.estimator import Bank
from intona.pitch.network import estimator as ear
from intona.tracking.hmm import Tracker
from intona.units import FRAMES_PER_S, HOP_S, Frames, Samples


class Pipeline:
    """The network describes each frame twice, early and with hindsight, so each contour has its own trellis."""

    parts = (VOICE,)

    def __init__(self, config: Config, sample_rate: int) -> None:
        self._config, self._sample_rate = config.network, sample_rate
        self._bank = Bank([ear.Ear(config.network)], sample_rate)
        self._live = Tracker(replace(config.hmm, live_lag_s=0.0, settled_lag_s=0.0))
        self._settled = Tracker(config.hmm)
        self._part = Part(config)
        self._cues: deque[list[float]] = deque()  # of the frames within the HMM's settled lag
        self._frames = 0
        self.latency_s = self._bank.latency_s

    def push(self, samples: Samples) -> list[Event]:
        decided_s, rows = self._bank.push(samples)
        if not decided_s:
            return []
        self._follow(decided_s, rows[0])
        self._settle(decided_s, rows[0])
        return self._part.take()

    def flush(self) -> list[Event]:
        """Silence is taken to follow, for as long as the network needs to settle the last frames."""
        end_s = self._bank.consumed_s
        missing = math.ceil(round(end_s * FRAMES_PER_S, 9)) - self._frames
        silence_s = self.latency_s + (ear.SETTLED_LAG + 1) * HOP_S
        rows = self._bank.push(np.zeros(round(silence_s * self._sample_rate), np.float32))[1][0]
        decided_s = [end_s] * (len(rows) + self._settled.settled_lag)
        self._follow(decided_s, rows[:missing])
        self._settle(decided_s, rows[: missing + ear.SETTLED_LAG])
        self._emit_settled(decided_s, self._settled.flush()[1])
        return self._part.flush(end_s)

    def _track(self, tracker: Tracker, rows: Frames, column: int, voiced_column: int) -> Frames:
        candidates = rows[:, column : column + 2 * ear.CANDIDATES].copy().reshape(-1, ear.CANDIDATES, 2)
        # Moves the HMM's even odds to the configured probability.
        chance, threshold = rows[:, voiced_column], self._config.voiced
        return tracker.push(candidates, chance / (chance + (1 - chance) * (threshold / (1 - threshold))))[1]

    def _follow(self, decided_s: list[float], rows: Frames) -> None:
        contour = self._track(self._live, rows, ear.LIVE, ear.LIVE_VOICED).tolist()
        for at_s, (midi, reliability), row in zip(decided_s, contour, rows.tolist(), strict=False):
            sounding = row[ear.SOUNDING] >= self._config.sounding
            cue = Cue(row[ear.FRESH], sounding, row[ear.KEY_MIDI], row[ear.KEY_CONFIDENCE])
            self._part.live(at_s, midi, reliability * row[ear.LIVE_VOICED], row[ear.LEVEL_DB], cue=cue)

    def _settle(self, decided_s: list[float], rows: Frames) -> None:
        before_the_start = max(0, ear.SETTLED_LAG - self._frames)
        self._frames += len(rows)
        rows = rows[before_the_start:]
        self._cues.extend(rows[:, ear.ONSET : ear.IN_NOTE + 1].tolist())
        self._emit_settled(decided_s, self._track(self._settled, rows, ear.SETTLED, ear.SETTLED_VOICED))

    def _emit_settled(self, decided_s: list[float], contour: Frames) -> None:
        """The contour's last row belongs with the last of `decided_s`."""
        for n, (midi, _) in enumerate(contour.tolist(), -len(contour)):
            onset, offset, in_note = self._cues.popleft()
            self._part.settled(decided_s[n], midi, onset)
