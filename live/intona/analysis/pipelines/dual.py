"""A voice beside an instrument: the network follows the voice, and Rao's pairs find what goes with it."""

from collections import deque

import numpy as np
from msgspec.structs import replace

from intona.analysis.estimators.sinusoids import Sinusoids
from intona.analysis.estimators.submultiples import find_candidates
from intona.analysis.network.estimator import Frame
from intona.analysis.notes.emitter import Emitter
from intona.analysis.notes.onsets import Meter
from intona.analysis.pipelines import learned
from intona.analysis.tracking.pair_scores import FORBIDDEN, fitted_weights, score_nodes
from intona.analysis.tracking.pair_terms import describe
from intona.analysis.tracking.pairs import Nodes, PairTracker
from intona.analysis.tracking.vote import confidence
from intona.config import Config, load_config
from intona.model.events import OTHER, VOICE, Event
from intona.model.units import HOP_S, Frames, to_frames


class Pipeline(learned.Pipeline):
    parts = (VOICE, OTHER)

    def __init__(self, config: Config, sample_rate: int) -> None:
        # Here `pitch` is the instrument's range, and the voice may go anywhere.
        super().__init__(
            replace(config, pitch=load_config().pitch), sample_rate, Meter(), Sinusoids(config.pairs)
        )
        self._pitch, self._pairs = config.pitch, config.pairs
        lags = to_frames(config.pairs.live_lag_s), to_frames(config.pairs.settled_lag_s)
        self._tracker = PairTracker(config.pairs, config.pairs.candidates + 1, lags, either_way=False)
        self._other = Emitter(config, OTHER)
        self._levels: deque[list[float]] = deque()  # of the frames within the live lag
        self.latency_s += lags[0] * HOP_S

    def _take(self) -> list[Event]:
        return super()._take() + self._other.take()

    def _finish(self, end_s: float) -> list[Event]:
        live, settled = self._tracker.flush()
        self._emit_other([end_s] * len(settled.midi), live, settled)
        return super()._finish(end_s) + self._other.flush(end_s)

    def _follow(self, decided_s: list[float], rows: list[Frames], frames: list[Frame]) -> Frames:
        voice = super()._follow(decided_s, rows, frames)
        self._levels.extend(rows[1].tolist())
        self._emit_other(decided_s, *self._tracker.push(self._nodes(voice[:, 0], rows[2])))
        return voice

    def _nodes(self, voice_midi: Frames, sinusoids: Frames) -> Nodes:
        """The voice is slot 1 where it sings and the rest where it does not. Any slot may go with it."""
        pitch, sings = self._pitch, voice_midi > 0
        candidates_hz = find_candidates(sinusoids, pitch.min_hz, pitch.max_hz, self._pairs.candidates)
        candidates_hz[sings, 1:] = candidates_hz[sings, :-1]
        candidates_hz[sings, 0] = 440 * 2 ** ((voice_midi[sings] - 69) / 12)
        terms = describe(sinusoids, candidates_hz, voice_slots=1)
        scores = score_nodes(terms, fitted_weights())
        is_voice = np.arange(scores.shape[1]) == sings[:, None]
        scores[~is_voice] = 3 * FORBIDDEN
        return Nodes(terms.midi, scores)

    def _emit_other(self, decided_s: list[float], live: Nodes, settled: Nodes) -> None:
        """Each contour's last frame belongs with the last of `decided_s`."""
        frames = zip(live.midi[:, 2].tolist(), confidence(live)[:, 1].tolist(), strict=True)
        for n, (midi, chance) in enumerate(frames, -len(live.midi)):
            level_db, onset = self._levels.popleft()
            self._other.live(decided_s[n], midi, chance, level_db, onset)
        for n, midi in enumerate(settled.midi[:, 2].tolist(), -len(settled.midi)):
            self._other.settled(decided_s[n], midi)
