"""Ensembles to train and tune on: random part-writing, sung by random singers, in a random room."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from intona.analysis.choir.spectrogram import RATE
from intona.config.choir import ENSEMBLES, ChoirPart, ensemble
from tools.training.choir.part_writing import compose, draw
from tools.training.choir.singers import STEP, RecordedSinger, cut_notes, synthetic_singer
from tools.training.cropping import excerpt
from tools.training.effects import babble, colour
from tools.training.noises import hiss

HELD_BACK_CHORISTERS = ("alto2", "tenor2")
SOURCE_SHARES = {"csd": 0.42, "mir1k": 0.13, "ssvd": 0.13, "synthetic": 0.32}
SATB_SHARE = 0.72
CROWDS = 60


class Scene(NamedTuple):
    voices: str
    parts: tuple[ChoirPart, ...]
    audio: np.ndarray
    midi: np.ndarray  # (frames of 10 ms, parts), 0 in rests


def split_choristers(fitted, held):
    """Move two of the choir's singers to the corpus that is held back."""
    choristers = fitted.voices["csd"]
    held.voices["csd"] = [clip for clip in choristers if clip.name in HELD_BACK_CHORISTERS]
    fitted.voices["csd"] = [clip for clip in choristers if clip.name not in HELD_BACK_CHORISTERS]
    return fitted, held


def _singers(clips):
    takes = defaultdict(list)
    for clip in clips:
        takes[clip.name.split("_")[0]] += cut_notes(clip.audio, clip.midi)
    return [RecordedSinger(notes) for notes in takes.values() if len(notes) >= 20]


class Scenes:
    def __init__(self, corpus, rng):
        self.rng, self._noise = rng, corpus.noise
        talkers = [clip.audio for clip in corpus.voices["mir1k"] + corpus.voices["ssvd"]]
        self._crowds = [babble(rng, talkers) for _ in range(CROWDS)]
        self._singers = {source: _singers(corpus.voices[source]) for source in ("csd", "mir1k", "ssvd")}

    def draw(self, frames, voices=None):
        rng = self.rng
        voices = voices or self._choose_ensemble()
        written = voices if voices != "duet" else rng.choice([name for name in ENSEMBLES if len(name) == 2])
        parts = ensemble(written)
        # Half of all ensembles are of one make, as a real one is.
        source = self._choose_source() if rng.random() < 0.5 else None
        in_sections, imbalance_db = rng.random() < 0.17, rng.uniform(1, 4.5)
        audio, midi = np.zeros(frames * STEP, np.float32), np.zeros((frames, len(parts)))
        for index, (part, line) in enumerate(zip(parts, compose(parts, frames / 100, rng), strict=True)):
            if line:
                gain = 10 ** (rng.normal(0, imbalance_db) / 20)
                voice, midi[:, index] = self._sing(line, frames, part.kind, source)
                for _ in range(2 * in_sections):
                    voice += 0.6 * self._sing(_beside(line, rng), frames, part.kind, source)[0]
                audio += gain * voice
        return Scene(voices, ensemble(voices), self._record(audio), midi)

    def _choose_ensemble(self):
        if self.rng.random() < SATB_SHARE:
            return "SATB"
        return ENSEMBLES[draw(self.rng, [len(name) ** 2 for name in ENSEMBLES])]

    def _choose_source(self):
        return list(SOURCE_SHARES)[draw(self.rng, list(SOURCE_SHARES.values()))]

    def _sing(self, line, frames, kind, source):
        singers = self._singers.get(source or self._choose_source(), [])
        distance = np.array([singer.centre_midi for singer in singers]) - np.mean(
            [note.midi for note in line]
        )
        if not singers or np.abs(distance).min() > 8:
            return synthetic_singer(line, frames, kind, self.rng)
        return singers[draw(self.rng, np.exp(-0.5 * (distance / 3) ** 2))].sing(line, frames, self.rng)

    def _record(self, audio):
        rng = self.rng
        if audio.any() and rng.random() < 0.7:
            audio = colour(rng, audio, room_odds=0.35)
        if rng.random() < 0.12:
            audio = _in_hall(audio, rng)
        if rng.random() < 0.6 or not audio.any():
            count = len(audio)
            noise = excerpt(rng, self._noise, count, 9) if rng.random() < 0.5 else hiss(rng, count)
            if rng.random() < (0.1 if audio.any() else 0.55):
                noise = excerpt(rng, self._crowds, count, 2) + noise * rng.uniform(0.1, 0.8)
            audio = audio + noise * 10 ** (rng.uniform(-45, -8) / 20)
        return (0.03 * audio).astype(np.float32)


def _in_hall(audio, rng):
    """Choirs sing in churches, where the last chord is still ringing."""
    time_s = np.arange(3 * RATE // 2) / RATE
    tail = rng.standard_normal(len(time_s)) * 10 ** (-3 * time_s / rng.uniform(0.9, 2.4)) * (time_s > 0.015)
    tail *= 10 ** (rng.uniform(-12, 2) / 20) / np.linalg.norm(tail)
    return audio + fftconvolve(audio, tail.astype(np.float32))[: len(audio)]


def _beside(line, rng):
    """The same line from the next singer in the section."""
    late_s = rng.normal(0, 0.025)
    return [
        note._replace(
            onset_s=note.onset_s + late_s,
            offset_s=note.offset_s + late_s,
            midi=note.midi + rng.normal(0, 0.12),
        )
        for note in line
    ]
