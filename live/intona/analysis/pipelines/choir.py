"""Several parts on one channel: network → voice assignment → a trigger and a note cutter for each part."""

import numpy as np

from intona.analysis.choir.follower import AcousticModel, Follower
from intona.analysis.choir.salience import Salience
from intona.analysis.choir.syllables import Syllables
from intona.analysis.estimators.estimator import Bank
from intona.analysis.notes.emitter import Emitter
from intona.config import Config
from intona.config.choir import ensemble
from intona.dsp.frames import HOP
from intona.model.events import Event
from intona.model.units import Frames, Samples


class Pipeline:
    def __init__(self, config: Config, sample_rate: int) -> None:
        self.parts = tuple(part.name for part in ensemble(config.choir.voices))
        self._follower = Follower(config.choir, self._acoustic_model(config))
        self._bank = Bank([self._follower], sample_rate)
        self._parts = [(Emitter(config, name), Syllables(), Syllables()) for name in self.parts]
        self._frames = 0
        self.latency_s = self._bank.latency_s

    def _acoustic_model(self, config: Config) -> AcousticModel:
        return Salience(config.choir)

    def push(self, samples: Samples) -> list[Event]:
        decided_s, rows = self._bank.push(samples)
        if not decided_s:
            return []
        self._emit(decided_s, rows[0])
        return [event for part, _, _ in self._parts for event in part.take()]

    def flush(self) -> list[Event]:
        decided_s, rows = self._bank.flush()
        end_s = self._bank.consumed_s
        if decided_s:
            self._emit(decided_s, rows[0])
            tail = self._follower.push(np.zeros(self._follower.settling_frames * HOP, np.float32))
            self._emit([end_s] * len(tail), tail, has_ended=True)
        return [event for part, _, _ in self._parts for event in part.flush(end_s)]

    def _emit(self, decided_s: list[float], rows: Frames, has_ended: bool = False) -> None:
        for now_s, (live, settled) in zip(decided_s, rows.tolist(), strict=True):
            for index, (part, live_syllables, settled_syllables) in enumerate(self._parts):
                if not has_ended:
                    midi, confidence, level_db = live[index]
                    part.live(now_s, midi, confidence, level_db, live_syllables.push(midi, level_db))
                if self._frames >= self._follower.settling_frames:
                    midi, _, level_db = settled[index]
                    part.settled(now_s, midi, settled_syllables.push(midi, level_db))
            self._frames += 1
