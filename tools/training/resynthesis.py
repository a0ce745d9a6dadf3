"""Words with exact labels: a recording's syllables, sung again on a new tune by the WORLD vocoder.

Each note borrows its scoop, glide, overshoot and vibrato from a real note that followed the same interval.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyworld
from scipy.ndimage import gaussian_filter1d

from intona.analysis.network.features import HOP, RATE_HZ
from tools.training.corpus import HOP_S, Clip, note_pitch, to_hz
from tools.training.synthesis import Random

_LEAD = 12  # the frames of a borrowed contour before its onset
_PAUSE_S, _AFTER_PAUSE = 0.22, 99.0
_FFT = 1024


class Contours:
    """How real notes moved about their pitch."""

    def __init__(self, clips: list[Clip]) -> None:
        self._curves, facts = [], []
        for clip in clips:
            voiced = np.flatnonzero(clip.midi)
            filled = np.interp(np.arange(len(clip.midi)), voiced, clip.midi[voiced])
            for (_, before_s, before), (onset_s, offset_s, midi) in zip(
                clip.notes, clip.notes[1:], strict=False
            ):
                first, last = round(onset_s / HOP_S), round(offset_s / HOP_S)
                curve, joined = filled[max(first - _LEAD, 0) : last] - midi, onset_s - before_s < _PAUSE_S
                if last - first < 7 or first < _LEAD or clip.notes_trust[first:last].min() < 0.9:
                    continue
                if not joined:  # before the voice starts, there is no pitch to come from
                    start = np.argmax(clip.midi[first - _LEAD : last] > 0)
                    curve[:start] = curve[start]
                if (clip.midi[first:last] > 0).mean() > 0.85 and abs(np.diff(curve)).max() < 2.5:
                    self._curves.append(curve)
                    facts.append((midi - before if joined else _AFTER_PAUSE, last - first))
        self._intervals, self._frames = np.transpose(facts)

    def draw(self, rng: Random, interval: float, frames: int) -> np.ndarray:
        """Semitones from the note's pitch, for _LEAD frames before it and `frames` of it."""
        misfit = abs(self._intervals - interval) + 3 * abs(np.log(self._frames / frames))
        index = np.argmin(misfit + rng.exponential(8, len(misfit)))
        curve, head = self._curves[index], _LEAD + min(frames, self._frames[index], 30) // 2
        places = np.interp(np.arange(_LEAD + frames), [0, head, _LEAD + frames], [0, head, len(curve)])
        return np.interp(places, np.arange(len(curve)), curve)


@dataclass
class _Plan:
    knots_s: np.ndarray  # rows of a time in the new take, and the time in the recording that sounds then
    notes: np.ndarray  # rows of onset_s, offset_s, key
    hiatus_s: list[float]  # where a repeated pitch has no consonant to mark it


def _syllables(tune: np.ndarray, rng: Random, melisma: float) -> Iterator[list[tuple[float, float]]]:
    """For ever, the keys and lengths of one syllable. A song's opening comes round again, as in verses."""
    count = int(rng.choice([16, 30, len(tune)]))
    tune, group = np.roll(tune, -rng.integers(len(tune)), axis=0)[:count], []
    while True:
        for key, length, begins in tune:
            if group and (key == group[-1][0] or len(group) > 5 or (begins and rng.random() > melisma)):
                yield group
                group = []
            group.append((key, length))


