"""One melody: estimators → fixed-lag HMM → trigger and note cutter."""

from collections import deque

import numpy as np

from intona.analysis.estimators.estimator import Bank, build_estimator
from intona.analysis.notes.emitter import Emitter
from intona.analysis.notes.onsets import Meter
from intona.analysis.notes.voicing import LevelVoicing
from intona.analysis.tracking.evidence import load_evidence
from intona.analysis.tracking.hmm import Tracker
from intona.config import Config
from intona.model.events import VOICE, Event
from intona.model.units import Frames, Samples


class Pipeline:
    parts = (VOICE,)

    def __init__(self, config: Config, sample_rate: int) -> None:
        names = config.pitch.estimators
        estimators = [build_estimator(name, config, sample_rate) for name in names]
        self._bank = Bank([Meter(), *estimators], sample_rate)
        self._voicing = LevelVoicing(config.voicing)
        ranks = zip(names, (estimator.candidates for estimator in estimators), strict=True)
        self._tracker = Tracker(config.hmm, load_evidence(ranks, config.hmm.agreement))
        self._part = Emitter(config)
        self._levels: deque[list[float]] = deque()  # of the frames within the live lag
        self.latency_s = self._bank.latency_s + self._tracker.latency_s

    def push(self, samples: Samples) -> list[Event]:
        decided_s, rows = self._bank.push(samples)
        if not decided_s:
            return []
        self._track(decided_s, rows)
        return self._part.take()

    def flush(self) -> list[Event]:
        decided_s, rows = self._bank.flush()
        if decided_s:
            self._track(decided_s, rows)
        live, settled = self._tracker.flush()
        self._emit([self._bank.consumed_s] * len(settled), live, settled)
        return self._part.flush(self._bank.consumed_s)

    def _track(self, decided_s: list[float], rows: list[Frames]) -> None:
        candidates = np.concatenate(rows[1:], axis=1)
        self._levels.extend(rows[0].tolist())
        self._emit(decided_s, *self._tracker.push(candidates, self._voicing.push(rows[0], candidates)))

    def _emit(self, decided_s: list[float], live: Frames, settled: Frames) -> None:
        """Each contour's last row belongs with the last of `decided_s`."""
        for n, (midi, reliability) in enumerate(live.tolist(), -len(live)):
            level_db, onset = self._levels.popleft()
            self._part.live(decided_s[n], midi, reliability, level_db, onset)
        for n, (midi, _) in enumerate(settled.tolist(), -len(settled)):
            self._part.settled(decided_s[n], midi)
