"""A simulated pupil in a simulated room, who takes a lesson as fast as the engine runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import oaconvolve

from intona.analysis.engine import Engine
from intona.apps.practice.exercise import Call
from intona.apps.practice.lesson import Lesson, Stage
from intona.config import load_config
from intona.devices.audio.playback import Playback
from intona.devices.audio.replay import Replay
from intona.dsp.echo import EchoCancellers
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.runtime.analysis import Analysis

RATE = 16_000
_BLOCK = RATE // 20
_LONGEST_S = 300


@dataclass(frozen=True)
class Pupil:
    """`cents` gives the error on each key. `reaction_s` runs from the end of the reference."""

    cents: Callable[[float], float] = lambda key: 0.0
    voice: Voice = field(default_factory=lambda: Voice(scoop_cents=30, glide_s=0.06, jitter_cents=4))
    reaction_s: float = 0.7
    slowness: float = 1.1

    def answer(self, phrase: Call, rate: int = RATE, seed: int = 0) -> np.ndarray:
        notes = [
            PartNote.at_pitch(
                0.1 + self.slowness * note.onset_s,
                0.1 + self.slowness * note.offset_s,
                note.midi + self.cents(note.midi) / 100,
                note.syllable,
            )
            for note in phrase.notes
        ]
        return sing(notes, rate, self.voice, seed)

    def take(self, phrases: list[Call], rest_s: float = 0.8) -> np.ndarray:
        rest = np.zeros(round(rest_s * RATE), np.float32)
        answers = (self.answer(phrase, seed=seed) for seed, phrase in enumerate(phrases))
        return np.concatenate([part for answer in answers for part in (answer, rest)])


@dataclass(frozen=True)
class Loudspeaker:
    """Half of what comes back is reverberation. At a gain of 2.5 the drone is as loud as the pupil."""

    gain: float = 1.0
    delay_s: float = 0.04
    reverberation_s: float = 0.5
    drift_ppm: float = 0.0

    def response(self) -> np.ndarray:
        time_s = np.arange(round(self.reverberation_s * RATE)) / RATE
        path = np.random.default_rng(1).standard_normal(len(time_s)) * 10 ** (
            -3 * time_s / self.reverberation_s
        )
        path /= np.linalg.norm(path)
        path[0] += 1
        return np.pad(self.gain * path / np.sqrt(2), (round(self.delay_s * RATE), 0))


class Classroom:
    """`pupil` None sings nothing, and `loudspeaker` None is headphones. The round trip is not calibrated."""

    def __init__(
        self,
        phrases: list[Call],
        pupil: Pupil | None,
        loudspeaker: Loudspeaker | None = None,
        with_drone: bool = False,
        a4_hz: float = 440.0,
    ) -> None:
        self._pupil, self._loudspeaker = pupil, loudspeaker
        self._source = Replay("classroom", RATE, 1, [])
        self.time_s = 0.0
        playback = Playback(self._source)
        self.lesson = Lesson(phrases, playback, RATE, a4_hz, lambda: self.time_s, with_drone=with_drone)
        playback.start()
        self.events: list = []
        remover = EchoCancellers(RATE, 1) if with_drone else None
        engine = Engine(load_config(a4_hz=a4_hz), RATE)
        self._analysis = Analysis(self._source, engine, playback, remover, self.events.extend)

    def steps(self) -> Iterator[Lesson]:
        """The lesson after each twentieth of a second, until it is over."""
        voice, echo = np.zeros((2, _LONGEST_S * RATE))
        response = self._loudspeaker.response() if self._loudspeaker else np.zeros(1)
        clock = 1 - (self._loudspeaker.drift_ppm if self._loudspeaker else 0) / 1e6
        random, turn, lesson = np.random.default_rng(0), None, self.lesson
        for start in range(0, len(voice) - 2 * RATE, _BLOCK):
            if lesson.stage is Stage.OVER:
                return
            if self._pupil and lesson.turn is not turn:
                turn, phrase = lesson.turn, lesson.phrases[lesson.index]
                answer = self._pupil.answer(phrase, seed=start)
                voice[start:] = 0
                at = round((lesson.call_s + phrase.offset_s + self._pupil.reaction_s) * RATE)
                voice[at : at + len(answer)] = answer
            block = slice(start, start + _BLOCK)
            sound = oaconvolve(self._source.to_play.read(block.start, block.stop)[:, 0], response)
            echo[start : start + len(sound)] += sound
            near = np.arange(max(start - RATE // 10, 0), block.stop + 1)
            heard = np.interp(np.arange(start, block.stop) * clock, near, echo[near])
            heard += voice[block] + 3e-4 * random.standard_normal(_BLOCK)
            self._source.heard.write(heard.astype(np.float32)[:, None])
            self.events.clear()
            self._analysis.step()
            self.time_s = block.stop / RATE
            lesson.push(self.events)
            yield lesson

    def run(self) -> Lesson:
        for _ in self.steps():
            pass
        return self.lesson
