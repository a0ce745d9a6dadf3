"""A simulated pupil in a simulated room, who takes a lesson or sings a piece as fast as the engine runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import oaconvolve

from intona.analysis.engine import Engine
from intona.apps.practice.accompanist import Accompanist
from intona.apps.practice.app import Practice
from intona.apps.practice.exercise import Call, excerpt_of
from intona.apps.practice.plans import PhraseByPhrase, Plan
from intona.apps.practice.runs import Studio
from intona.apps.practice.state import Guide, PracticeState, Stage
from intona.config import Config, load_config
from intona.devices.audio.playback import Playback
from intona.devices.audio.replay import Replay
from intona.dsp.echo import EchoCancellers
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.review.notes import NoteResult
from intona.runtime.analysis import Analysis

RATE = 16_000
_BLOCK = RATE // 20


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


class Room:
    """A microphone that hears `voice`, and the playback through `loudspeaker`; None is headphones."""

    def __init__(
        self,
        loudspeaker: Loudspeaker | None,
        cancels_echo: bool,
        config: Config,
        delay_s: float = 0.0,
        longest_s: int = 120,
    ) -> None:
        self.time_s = 0.0
        self.voice, self._echo = np.zeros((2, longest_s * RATE))
        self._response = loudspeaker.response() if loudspeaker else np.zeros(1)
        self._clock = 1 - (loudspeaker.drift_ppm if loudspeaker else 0) / 1e6
        self.source = Replay("classroom", RATE, 1, [])
        self.playback = Playback(self.source)
        self.events: list = []
        engine, canceller = Engine(config, RATE), EchoCancellers(RATE, 1, delay_s) if cancels_echo else None
        self.parts = engine.parts
        self._analysis = Analysis(self.source, engine, self.playback, canceller, self.events.extend)

    def sing(self, samples: np.ndarray, at_s: float) -> None:
        """In place of whatever was still to be sung."""
        self.voice[round(self.time_s * RATE) :] = 0
        start = round(at_s * RATE)
        self.voice[max(start, 0) : start + len(samples)] = samples[max(-start, 0) :]

    def steps(self) -> Iterator[list]:
        """The events of each twentieth of a second."""
        self.playback.start()
        random = np.random.default_rng(0)
        for start in range(0, len(self.voice) - 2 * RATE, _BLOCK):
            block = slice(start, start + _BLOCK)
            played = self.source.to_play.read(block.start, block.stop)[:, 0]
            if played.any():
                sound = oaconvolve(played, self._response)
                self._echo[start : start + len(sound)] += sound
            near = np.arange(max(start - RATE // 10, 0), block.stop + 1)
            heard = np.interp(np.arange(start, block.stop) * self._clock, near, self._echo[near])
            heard += self.voice[block] + 3e-4 * random.standard_normal(_BLOCK)
            self.source.heard.write(heard.astype(np.float32)[:, None])
            self.events.clear()
            self._analysis.step()
            self.time_s = block.stop / RATE
            yield self.events


class PracticeRoom(Room):
    """The app, with the round trip calibrated, and what the loudspeakers play cancelled."""

    def __init__(
        self,
        plan: Plan,
        loudspeaker: Loudspeaker | None = None,
        guide: Guide = "soft",
        count_in_bars: int = 1,
        cancels_echo: bool = True,
        a4_hz: float = 440.0,
    ) -> None:
        self.delay_s = loudspeaker.delay_s if loudspeaker and cancels_echo else 0.0
        super().__init__(
            loudspeaker, bool(loudspeaker) and cancels_echo, load_config(a4_hz=a4_hz), self.delay_s
        )
        self.studio = Studio(self.playback, RATE, self.parts, lambda: self.time_s, a4_hz, self.delay_s)
        self.app = Practice(plan, self.studio, Accompanist(self.playback, RATE, a4_hz, guide), count_in_bars)

    def sing_along(self, samples: np.ndarray, score_s: float = 0.0) -> None:
        """The samples start at `score_s` of the run that is being counted in."""
        state = self.app.state()
        first_s = state.position_s + state.starts_s - (self.time_s - self.delay_s / 2)
        self.sing(samples, state.starts_s + self.delay_s + score_s - first_s)

    def steps(self) -> Iterator[PracticeState]:
        """The state after each twentieth of a second."""
        for events in super().steps():
            self.app.push(events)
            yield self.app.state()


class Classroom(PracticeRoom):
    """Phrases that are echoed, by nobody if `pupil` is None. Only under a drone is the room calibrated."""

    def __init__(
        self,
        phrases: list[Call] | Plan,
        pupil: Pupil | None,
        loudspeaker: Loudspeaker | None = None,
        with_drone: bool = False,
        a4_hz: float = 440.0,
    ) -> None:
        if not isinstance(phrases, Plan):
            phrases = PhraseByPhrase(excerpt_of("test", "Test", phrases), has_drone=with_drone)
        super().__init__(phrases, loudspeaker, cancels_echo=with_drone, a4_hz=a4_hz)
        self._pupil = pupil

    def steps(self) -> Iterator[PracticeState]:
        """Until it is over."""
        run = 0
        for state in super().steps():
            if self._pupil and state.run != run and state.stage is not Stage.REVIEW:
                run, notes = state.run, state.sheet.notes
                start_s = notes[0].onset_s
                call = Call(
                    tuple(
                        PartNote(n.onset_s - start_s, n.offset_s - start_s, n.key, n.syllable) for n in notes
                    ),
                    0,
                )
                answer = self._pupil.answer(call, seed=round(self.time_s * RATE))
                self.sing(answer, state.starts_s - 0.3 + self._pupil.reaction_s)
            yield state
            if state.is_over:
                return

    def run(self) -> list[NoteResult]:
        for _ in self.steps():
            pass
        return [note for review in self.app.reviews for note in review.notes]
