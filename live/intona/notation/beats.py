"""A band's beats and bar lines.

Beats are tracked by dynamic programming, as in Ellis (2007), but the period is chosen together with its
multiples. Bar lines go where the harmony changes and the bass plays.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.model.note import PartNote
from intona.notation.band import Pulse
from intona.notation.grid import Grid
from intona.notation.settings import NotationSettings

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

_USUAL_BEAT_S, _BEAT_SPREAD_OCTAVES = 0.5, 0.7
_SLOW_BEAT_S, _OFF_BEAT_FACTOR = 0.6, 1.3
_BEAT_RANGE_S, _COMPOUND_BEAT_RANGE_S = (60 / 200, 60 / 55), (60 / 150, 60 / 36)
_GIVEN_TEMPO_RANGE = 1.05
_EXCERPT_S = 12.0
_THREES_MARGIN = 0.15
_LEAST_PERIODICITY, _LEAST_PERIODICITY_IN_RESTS = 0.07, 0.2
_NOTE_MARGIN_S = 0.2
_FEWEST_BEATS = 8
_TIGHTNESS = 400.0
_BASS_WEIGHT = 0.4
_UNEVEN_BAR_COST = 14.0
_TRIPLE_COST = 2.0


class Beats(NamedTuple):
    """`downbeats` are indices of `times_s`."""

    times_s: Floats
    per_bar: int
    downbeats: Integers


def find_beats(pulse: Pulse, settings: NotationSettings, notes: Sequence[PartNote]) -> Beats | None:
    """None where the band keeps no beat."""
    frames = slice(*np.searchsorted(pulse.times_s, (settings.start_s or 0, settings.end_s or np.inf)))
    flux, grid = pulse.flux[frames], settings.metre and Grid(settings.metre)
    if len(flux) * pulse.frame_s < _FEWEST_BEATS * _BEAT_RANGE_S[0] or not flux.any():
        return None
    strength = _strength(flux, pulse.frame_s)
    counted = grid.counted_beat / grid.beat if grid else 1.0
    given_s = settings.bpm and 60 / settings.bpm / counted
    period, periodicity = _period(strength, pulse.frame_s, given_s, bool(grid and grid.is_compound))
    beats = _track(strength, period) + frames.start
    if periodicity < _LEAST_PERIODICITY or len(beats) < _FEWEST_BEATS:
        return None

    options = {grid.bar // grid.beat: 0.0} if grid else {4: 0.0, 3: _TRIPLE_COST}
    score, found = _bars(pulse, beats, options)
    if period * pulse.frame_s > _SLOW_BEAT_S:
        # At half the drummer's tempo, the snare is the loudest thing, and lies between the beats.
        other_score, other = _bars(pulse, (beats[1:] + beats[:-1]) // 2, options)
        found = other if other_score > _OFF_BEAT_FACTOR * max(score, 0) + _TRIPLE_COST else found
    downbeat_s = settings.downbeat_s
    if settings.pickup is not None:
        downbeat_s = notes[0].onset_s + settings.pickup * counted * period * pulse.frame_s
    if settings.time and downbeat_s is None:  # the user asked for bars of one length
        phase = np.bincount(found.downbeats % found.per_bar).argmax()
        downbeat_s = float(found.times_s.take(phase, mode="clip"))
    return found if downbeat_s is None else _with_downbeat(found.times_s, found.per_bar, downbeat_s)


def keeps_time_in_rests(pulse: Pulse, notes: Sequence[PartNote]) -> bool:
    """Whether a beat goes on where nobody sings, as it does not in noise or in a hall."""
    if len(pulse.flux) * pulse.frame_s < _FEWEST_BEATS * _BEAT_RANGE_S[0] or not pulse.flux.any():
        return False
    strength = _strength(pulse.flux, pulse.frame_s)
    spans_s = [(note.onset_s - _NOTE_MARGIN_S, note.offset_s + _NOTE_MARGIN_S) for note in notes]
    for first, end in np.searchsorted(pulse.times_s, spans_s):
        strength[first:end] = 0
    return _period(strength, pulse.frame_s, None, is_compound=False)[1] > _LEAST_PERIODICITY_IN_RESTS


def _strength(flux: Floats, frame_s: float) -> Floats:
    return (flux - _moving_mean(flux, round(0.5 / frame_s))) / flux.std()


def _bars(pulse: Pulse, beats: Integers, costs: dict[int, float]) -> tuple[float, Beats]:
    """The best bars of those whose beats `costs` counts, and their score."""
    accents = _accents(pulse, beats)
    found = {per_bar: _downbeats(accents, per_bar) for per_bar in costs}
    per_bar = max(costs, key=lambda per_bar: found[per_bar][0] - costs[per_bar])
    return found[per_bar][0], Beats(pulse.times_s[beats], per_bar, found[per_bar][1])


def _moving_mean(values: Floats, width: int) -> Floats:
    return np.convolve(values, np.hanning(width) / np.hanning(width).sum(), "same")


def _period(
    strength: Floats, frame_s: float, given_s: float | None, is_compound: bool
) -> tuple[float, float]:
    """The beat in frames, and the mean autocorrelation at its divisions and multiples."""
    size = min(round(_EXCERPT_S / frame_s), len(strength))
    excerpts = _moving_mean(strength, 7)[: len(strength) // size * size].reshape(-1, size)
    correlation = np.fft.irfft((np.abs(np.fft.rfft(excerpts, 2 * size)) ** 2).sum(axis=0))[:size]
    correlation /= correlation[0] + 1e-12

    def periodicity(periods: Floats) -> Floats:
        def at(*multiples: float) -> Floats:
            return np.mean(
                [np.interp(n * periods, np.arange(size), correlation, right=0) for n in multiples], axis=0
            )

        # Three eighths of a common bar repeat nearly as well as two, so threes must repeat clearly better.
        divided = at(1 / 3) if is_compound else np.maximum(at(1 / 2), at(1 / 3) - _THREES_MARGIN)
        return (divided + at(1) + np.maximum(at(2, 4, 8), at(3, 6, 12) - _THREES_MARGIN / 4)) / 3

    shortest_s, longest_s = _COMPOUND_BEAT_RANGE_S if is_compound else _BEAT_RANGE_S
    if given_s:
        shortest_s, longest_s = given_s / _GIVEN_TEMPO_RANGE, given_s * _GIVEN_TEMPO_RANGE
    periods = np.geomspace(shortest_s, longest_s, 800) / frame_s
    best = periods[periodicity(periods).argmax()]
    octaves = best * np.array([1] if is_compound else [0.5, 1, 2])
    octaves = octaves[(octaves == best) | ((octaves > periods[0]) & (octaves < periods[-1]))]
    usual = np.exp(-0.5 * (np.log2(octaves * frame_s / _USUAL_BEAT_S) / _BEAT_SPREAD_OCTAVES) ** 2)
    return float(octaves[((periodicity(octaves) + 0.1) * usual).argmax()]), float(periodicity(best))


def _track(strength: Floats, period: float) -> Integers:
    """The frames, about a period apart, with the most strength."""
    steps = np.arange(round(period / 1.3), round(period * 1.3) + 1)
    penalties = _TIGHTNESS * np.log(steps / period) ** 2
    scores = np.append(np.zeros(steps[-1]), _moving_mean(strength, 7))
    previous = np.zeros(len(scores), np.intp)
    # No frame of a run this short can follow another of it, so each run is one step.
    for first in range(steps[-1], len(scores), steps[0]):
        frames = np.arange(first, min(first + steps[0], len(scores)))
        options = scores[frames[:, None] - steps] - penalties
        scores[frames] += options.max(axis=1)
        previous[frames] = frames - steps[options.argmax(axis=1)]
    beats = [len(scores) - steps[-1] + int(scores[-steps[-1] :].argmax())]
    while previous[beats[-1]] >= steps[-1]:
        beats.append(previous[beats[-1]])
    return np.array(beats[::-1]) - steps[-1]


def _accents(pulse: Pulse, beats: Integers) -> Floats:
    """For each beat, in standard deviations: how much the harmony changes, and how hard the bass plays."""
    sums = np.cumsum(pulse.chroma - pulse.chroma.mean(axis=1, keepdims=True), axis=0, dtype=float)
    at_beats = sums[
        np.clip(np.searchsorted(pulse.chroma_times_s, pulse.times_s[beats]) - 1, 0, len(sums) - 1)
    ]
    each, change = np.arange(len(beats)), np.zeros(len(beats))
    for reach in (1, 2, 3):
        before = at_beats - at_beats[np.maximum(each - reach, 0)]
        after = at_beats[np.minimum(each + reach, len(beats) - 1)] - at_beats
        change -= (before * after).sum(axis=1) / (
            np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1) + 1e-12
        )
    change[[0, -1]] = change[1:-1].mean()
    bass = _moving_mean(pulse.bass_flux, 9)[beats]
    return _standardised(_standardised(change) + _BASS_WEIGHT * _standardised(bass))


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() + 1e-12)


def _downbeats(accents: Floats, per_bar: int) -> tuple[float, Integers]:
    """By Viterbi over the beat of the bar, with its score. A bar may be cut short, at a cost."""
    scores, bar_ends = np.zeros(per_bar), []
    early = np.where(np.arange(per_bar) == per_bar - 1, 0, _UNEVEN_BAR_COST)
    for accent in accents:
        bar_ends.append(int((scores - early).argmax()))
        scores = np.append((scores - early).max() + accent, scores[:-1])
    downbeats, beat = [], len(accents) - 1 - int(scores.argmax())
    while beat >= 0:
        downbeats.append(beat)
        beat -= bar_ends[beat] + 1
    return float(scores.max()), np.array(downbeats[::-1] or [0], np.intp)


def _with_downbeat(times_s: Floats, per_bar: int, downbeat_s: float) -> Beats:
    """Even bars. A downbeat halfway between two beats shows that the off-beats were tracked."""
    halves_s = np.interp(np.arange(2 * len(times_s) - 1) / 2, np.arange(len(times_s)), times_s)
    beyond_s = downbeat_s - np.clip(downbeat_s, times_s[0], times_s[-1])
    half = round(
        np.interp(downbeat_s, halves_s, np.arange(len(halves_s))) + beyond_s / np.median(np.diff(halves_s))
    )
    times_s = halves_s[half % 2 :: 2]
    return Beats(times_s, per_bar, np.arange(half // 2 % per_bar, max(len(times_s), per_bar), per_bar))
