"""The real game, stepped by hand and without a device, for pictures and tests."""

from collections.abc import Callable

import numpy as np

from intona.apps.karaoke.app import Karaoke
from intona.apps.karaoke.attempt import Match
from intona.apps.karaoke.backing import load_backing
from intona.apps.karaoke.game import Game
from intona.config import load_config
from intona.devices.audio.playback import Playback
from intona.devices.audio.replay import Replay
from intona.runtime.engines import ChannelEngines
from tools.benchmark.simulated.takes import RATE

STEP_S = 0.04


class Rehearsal:
    """`voices` (n, singers) is on the song's clock. The singers follow the backing, `delay_s` behind it.

    `played` gathers what left for the speakers.
    """

    def __init__(self, match: Match, voices: np.ndarray, delay_s: float = 0.0) -> None:
        self.voices = voices
        self.played: list[np.ndarray] = []
        self._source = Replay("singer", RATE, len(match.singers), [])
        self._playback = Playback(self._source)
        self._engines = ChannelEngines(load_config(), RATE, len(match.singers))
        self.game = Game(match, load_backing(match, RATE), self._source, self._playback, self._engines.parts)
        self.app = Karaoke(self.game)
        self.game.delay_s = self._delay_s = delay_s
        self._playback.start()

    def run(self, seconds: float, room: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None) -> None:
        """`room` turns the voices and what was played meanwhile into what the engine gets."""
        for _ in range(round(seconds / STEP_S)):
            start = self._source.heard.written
            block = np.zeros((round(STEP_S * RATE), self.voices.shape[1]), np.float32)
            song_s = self._playback.position_at(start / RATE - self._delay_s)
            if song_s is not None and song_s >= 0:
                piece = self.voices[round(song_s * RATE) :][: len(block)]
                block[: len(piece)] = piece
            self._playback.refill()
            self.played.append(self._source.to_play.read(start, start + len(block)))
            self._source.heard.write(block)
            self.app.push(self._engines.push(room(block, self.played[-1]) if room else block))