def _plan(rng: Random, vowels_s: np.ndarray, tune: np.ndarray) -> _Plan:
    pace_s = rng.choice([0.17, 0.22, 0.3, 0.4, 0.55], p=[0.1, 0.2, 0.3, 0.25, 0.15]) / np.median(tune[:, 1])
    drawl, syllables = rng.uniform(0.75, 1.4), _syllables(tune, rng, rng.choice([0, 0.05, 0.2]))
    now_s = min(vowels_s[0, 0], 0.4)
    knots, notes, hiatus_s = [(0.0, vowels_s[0, 0] - now_s)], [], []
    gaps_s = np.append(vowels_s[1:, 0] - vowels_s[:-1, 1], 0.3)
    for (onset_s, offset_s), gap_s in zip(vowels_s, gaps_s, strict=True):
        keys, lengths = np.transpose(next(syllables))
        lengths_s = np.clip(lengths * pace_s * rng.lognormal(0, 0.1, len(keys)), 0.11, 1.8)
        if gap_s < _PAUSE_S:  # the consonant takes its time from the note before it
            new_gap_s = min(gap_s * drawl * rng.lognormal(0, 0.15), 0.5 * lengths_s[-1])
            lengths_s[-1] -= new_gap_s
        else:
            new_gap_s = min(gap_s, 0.7)
            lengths_s[-1] *= rng.uniform(1, 1.8)
        if notes and now_s - notes[-1][1] < 0.025 and keys[0] == notes[-1][2]:
            hiatus_s.append(now_s - 0.02)
        edges_s = now_s + np.cumsum([0, *lengths_s])
        notes += zip(edges_s[:-1], edges_s[1:], keys, strict=True)
        # The attack and the release keep their speed.
        end_s, kept_s = edges_s[-1], min(0.07, 0.3 * (offset_s - onset_s), 0.3 * lengths_s.sum())
        knots += [(now_s, onset_s), (now_s + kept_s, onset_s + kept_s)]
        knots += [(end_s - kept_s, offset_s - kept_s), (end_s, offset_s)]
        now_s = end_s + new_gap_s
        if gap_s > new_gap_s >= _PAUSE_S:
            knots += [(end_s + 0.3, offset_s + 0.3), (now_s - 0.3, offset_s + gap_s - 0.3)]
    return _Plan(np.array([*knots, (now_s, vowels_s[-1, 1] + 0.3)]), np.array(notes), hiatus_s)


