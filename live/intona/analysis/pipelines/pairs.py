"""A voice and one loud instrument: sinusoids → candidates → pairs → vote → each part's notes."""

from collections import deque

from intona.analysis.estimators.estimator import Bank
from intona.analysis.estimators.sinusoids import Sinusoids
from intona.analysis.estimators.submultiples import find_candidates
from intona.analysis.notes.emitter import Emitter
from intona.analysis.notes.onsets import Meter
from intona.analysis.tracking.pair_scores import fitted_weights, score_nodes
from intona.analysis.tracking.pair_terms import describe
from intona.analysis.tracking.pairs import Nodes, PairTracker
from intona.analysis.tracking.vote import Vote, confidence
from intona.config import Config
from intona.model.events import OTHER, VOICE, Event
from intona.model.units import HOP_S, Frames, Samples, to_frames


class PairFollower:
    """Sinusoids in; the live and the settled frames out, with the voice in slot 1 and the other part in 2."""

    def __init__(self, config: Config) -> None:
        self._pitch, self._pairs = config.pitch, config.pairs
        lags = to_frames(config.pairs.live_lag_s), to_frames(config.pairs.settled_lag_s)
        self._tracker = PairTracker(config.pairs, config.pairs.candidates + 1, lags, either_way=True)
        self._votes = Vote(config.pairs, 0), Vote(config.pairs, to_frames(config.pairs.vote_lag_s))
        self.latency_s = lags[0] * HOP_S

    def push(self, sinusoids: Frames) -> list[Nodes]:
        candidates_hz = find_candidates(
            sinusoids, self._pitch.min_hz, self._pitch.max_hz, self._pairs.candidates
        )
        terms = describe(sinusoids, candidates_hz)
        nodes = Nodes(terms.midi, score_nodes(terms, fitted_weights(), self._pairs.voice_bias))
        return [vote.push(each) for vote, each in zip(self._votes, self._tracker.push(nodes), strict=True)]

    def flush(self) -> list[Nodes]:
        return [vote.flush(each) for vote, each in zip(self._votes, self._tracker.flush(), strict=True)]


class Pipeline:
    parts = (VOICE, OTHER)

    def __init__(self, config: Config, sample_rate: int) -> None:
        self._bank = Bank([Meter(), Sinusoids(config.pairs)], sample_rate)
        self._follower = PairFollower(config)
        self._parts = [Emitter(config, name) for name in self.parts]
        self._levels: deque[list[float]] = deque()  # of the frames within the live lag
        self.latency_s = self._bank.latency_s + self._follower.latency_s

    def push(self, samples: Samples) -> list[Event]:
        decided_s, rows = self._bank.push(samples)
        if not decided_s:
            return []
        self._track(decided_s, rows)
        return [event for part in self._parts for event in part.take()]

    def flush(self) -> list[Event]:
        decided_s, rows = self._bank.flush()
        if decided_s:
            self._track(decided_s, rows)
        live, settled = self._follower.flush()
        self._emit([self._bank.consumed_s] * len(settled.midi), live, settled)
        return [event for part in self._parts for event in part.flush(self._bank.consumed_s)]

    def _track(self, decided_s: list[float], rows: list[Frames]) -> None:
        self._levels.extend(rows[0].tolist())
        self._emit(decided_s, *self._follower.push(rows[1]))

    def _emit(self, decided_s: list[float], live: Nodes, settled: Nodes) -> None:
        """Each contour's last frame belongs with the last of `decided_s`."""
        frames = zip(live.midi[:, 1:].tolist(), confidence(live).tolist(), strict=True)
        for n, (pitches, chances) in enumerate(frames, -len(live.midi)):
            # Level and onsets are those of the mixture.
            level_db, onset = self._levels.popleft()
            for part, midi, chance in zip(self._parts, pitches, chances, strict=True):
                part.live(decided_s[n], midi, chance, level_db, onset)
        for n, pitches in enumerate(settled.midi[:, 1:].tolist(), -len(settled.midi)):
            for part, midi in zip(self._parts, pitches, strict=True):
                part.settled(decided_s[n], midi)
