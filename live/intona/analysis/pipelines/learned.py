"""One melody, heard by the network: its two delays → the HMM → trigger and note cutter."""

import math
from collections import deque

import numpy as np
from msgspec.structs import replace

from intona.analysis.estimators.estimator import Analyser, Bank
from intona.analysis.network import estimator
from intona.analysis.network.estimator import Frame, NetworkEstimator
from intona.analysis.network.key import KEYS
from intona.analysis.notes.emitter import Emitter
from intona.analysis.notes.odds import Odds
from intona.analysis.notes.trigger import Cue
from intona.analysis.tracking.hmm import Tracker
from intona.config import Config
from intona.model.events import VOICE, Event
from intona.model.units import FRAMES_PER_S, HOP_S, Frames, Samples

_MAY_BE_NEW = 0.25
_ENSEMBLE_S, _ENSEMBLE_SHARE = 3, 0.25  # for so long, and for this share of the time of one voice alone
_OFFSET_WEIGHT = 0.2  # where an offset is heard, a frame must be so much surer to stay in its note


class Pipeline:
    """The network describes each frame twice, early and with hindsight, so each contour has a trellis."""

    parts: tuple[str, ...] = (VOICE,)

    def __init__(self, config: Config, sample_rate: int, *others: Analyser) -> None:
        self._config, self._sample_rate = config.network, sample_rate
        self._bank = Bank([NetworkEstimator(config), *others], sample_rate)
        self._live = Tracker(replace(config.hmm, live_lag_s=0.0, settled_lag_s=0.0))
        self._settled = Tracker(config.hmm)
        self._voice = Emitter(config)
        # A frame is settled once both its pitch and the bounds of notes in it are known.
        self._pitches: deque[tuple[float, float]] = deque()
        self._bounds: deque[tuple[float, Frame]] = deque()
        self._frames = self._alone_frames = self._ensemble_frames = 0
        self.latency_s = self._bank.latency_s

    @property
    def hears_ensemble(self) -> bool:
        """Whether much of the singing so far was by several voices of like strength."""
        return self._ensemble_frames > max(_ENSEMBLE_SHARE * self._alone_frames, _ENSEMBLE_S * FRAMES_PER_S)

    def push(self, samples: Samples) -> list[Event]:
        decided_s, rows = self._bank.push(samples)
        if not decided_s:
            return []
        frames = _frames(rows[0])
        self._follow(decided_s, rows, frames)
        self._settle(decided_s, rows[0], frames)
        return self._take()

    def flush(self) -> list[Event]:
        """Silence is taken to follow, for as long as the network needs to settle the last frames."""
        end_s = self._bank.consumed_s
        missing = math.ceil(round(end_s * FRAMES_PER_S, 9)) - self._frames
        silence_s = self.latency_s + (estimator.NOTE_LAG + 1) * HOP_S
        rows = self._bank.push(np.zeros(round(silence_s * self._sample_rate), np.float32))[1]
        frames = _frames(rows[0])
        self._follow([end_s] * missing, [each[:missing] for each in rows], frames[:missing])
        self._settle([end_s] * len(frames), rows[0][: missing + estimator.SETTLED_LAG], frames)
        self._pitches.extend((end_s, midi) for midi in self._settled.flush()[1][:, 0].tolist())
        self._emit_settled()
        return self._finish(end_s)

    def _take(self) -> list[Event]:
        return self._voice.take()

    def _finish(self, end_s: float) -> list[Event]:
        return self._voice.flush(end_s)

    def _follow(self, decided_s: list[float], rows: list[Frames], frames: list[Frame]) -> Frames:
        """Emits the live contour, and returns it."""
        heard = rows[0]
        contour = self._live.push(estimator.candidates(heard, False), heard[:, estimator.VOICED].copy())[1]
        for n, (midi, reliability) in enumerate(contour.tolist()):
            at_s, frame = decided_s[n], frames[n]
            odds = _odds(heard[n], frame) if frame.new >= _MAY_BE_NEW else None
            sounds = frame.sounding >= self._config.sounding
            cue = Cue(0.0, sounds, frame.key_midi, frame.key_confidence, 0.0, odds)
            self._voice.live(
                at_s, midi, reliability * frame.voiced, frame.level_db, 0.0, cue, frame.brightness_hz
            )
        return contour

    def _settle(self, decided_s: list[float], rows: Frames, frames: list[Frame]) -> None:
        """The stream's first rows look back to before its start."""
        early = max(0, estimator.NOTE_LAG - self._frames)
        self._bounds.extend(zip(decided_s[early:], frames[early:], strict=True))
        if early:
            rows = rows[max(0, estimator.SETTLED_LAG - self._frames) :]
        self._frames += len(frames)
        voicing = rows[:, estimator.SETTLED_VOICED].copy()
        contour = self._settled.push(estimator.candidates(rows, True), voicing)[1][:, 0].tolist()
        self._pitches.extend(zip(decided_s[len(decided_s) - len(contour) :], contour, strict=True))
        self._emit_settled()

    def _emit_settled(self) -> None:
        while self._pitches and self._bounds:
            (pitch_s, midi), (bounds_s, frame) = self._pitches.popleft(), self._bounds.popleft()
            self._ensemble_frames += frame.several > 0.5
            self._alone_frames += midi > 0 and frame.several <= 0.5
            # A voiced consonant, or the ring of the room, has a pitch but belongs to no note.
            least = self._config.in_note + _OFFSET_WEIGHT * frame.offset
            is_between_notes = frame.in_note < least and frame.onset < least
            self._voice.settled(max(pitch_s, bounds_s), midi, frame.onset, is_between_notes)


def _odds(row: Frames, frame: Frame) -> Odds:
    lowest_key, *chances = row[estimator.LOWEST_KEY :].tolist()
    return Odds(int(lowest_key), chances[:KEYS], chances[KEYS:], frame.near_confidence)


def _frames(rows: Frames) -> list[Frame]:
    return [Frame(*row) for row in rows[:, estimator.FRAME : estimator.LOWEST_KEY].tolist()]
