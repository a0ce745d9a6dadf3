"""Training examples: a stretch of a voice, moved in pitch and put in a room with noise or a band."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from intona.analysis.network.features import HOP
from intona.analysis.network.shape import MAINS_MIDI
from tools.training import cropping, effects, noises, synthesis
from tools.training.corpus import HOP_S, Clip, Corpus
from tools.training.cropping import crop, excerpt
from tools.training.effects import colour, decibels
from tools.training.synthesis import Random

MODULES = cropping, effects, noises, synthesis  # what a scene depends on, beside this file
STYLES = get_args(synthesis.Style)
NOBODY = ("buzz", "noise", "motor", "band", "chords")
_WEIGHTS = {
    "buzz": 5,
    "motor": 3,
}  # until some periods have told these from a bass, waiting is the lesser fault
# For the kinds that differ from a real voice: the odds of a band, and of no microphone or room at all.
_BAND_ODDS = {"expressive": 0.8, "straight": 0.4, "vibrato": 0.1, "corrected-words": 0.8, "band": 1}
_BAND_ODDS |= {"ensemble": 0.1, "duo": 1, "chords": 1, "fry": 0}
_BAND_ODDS |= dict.fromkeys(("plain", "bass", "whistle", "tone", "tones", "buzz", "noise", "motor"), 0)
_BARE_ODDS = {"vibrato": 0.6, "plain": 0.4, "straight": 0.3, "bass": 0.3, "whistle": 0.2, "tone": 0.4}
_BARE_ODDS |= {"tones": 0.6, "duo": 0.4, "fry": 0.4}
_POOL = 40  # instruments and crowds at a time; they are replaced as training goes


def kinds(corpus: Corpus) -> set[str]:
    return {*corpus.voices, *STYLES, "tone", "tones", "ensemble", "duo", "fry", *NOBODY}


@dataclass
class Scenes:
    corpus: Corpus
    rng: Random
    band_odds: float

    def __post_init__(self) -> None:
        voices = self.corpus.voices
        self._bands = [clip.band for clip in voices["mir1k"] if clip.band is not None]
        self._talkers = [clip.audio for clip in voices["mir1k"] + voices["ssvd"]]
        self._instruments: list[np.ndarray] = []
        self._crowds: list[np.ndarray] = []

    def draw(self, kind: str, longest: int, multiple: int) -> Clip:
        """At most `longest` frames, and a `multiple` of so many."""
        rng, scene = self.rng, self._voice(kind, longest, multiple)
        count, is_alone = len(scene.audio), kind in NOBODY
        for onset_s, _, midi in scene.notes if kind in ("tone", "bass") else ():
            if abs(midi - np.array(MAINS_MIDI)).min() < 0.7:  # it cannot be told from buzz yet
                scene.notes_trust[int(onset_s / HOP_S) :][:9] = 0
        has_band = self.band_odds > 0 and rng.random() < _BAND_ODDS.get(kind, self.band_odds)
        if has_band and len(scene.notes) and count > 600 * HOP and rng.random() < (0.25, 0.7)[kind == "duo"]:
            _rest(rng, scene)
        audio, is_bare = scene.audio, rng.random() < _BARE_ODDS.get(kind, 0)
        if rng.random() < (0.6 if kind == "noise" else 0.15 * (not is_bare)):
            audio = audio + noises.interruptions(rng, np.repeat(scene.midi[:-1] == 0, HOP))
        if kind == "motor":
            audio = audio + noises.motor(rng, count)
        if not is_bare and rng.random() < 0.75:
            audio = colour(rng, audio, 0.35, self.corpus.rooms)
        if has_band:
            level = decibels(rng, -6, 4) if rng.random() < 0.8 else decibels(rng, -35, -6)
            audio = audio + self._band(scene, kind) * level
        if kind == "buzz" or (kind != "tone" and rng.random() < 0.07):
            buzz = noises.buzz(rng, count) * decibels(rng, -45, 0 if is_alone else -12)
            audio = audio + (colour(rng, buzz, 0.1) if rng.random() < 0.4 else buzz)
        elif kind == "noise" or (not is_bare and rng.random() < (0.15 if has_band else 0.6)):
            # In loud noise, a low and steady sound is a motor.
            is_loud = rng.random() < 0.33 and not (kind in ("tone", "bass") and scene.midi.max() < 52)
            level = decibels(rng, -16, -5) if is_loud else decibels(rng, -45, -16)
            audio = audio + self._noise(count, is_alone) * level
        if not is_bare and rng.random() < 0.15:
            audio = effects.through_phone(rng, audio)
        if rng.random() < 0.05:
            limit = abs(audio).max() * rng.uniform(0.15, 0.8)
            audio = audio.clip(-limit, limit)
        return replace(scene, audio=(0.05 * audio).astype(np.float32))

    def _voice(self, kind: str, longest: int, multiple: int) -> Clip:
        rng = self.rng
        if kind in NOBODY:
            silence, ones = np.zeros(longest * HOP, np.float32), np.ones(longest + 1)
            trust = ones * _WEIGHTS.get(kind, 1)
            trust[:30] *= 3  # the first moments are few, and the hardest
            return Clip(kind, silence, 0 * ones, ones, np.zeros((0, 3)), trust)
        if kind == "tone":
            return noises.tone(rng, longest)
        if kind == "tones":
            return noises.tune_of_tones(rng, longest)
        if kind == "ensemble":
            return self._ensemble(longest)
        style = {"duo": "expressive", "fry": "plain"}.get(kind, kind)
        if style in STYLES:
            scene = crop(rng, synthesis.voice(rng, style, math.ceil(longest * HOP_S) + 1), longest, 0)
        else:
            scene = self._recorded(self.corpus.voices[kind], longest, multiple)
        if kind not in ("bass", "whistle", "vibrato"):
            if rng.random() < 0.08:
                effects.make_breathy(rng, scene)
            if kind == "fry" or rng.random() < 0.15:
                effects.add_fry(rng, scene)
        return scene

    def _recorded(self, clips: list[Clip], longest: int, multiple: int) -> Clip:
        rng, lengths = self.rng, np.array([len(clip.midi) for clip in clips])
        clip = clips[rng.choice(len(clips), p=lengths / lengths.sum())]
        low, middle, high = np.percentile(clip.midi[clip.midi > 0], [3, 50, 97])
        reach_st = rng.choice([1, 4, 9], p=[0.35, 0.5, 0.15])
        shift_st = np.clip(rng.uniform(-reach_st, reach_st), min(36 - low, 0), max(86 - high, 0))
        if middle < 54 and rng.random() < 0.06:  # a bass, on the pitches of mains buzz
            shift_st = max(rng.choice([43.35, 46.5]) - middle, 34.5 - low)
        frames = multiple * max(round(len(clip.midi) / 2 ** (shift_st / 12) / multiple), 1)
        scene = crop(rng, clip, min(frames, longest), float(shift_st))
        if rng.random() < 0.1:
            effects.add_vibrato(rng, scene)
        return scene

    def _ensemble(self, frames: int) -> Clip:
        """Choristers who sang together, or anyone at once. Its contour only marks where several sing."""
        rng, voices, count = self.rng, self.corpus.voices, self.rng.integers(2, 5)
        if "csd" in voices and rng.random() < 0.5:
            parts = [
                [clip for clip in voices["csd"] if clip.name[0] == part]
                for part in rng.permutation([*"satb"])
            ]
            clips = [part[rng.integers(len(part))] for part in parts[:count] if part]
            samples, seed, shift_st = (
                min(len(clip.audio) for clip in clips),
                rng.integers(1 << 30),
                rng.uniform(-4, 4),
            )
            in_step = (replace(clip, audio=clip.audio[:samples]) for clip in clips)
            singers = [crop(np.random.default_rng(seed), clip, frames, shift_st) for clip in in_step]
        else:
            sets = [voices[name] for name in ("ssvd", "gtsinger", "mir1k", "csd") if name in voices]
            clips = [
                each[rng.integers(len(each))]
                for each in (sets[n] for n in rng.integers(len(sets), size=count))
            ]
            singers = [crop(rng, clip, frames, rng.uniform(-5, 5)) for clip in clips]
        audio = sum(singer.audio * decibels(rng, -3, 3) for singer in singers) / np.float32(count**0.5)
        several, untrusted = sum(singer.midi > 0 for singer in singers) > 1, np.zeros(frames + 1)
        return Clip("ensemble", audio, 60.0 * several, untrusted, np.zeros((0, 3)), untrusted)

    def _from_pool(self, pool: list[np.ndarray], make: Callable[[], np.ndarray], count: int) -> np.ndarray:
        if self.rng.random() < max(1 - len(pool) / _POOL, 0.15):
            pool[:] = [*pool[-_POOL:], make()]
        return excerpt(self.rng, pool, count, 2)

    def _noise(self, count: int, is_alone: bool) -> np.ndarray:
        rng = self.rng
        noise = excerpt(rng, self.corpus.noise, count, 9) if rng.random() < 0.65 else noises.hiss(rng, count)
        if rng.random() < (0.25 if is_alone else 0.12):
            crowd = self._from_pool(self._crowds, lambda: effects.babble(rng, self._talkers), count)
            noise = 0.8 * (crowd + noise * decibels(rng, -20, 0))
        return noise

    def _band(self, scene: Clip, kind: str) -> np.ndarray:
        rng, count = self.rng, len(scene.audio)
        if kind == "chords":
            return synthesis.instrument(rng, math.ceil(count / HOP * HOP_S) + 1, in_chords=True)[:count]
        lot = 0 if kind == "duo" else rng.random()

        def instrument() -> np.ndarray:
            return self._from_pool(self._instruments, lambda: synthesis.instrument(rng), count)

        # The song's own band is the hardest: it plays the singer's notes.
        own = scene.band is not None and rng.random() < 0.5
        band = scene.band if own else excerpt(rng, self._bands, count, 5)
        if len(scene.notes) and lot < (0.35 if scene.name in STYLES else 0.2):
            band = instrument()
            # Before anyone has sung, a lone instrument is as good as a reference tone.
            first = int(scene.notes[0, 0] / HOP_S) + 5
            scene.midi_trust[:first] = scene.notes_trust[:first] = 0
        elif 0.35 < lot < 0.47:
            band = 0.75 * band + instrument() * rng.uniform(0.3, 0.8)
        elif 0.47 < lot < 0.55:
            band = 0.7 * (band + excerpt(rng, self._bands, count, 7))
        elif 0.55 < lot < 0.67:
            tune = (
                scene.notes
                if len(scene.notes)
                else rng.uniform([0, 0, 50], [count / HOP * HOP_S, 0, 75], (9, 3))
            )
            band = synthesis.piano(rng, tune, count)
        return colour(rng, band, room_odds=0.2) if rng.random() < 0.4 else band


def _rest(rng: Random, scene: Clip) -> None:
    """An instrumental break: the voice is taken out between two of its pauses."""
    pauses = np.flatnonzero(scene.midi[:-1] == 0)
    if len(pauses) > 1:
        first, last = np.sort(rng.choice(pauses[pauses >= np.median(pauses) / 2], 2))
        scene.audio[first * HOP : last * HOP] = scene.midi[first:last] = 0
        scene.midi_trust[first:last] = scene.notes_trust[first:last] = 1
        scene.notes = scene.notes[(scene.notes[:, 0] < first * HOP_S) | (scene.notes[:, 0] > last * HOP_S)]
