"""SiPTH (Molina et al. 2015): YIN → chroma contours and a voicing tree → hysteresis.

The paper has no live notes. Here they follow YIN's frames that are clearly periodic.
"""

from intona.analysis.estimators import yin
from intona.analysis.estimators.estimator import Bank
from intona.analysis.notes.chroma_voicing import ChromaVoicing
from intona.analysis.notes.emitter import Emitter
from intona.analysis.notes.onsets import Meter
from intona.config import Config
from intona.model.events import VOICE, Event
from intona.model.units import Frames, Samples

_CLEARLY_PERIODIC = 0.8


class Pipeline:
    parts = (VOICE,)

    def __init__(self, config: Config, sample_rate: int) -> None:
        self._bank = Bank([Meter(), yin.Estimator(config, sample_rate)], sample_rate)
        self._voicing = ChromaVoicing(config)
        self._silence_db = config.voicing.silence_db
        self._part = Emitter(config)
        self.latency_s = self._bank.latency_s

    def push(self, samples: Samples) -> list[Event]:
        self._follow(*self._bank.push(samples))
        return self._part.take()

    def flush(self) -> list[Event]:
        self._follow(*self._bank.flush())
        for midi in self._voicing.flush():
            self._part.settled(self._bank.consumed_s, midi)
        return self._part.flush(self._bank.consumed_s)

    def _follow(self, times_s: list[float], rows: list[Frames]) -> None:
        if not times_s:
            return
        frames = zip(times_s, rows[0].tolist(), rows[1][:, 0].tolist(), strict=True)
        for decided_s, (level_db, onset), (midi, reliability) in frames:
            is_sung = reliability >= _CLEARLY_PERIODIC and level_db > self._silence_db
            self._part.live(decided_s, midi * is_sung, reliability * is_sung, level_db, onset)
            settled = self._voicing.push(midi, 1 - reliability, level_db)
            if settled is not None:
                self._part.settled(decided_s, settled)