def _contour(rng: Random, notes: np.ndarray, contours: Contours, frames: int) -> np.ndarray:
    """Sings the notes as well or as badly as a random singer, and relabels them with what was sung."""
    pitches = notes[:, 2].mean() + (notes[:, 2] - notes[:, 2].mean()) * rng.uniform(0.9, 1.03)
    error_st = rng.choice([0.05, 0.15, 0.3, 0.45])
    pitches += error_st * (rng.standard_normal(len(notes)) + np.cumsum(rng.normal(0, 0.15, len(notes))))
    midi, freedom = np.full(frames, pitches[0]), rng.uniform(0.75, 1.2)
    spans, scooping = np.rint(notes[:, :2] / HOP_S).astype(int), rng.choice([0, 0.1, 0.35])
    for n, (first, last) in enumerate(spans):
        joined = n > 0 and notes[n, 0] - notes[n - 1, 1] < _PAUSE_S
        curve = contours.draw(rng, pitches[n] - pitches[n - 1] if joined else _AFTER_PAUSE, last - first)
        curve[_LEAD:] *= np.interp(np.arange(last - first), [0, 4], [1, freedom])
        if last - first > 15 and rng.random() < scooping:  # slower and deeper than a sight-singer's
            arrival = _LEAD + min(rng.uniform(3, 16), 0.33 * (last - first))
            rise = np.tanh((np.arange(len(curve)) - arrival) / rng.uniform(2, 5))
            curve -= rng.uniform(0.3, 1.2) * (1 - rise) * np.minimum(np.arange(len(curve)) / _LEAD, 1)
        lead = min(_LEAD, first - (spans[n - 1, 0] + 2 * spans[n - 1, 1]) // 3 if n else first)
        curve = pitches[n] + curve[_LEAD - lead :]
        blend = np.minimum(np.arange(1, len(curve) + 1) / max(lead * 0.8, 1), 1)
        midi[first - lead : last] += blend * (curve - midi[first - lead : last])
        midi[last:] = curve[-1]
    notes[:, 2] = [note_pitch(midi[first:last]) for first, last in spans]
    return midi


def _corrected(rng: Random, notes: np.ndarray, midi: np.ndarray) -> np.ndarray:
    """As a studio's pitch correction leaves it: straight notes, with quick steps between them."""
    edges = np.rint((notes[1:, 0] + notes[:-1, 1]) / 2 / HOP_S)
    straight = notes[np.searchsorted(edges, np.arange(len(midi))), 2]
    straight = gaussian_filter1d(straight, rng.uniform(0.5, 3))
    return straight + rng.choice([0, 0.1, 0.3]) * (midi - straight)


def _at(rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    places = places.clip(0, len(rows) - 1.001)
    below, share = places.astype(int), (places % 1)[:, None].astype(np.float32)
    return rows[below] * (1 - share) + rows[below + 1] * share


class Singer:
    """One recording's syllables. Its notes are taken to be its vowels."""

    def __init__(self, clip: Clip, is_speech: bool) -> None:
        audio, hz, times_s = clip.audio.astype(float), to_hz(clip.midi), np.arange(len(clip.midi)) * HOP_S
        self._envelope = np.log(pyworld.cheaptrick(audio, hz, times_s, RATE_HZ, fft_size=_FFT) + 1e-14)
        self._envelope = self._envelope.astype(np.float32)
        self._noise = pyworld.d4c(audio, hz, times_s, RATE_HZ, threshold=0, fft_size=_FFT).astype(np.float32)
        self._voiced, self._midi = clip.midi > 0, np.median(clip.midi[clip.midi > 0])
        self._trust, self.vowels_s = (
            clip.notes_trust,
            clip.notes[clip.notes[:, 1] - clip.notes[:, 0] >= 0.035, :2],
        )
        if is_speech:
            self._level_vowels(times_s)

    def _level_vowels(self, times_s: np.ndarray) -> None:
        """A singer holds each vowel at much the same level; a talker lets it die away."""
        level = np.log(np.exp(self._envelope).sum(axis=1))
        inside = np.zeros(len(level), bool)
        for onset_s, offset_s in self.vowels_s:
            margin_s = 0.25 * (offset_s - onset_s)
            inside |= (times_s >= onset_s + margin_s) & (times_s <= offset_s - margin_s)
        gain = np.interp(times_s, times_s[inside], np.median(level[inside]) - level[inside])
        self._envelope += 0.7 * gain.clip(-4, 4)[:, None].astype(np.float32)
        self._voiced |= inside

    def sing(self, rng: Random, tune: np.ndarray, contours: Contours, is_corrected: bool = False) -> Clip:
        plan = _plan(rng, self.vowels_s, tune)
        frames = int(plan.knots_s[-1, 0] / HOP_S)
        # One singer in three is a child: a higher voice, and a shorter vocal tract.
        is_child, is_man = rng.random() < 1 / 3, self._midi < 56
        centre = rng.uniform(59, 69) if is_child else self._midi + rng.uniform(-4, 7)
        formants = rng.uniform(1.1, 1.3) * (1.13 if is_man else 1) if is_child else rng.uniform(0.88, 1.14)
        plan.notes[:, 2] = (plan.notes[:, 2] + centre - np.median(plan.notes[:, 2])).clip(38, 84)
        midi = _contour(rng, plan.notes, contours, frames + 1)
        if is_corrected:
            midi = _corrected(rng, plan.notes, midi)

        steps_s = np.arange(2 * frames + 1) * HOP_S / 2
        places = np.interp(steps_s, *plan.knots_s.T) / HOP_S
        bins = np.arange(_FFT // 2 + 1) / formants
        envelope, noise = (_at(_at(rows.T, bins).T, places) for rows in (self._envelope, self._noise))
        swell = gaussian_filter1d(rng.standard_normal(len(steps_s)), 12) * rng.uniform(0.5, 2.5)
        for time_s in plan.hiatus_s:
            swell -= rng.uniform(1.5, 4) * np.exp(-0.5 * ((steps_s - time_s) / 0.018) ** 2)
        inside = ((steps_s[:, None] >= plan.notes[:, 0]) & (steps_s[:, None] < plan.notes[:, 1])).any(axis=1)
        voiced = inside | self._voiced[np.rint(places).astype(int).clip(0, len(self._voiced) - 1)]
        jitter = rng.standard_normal(len(steps_s)) * rng.uniform(0, 0.02 if is_corrected else 0.06)
        hz = to_hz(np.interp(steps_s, steps_s[::2], midi) + jitter) * voiced
        noise = np.where(inside[:, None], np.minimum(noise, np.linspace(0.15, 2, len(bins))), noise)
        audio = pyworld.synthesize(
            hz,
            np.ascontiguousarray(np.exp(envelope + swell[:, None]), float),
            np.ascontiguousarray(noise.clip(0.001, 0.999) ** rng.uniform(0.55, 1.2), float),
            RATE_HZ,
            1000 * HOP_S / 2,
        )[: frames * HOP]
        trust = np.where(inside | ~voiced, 1, 0.4)[::2]
        notes_trust = np.interp(places[::2], np.arange(len(self._trust)), self._trust)
        return Clip("words", audio.astype(np.float32), midi * voiced[::2], trust, plan.notes, notes_trust)
