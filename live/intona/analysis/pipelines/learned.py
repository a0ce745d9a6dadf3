"""One melody, heard by the network: its two delays → the HMM → trigger and note cutter."""

import math
from collections import deque

import numpy as np
from msgspec.structs import replace

from intona.analysis.estimators.estimator import Analyser, Bank
from intona.analysis.network import estimator as ear
from intona.analysis.notes.emitter import Emitter
from intona.analysis.notes.trigger import Cue
from intona.analysis.tracking.hmm import Tracker
from intona.config import Config
from intona.model.events import VOICE, Event
from intona.model.units import FRAMES_PER_S, HOP_S, Frames, Samples

_OFFSET_SAY = 0.2  # where an offset is heard, a frame must be so much surer to stay in its note


class Pipeline:
    """The network describes each frame twice, early and with hindsight, so each contour has a trellis."""

    parts: tuple[str, ...] = (VOICE,)

    def __init__(self, config: Config, sample_rate: int, *others: Analyser) -> None:
        self._config, self._sample_rate = config.network, sample_rate
        self._bank = Bank([ear.Ear(config.network, config.a4_hz), *others], sample_rate)
        self._live = Tracker(replace(config.hmm, live_lag_s=0.0, settled_lag_s=0.0))
        self._settled = Tracker(config.hmm)
        self._voice = Emitter(config)
        self._cues: deque[list[float]] = deque()  # of the frames within the HMM's settled lag
        self._frames = 0
        self.latency_s = self._bank.latency_s

    def push(self, samples: Samples) -> list[Event]:
        decided_s, rows = self._bank.push(samples)
        if not decided_s:
            return []
        self._follow(decided_s, rows)
        self._settle(decided_s, rows[0])
        return self._take()

    def flush(self) -> list[Event]:
        """Silence is taken to follow, for as long as the network needs to settle the last frames."""
        end_s = self._bank.consumed_s
        missing = math.ceil(round(end_s * FRAMES_PER_S, 9)) - self._frames
        silence_s = self.latency_s + (ear.SETTLED_LAG + 1) * HOP_S
        rows = self._bank.push(np.zeros(round(silence_s * self._sample_rate), np.float32))[1]
        decided_s = [end_s] * (len(rows[0]) + self._settled.settled_lag)
        self._follow(decided_s[:missing], [each[:missing] for each in rows])
        self._settle(decided_s, rows[0][: missing + ear.SETTLED_LAG])
        self._emit_settled(decided_s, self._settled.flush()[1])
        return self._finish(end_s)

    def _take(self) -> list[Event]:
        return self._voice.take()

    def _finish(self, end_s: float) -> list[Event]:
        return self._voice.flush(end_s)

    def _follow(self, decided_s: list[float], rows: list[Frames]) -> Frames:
        """Emits the live contour, and returns it."""
        contour = self._live.push(ear.candidates(rows[0], ear.LIVE), rows[0][:, ear.LIVE_VOICED].copy())[1]
        for at_s, (midi, reliability), row in zip(decided_s, contour.tolist(), rows[0].tolist(), strict=True):
            sounding = row[ear.SOUNDING] >= self._config.sounding
            key = row[ear.KEY_MIDI], row[ear.KEY_CONFIDENCE], row[ear.AGE_S], row[ear.NEAR]
            cue, level_db = Cue(row[ear.FRESH], sounding, *key), row[ear.LEVEL_DB]
            self._voice.live(
                at_s, midi, reliability * row[ear.LIVE_VOICED], level_db, 0.0, cue, row[ear.BRIGHTNESS_HZ]
            )
        return contour

    def _settle(self, decided_s: list[float], rows: Frames) -> None:
        before_the_start = max(0, ear.SETTLED_LAG - self._frames)
        self._frames += len(rows)
        rows = rows[before_the_start:]
        self._cues.extend(rows[:, ear.ONSET : ear.IN_NOTE + 1].tolist())
        contour = self._settled.push(ear.candidates(rows, ear.SETTLED), rows[:, ear.SETTLED_VOICED].copy())[1]
        self._emit_settled(decided_s, contour)

    def _emit_settled(self, decided_s: list[float], contour: Frames) -> None:
        """The contour's last row belongs with the last of `decided_s`."""
        for n, (midi, _) in enumerate(contour.tolist(), -len(contour)):
            onset, offset, in_note = self._cues.popleft()
            # A voiced consonant, or the ring of the room, has a pitch but belongs to no note.
            is_between_notes = max(in_note, onset) < self._config.in_note + _OFFSET_SAY * offset
            self._voice.settled(decided_s[n], midi, onset, is_between_notes)
