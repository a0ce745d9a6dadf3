"""What the note network and its teacher learn from: scenes as the pitch network describes them, with targets.

The pitch network is fixed by then, so each set is heard once and kept on disk, at 0.2 GB for an hour.
"""

import pickle
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from intona.analysis.network import shape
from intona.analysis.network.features import BINS_PER_SEMITONE, HOP, LOWEST_MIDI
from intona.analysis.network.pitch_stage import FIRST_BIN, PitchStage
from intona.analysis.network.weights import FOLDER
from tools.training import speech, targets
from tools.training.corpus import HOP_S, Clip, Corpus
from tools.training.loop import DEVICE
from tools.training.scenes import Scenes, crop
from tools.training.synthesis import Random
from tools.training.tunes import read_tune

# Long takes show a singer's habits, and short ones how a stream begins.
FRAMES, FRAMES_OF = (
    1400,
    {"ssvd": 2800, "mir1k": 2800, "csd": 2800, "mains": 300, "vibrato": 200, "straight": 500},
)
# The columns that follow a frame's inputs. Each weight is that of the targets before it.
PLACE, PLACE_WEIGHT, AGES = range(shape.NOTE_INPUTS, shape.NOTE_INPUTS + 3)
AGES_WEIGHT = AGES + shape.AGES + 2
LIVE_VOICED, LIVE_WEIGHT, SETTLED_VOICED, SETTLED_WEIGHT = range(AGES_WEIGHT + 1, AGES_WEIGHT + 5)
ONSET, OFFSET, IN_NOTE, NOTES_WEIGHT, COLUMNS = range(SETTLED_WEIGHT + 1, SETTLED_WEIGHT + 6)

# Each set of resynthesised words: whose syllables are sung, and how many minutes of them.
WORDS = {
    "spoken-words": (("speech",), 90),
    "ssvd-words": (("ssvd",), 30),
    "sung-words": (("mir1k", "mir1k", "gtsinger", "gtsinger", "makam"), 70),
    "pjs-words": (("pjs",), 30),
    "corrected-words": (("mir1k", "gtsinger", "gtsinger"), 30),
}
_RENDITIONS = 4


def describe(audio: np.ndarray, network: str) -> tuple[np.ndarray, np.ndarray]:
    """The pitch stage's rows and the note network's inputs, for each frame of the audio."""
    stage = PitchStage(FOLDER / f"{network}.pitch.npz", shape.WIDTHS[network], window_s=0.05)
    return stage.push(np.pad(audio, (0, (shape.LIVE_DELAY - 1) * HOP)))


def example(scene: Clip, network: str) -> np.ndarray:
    rows, inputs = describe(scene.audio, network)
    now_s = (np.arange(len(rows)) + shape.LIVE_DELAY) * HOP_S

    def earlier(labels: np.ndarray, delay: int) -> np.ndarray:
        return np.interp(now_s - delay * HOP_S, np.arange(len(labels)) * HOP_S, labels, left=0)

    key, key_weight, ages = targets.live_note_targets(scene, now_s)
    place = (key - LOWEST_MIDI) * BINS_PER_SEMITONE - rows[:, FIRST_BIN]
    trust = earlier(scene.notes_trust, 0)
    voicing = [
        earlier(labels, delay)
        for delay in (shape.LIVE_DELAY, shape.SETTLED_DELAY)
        for labels in (scene.midi > 0, scene.midi_trust)
    ]
    bounds = targets.boundaries(scene, now_s - shape.NOTE_DELAY * HOP_S)
    notes_trust = earlier(scene.notes_trust, shape.NOTE_DELAY)
    return np.column_stack([inputs, place, key_weight * trust, ages, trust, *voicing, *bounds, notes_trust])


@dataclass
class Examples:
    """Makes each set of examples when it is first asked for."""

    corpus: Corpus
    fit: Path
    folder: Path
    network: str = "solo"

    def of(self, name: str, hours: float, suffix: str = "") -> np.ndarray:
        """(scenes, frames, COLUMNS). Another `suffix` draws other scenes."""
        path = self.folder / f"{self.network}-{name}{suffix}.npy"
        if not path.exists():
            rng, corpus = _seeded(path.name), self.corpus
            if name in WORDS:
                corpus = replace(corpus, voices=corpus.voices | {name: self.words(name)})
            frames = FRAMES_OF.get(name, FRAMES)
            scenes = Scenes(corpus, rng, self.network == "mix", {name: 1}, round(frames * HOP_S))
            table = np.empty((round(hours * 3600 / (frames * HOP_S)), frames, COLUMNS), np.float16)
            for scene in table:
                scene[:] = example(scenes.draw(frames), self.network)
            np.save(path, table)
        return np.load(path, mmap_mode="r")

    def words(self, name: str) -> list[Clip]:
        return self._kept(name, self._words)

    def _kept(self, name: str, make: Callable[[str], list]) -> list:
        path = self.folder / f"{name}.pickle"
        if not path.exists():
            path.write_bytes(pickle.dumps(make(name)))
        return pickle.loads(path.read_bytes())

    def _tunes(self, _: str) -> list[np.ndarray]:
        return [tune for tune in map(read_tune, sorted(self.fit.glob("lieder/*.mxl"))) if len(tune) > 30]

    def _words(self, name: str) -> list[Clip]:
        from tools.training import resynthesis  # the vocoder is needed for nothing else

        (sources, minutes), rng, voices = WORDS[name], _seeded(name), self.corpus.voices
        contours = resynthesis.Contours([clip for clips in voices.values() for clip in clips])
        if "speech" in sources:
            voices = {"speech": self._kept("speech", lambda name: speech.speak(_seeded(name)))}
        tunes, words = self._kept("tunes", self._tunes), []
        while sum(len(clip.midi) for clip in words) * HOP_S < 60 * minutes:
            clips = voices[rng.choice(sources)]
            source = crop(rng, clips[rng.integers(len(clips))], 1200, 0)
            is_whole = (source.notes[:, 0] > 0.05) & (source.notes[:, 1] < 11.6)
            for onset_s, offset_s, _ in source.notes[~is_whole]:
                source.notes_trust[max(int(onset_s / HOP_S) - 3, 0) : int(offset_s / HOP_S)] = 0
            source.notes = source.notes[is_whole]
            if len(source.notes) >= 10:
                singer = resynthesis.Singer(source, "speech" in sources)
                chosen = rng.integers(len(tunes), size=_RENDITIONS * (len(singer.vowels_s) >= 8))
                words += [
                    singer.sing(rng, tunes[index], contours, name == "corrected-words") for index in chosen
                ]
        return words


def _seeded(name: str) -> Random:
    return np.random.default_rng(zlib.crc32(name.encode()))


def draw(rng: Random, sets: list[tuple[np.ndarray, float]], clips: int, frames: int) -> tuple[Tensor, Tensor]:
    """Excerpts from sets with these shares, and whether each is the start of its scene."""
    shares = np.array([share for _, share in sets])
    tables = [sets[index][0] for index in rng.choice(len(sets), clips, p=shares / shares.sum())]
    lasts = np.array([table.shape[1] - frames for table in tables])
    starts = rng.integers(-frames // 2, lasts + frames // 2).clip(0, lasts)
    batch = [
        table[rng.integers(len(table)), start:][:frames] for table, start in zip(tables, starts, strict=True)
    ]
    return torch.from_numpy(np.stack(batch)).to(DEVICE).float(), torch.from_numpy(starts == 0).to(DEVICE)
