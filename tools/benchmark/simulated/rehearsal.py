"""The real game, stepped by hand and without a device, for pictures and tests."""

import numpy as np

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
    """`voices` (n, singers) is on the song's clock. The singers follow the tape, `delay_s` behind it."""

    def __init__(self, match: Match, voices: np.ndarray, delay_s: float = 0.0) -> None:
        self.voices = voices
        self._source = Replay("singer", RATE, len(match.singers), [])
        self._playback = Playback(self._source)
        self._engines = ChannelEngines(load_config(), RATE, len(match.singers))
        backing = load_backing(match.song, RATE)
        self.game = Game(match, backing, self._source, self._playback, self._engines.parts)
        self.game.delay_s = self._delay_s = delay_s
        self._playback.start()

    def run(self, seconds: float) -> None:
        for _ in range(round(seconds / STEP_S)):
            block = np.zeros((round(STEP_S * RATE), self.voices.shape[1]), np.float32)
            song_s = self._playback.position_at(self._source.heard.written / RATE - self._delay_s)
            if song_s is not None and song_s >= 0:
                piece = self.voices[round(song_s * RATE) :][: len(block)]
                block[: len(piece)] = piece
            self._source.heard.write(block)
            self.game.push(self._engines.push(block))
