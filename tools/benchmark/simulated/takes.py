"""Simulated takes: a chart sung by the synthetic singer, and loudspeakers heard across a room."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import oaconvolve

from intona.dsp.singer import Voice, sing
from intona.formats.tunes import AMAZING_GRACE
from intona.model.note import Kind, PartNote
from intona.model.piece import Chart, Part, Phrase, Piece

RATE = 16_000
VOICE = Voice(vibrato_cents=40, scoop_cents=40, glide_s=0.04, jitter_cents=6, breaths=True)
LEAD_VOICE = Voice(vibrato_cents=25, vibrato_hz=6.3, scoop_cents=100, glide_s=0.08, jitter_cents=10)


_WORDS = (
    "A ma zing ~ _grace, _how _sweet _the _sound",
    "That _saved _a ~ _wretch _like _me",
    "I _once _was ~ _lost, _but _now _am _found",
    "Was _blind, _but ~ _now _I _see",
)


def amazing_grace() -> Piece:
    timed, beat_s = iter(AMAZING_GRACE.timed()), 0.025

    def note(syllable: str) -> PartNote:
        onset_s, offset_s, key = next(timed)
        first, last = (round(time_s / beat_s) * beat_s for time_s in (onset_s + 1, offset_s + 0.95))
        return PartNote(
            first, last, key, syllable.replace("_", " "), Kind.GOLDEN if last - first > 2.5 else Kind.PLAIN
        )

    part = Part("", tuple(Phrase(tuple(map(note, line.split()))) for line in _WORDS))
    return Piece(AMAZING_GRACE.title, (part,), artist="Traditional", chart=Chart(beat_s))


def sung(
    song: Piece,
    part: int = 0,
    semitones: float = 0,
    late_s: float = 0,
    voice: Voice = VOICE,
    rate: int = RATE,
) -> np.ndarray:
    notes = [
        PartNote.at_pitch(note.onset_s + late_s, note.offset_s + late_s, note.key + semitones, note.syllable)
        for note in song.parts[part].notes
    ]
    return sing(notes, rate, voice, duration_s=song.last_offset_s + 1)


@dataclass(frozen=True)
class Room:
    """Each loudspeaker has a path of its own, with as much reverberation as direct sound."""

    delay_s: float = 0.03
    reverberation_s: float = 0.4
    noise_db: float = -40.0  # against the echo
    drive: float = 0.0  # how hard the loudspeakers saturate: 0.3 adds about -25 dB of distortion
    drift_ppm: float = 0.0  # of the microphone's clock
    moves_every_s: float = 0.0  # the microphone is carried to another place

    def hear(self, played: np.ndarray, rate: int = RATE) -> np.ndarray:
        """`played` is (n, 2). The echo has the level of the synthetic singer's vowels."""
        random = np.random.default_rng(1)
        if self.drive:
            played = np.tanh(self.drive * played / played.std())
        time_s = np.arange(len(played)) / rate
        heard = self._echo(played, rate, random)
        if self.moves_every_s:
            away = np.clip(0.5 - 4 * np.sin(np.pi * time_s / self.moves_every_s), 0, 1) * (time_s > 1)
            heard = np.sqrt(1 - away) * heard + np.sqrt(away) * self._echo(played, rate, random)
        if self.drift_ppm:
            heard = CubicSpline(time_s, heard)(time_s * (1 - self.drift_ppm / 1e6))
        heard = heard / heard.std() + 10 ** (self.noise_db / 20) * random.standard_normal(len(heard))
        return (10 ** (VOICE.level_db / 20) * heard).astype(np.float32)

    def _echo(self, played: np.ndarray, rate: int, random: np.random.Generator) -> np.ndarray:
        time_s = np.arange(round(self.reverberation_s * rate))[:, None] / rate
        paths = random.standard_normal((len(time_s), 2)) * 10 ** (-3 * time_s / self.reverberation_s)
        paths /= np.linalg.norm(paths, axis=0)
        paths[0, 0] += 1
        paths[round(0.002 * rate), 1] += 1
        paths = np.pad(paths, ((round(self.delay_s * rate), 0), (0, 0)))
        return oaconvolve(played, paths, axes=0)[: len(played)].sum(axis=1)
