"""Puts onsets on a grid of bars while following the tempo.

A beam search. Each hypothesis is a place in the bar, with a Kalman filter for the time of that place and
the length of a tick. The next onset costs what its rhythm costs to read, plus how far off the beat it is.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.model.metre import QUARTER, Metre
from intona.notation.rhythm_prior import TABLE_BARS, closing_costs, opening_costs, repetition_gain, step_costs

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

_METRE_COSTS = {Metre(4, 4): 0.0, Metre(3, 4): 0.5, Metre(2, 4): 1.5, Metre(6, 8): 1.0}
_ONSETS_FOR_METRE = 160
_USUAL_BPM = 104.0
_USUAL_COMPOUND_BPM = 72.0
_TEMPO_SPREAD = 0.22
"""Of the tempo's logarithm, among tunes."""
_TEMPO_STEP = 0.04
_ONSET_SPREAD_S = 0.028
_STRAY_SPREAD_S = 0.09
_STRAY_CHANCE = 0.06
_PAUSE_SPREAD_S = 0.25
_PAUSE_CHANCES = (0.004, 0.2)
"""That the count is lost between two notes: if they touch, and if there is time to breathe."""
_BREATH_S = 0.3
_PHASE_WANDER_S = 0.018
"""In one second; it grows with the root of time, as does the tempo's."""
_TEMPO_WANDER = 0.014
_BEAM = 250
_BEAM_COST = 16.0


class Onsets(NamedTuple):
    """`silences_s` is the time without sound before each onset. `together` is the chance that two are one."""

    times_s: Floats
    silences_s: Floats
    pitches: Floats
    together: float


@dataclass(frozen=True)
class Rhythm:
    """For each onset, its tick from the first bar line and the length of a tick there."""

    metre: Metre
    ticks: Integers
    tick_s: Floats
    cost: float


class _Beam(NamedTuple):
    """One entry for each hypothesis. The last three are the filter's covariance."""

    cost: Floats
    tick: Integers
    time_s: Floats
    tick_s: Floats
    time_variance: Floats
    covariance: Floats
    tempo_variance: Floats


def find_rhythm(onsets: Onsets, metre: Metre | None = None, bpm: float | None = None) -> Rhythm:
    """Needs at least one onset. The metre is chosen on the opening, so that time grows linearly."""
    if metre is None:
        times_s, silences_s, pitches = (column[:_ONSETS_FOR_METRE] for column in onsets[:3])
        opening = Onsets(times_s, silences_s, pitches, onsets.together)
        trials = [_search(opening, metre, bpm) for metre in _METRE_COSTS]
        best = min(trials, key=lambda rhythm: _metre_cost(rhythm, opening))
        if len(best.ticks) == len(onsets.times_s):
            return best
        metre = best.metre
    return _search(onsets, metre, bpm)


def _metre_cost(rhythm: Rhythm, onsets: Onsets) -> float:
    repeats = repetition_gain(rhythm.metre, rhythm.ticks.tolist(), onsets.pitches.tolist())
    return rhythm.cost + _METRE_COSTS[rhythm.metre] - repeats


def _search(onsets: Onsets, metre: Metre, bpm: float | None) -> Rhythm:
    tracker = _Tracker(metre, bpm, onsets.together)
    beam = tracker.start(onsets.times_s[0])
    trail = [(beam.tick, beam.tick, beam.tick_s)]
    for time_s, silence_s in zip(onsets.times_s[1:], onsets.silences_s[1:], strict=True):
        beam, parents = tracker.advance(beam, time_s, silence_s)
        trail.append((parents, beam.tick, beam.tick_s))
    costs = beam.cost + closing_costs(metre)[tracker.place(beam.tick)]
    best = int(costs.argmin())
    ticks, tick_s = np.empty(len(trail), np.intp), np.empty(len(trail))
    for index in reversed(range(len(trail))):
        best, ticks[index], tick_s[index] = (column[best] for column in trail[index])
    return Rhythm(metre, ticks, tick_s, float(costs.min()))


class _Tracker:
    def __init__(self, metre: Metre, bpm: float | None, together: float) -> None:
        self._metre = metre
        self._places = np.array(list(metre.levels))
        self._step_costs = step_costs(metre)
        self._together = together
        self._is_given = bpm is not None
        if bpm is not None:
            self._usual_tick_s = 60 / bpm / metre.beat_ticks
        elif metre.is_compound:
            self._usual_tick_s = 60 / _USUAL_COMPOUND_BPM / metre.beat_ticks
        else:
            self._usual_tick_s = 60 / _USUAL_BPM / QUARTER
        self._tempo_spread = _TEMPO_STEP if self._is_given else _TEMPO_SPREAD

    def place(self, tick: Integers) -> Integers:
        return np.searchsorted(self._places, tick % self._metre.bar_ticks)

    def start(self, time_s: float) -> _Beam:
        reach = 3.3 * self._tempo_spread // (2 * _TEMPO_STEP)
        tempo, place = np.meshgrid(2 * _TEMPO_STEP * np.arange(-reach, reach + 1), range(len(self._places)))
        cost = 0.5 * (tempo.ravel() / self._tempo_spread) ** 2 + opening_costs(self._metre)[place.ravel()]
        tick_s = self._usual_tick_s * np.exp(tempo.ravel())
        ones = np.ones_like(cost)
        return _Beam(
            cost,
            self._places[place.ravel()],
            time_s * ones,
            tick_s,
            _ONSET_SPREAD_S**2 * ones,
            0 * ones,
            (_TEMPO_STEP * tick_s) ** 2,
        )

    def advance(self, beam: _Beam, time_s: float, silence_s: float) -> tuple[_Beam, Integers]:
        """The hypotheses after one more onset, and the index of each one's parent."""
        parents, steps, cost = self._candidates(beam, time_s, silence_s)
        old = _Beam._make(column[parents] for column in beam)
        new = self._filter(old, steps, time_s, silence_s)
        new = new._replace(cost=new.cost + cost)
        kept = self._survivors(new)
        return _Beam._make(column[kept] for column in new), parents[kept]

    def _candidates(self, beam: _Beam, time_s: float, silence_s: float) -> tuple[Integers, Integers, Floats]:
        """Each parent with each place of the bar within reach: the step in ticks, and its rhythm's cost."""
        bar = self._metre.bar_ticks
        expected = ((time_s - beam.time_s) / beam.tick_s)[:, None]
        within_bar = (self._places - beam.tick[:, None]) % bar
        bars = np.maximum(np.rint((expected - within_bar) / bar), 0).astype(np.intp)
        steps = within_bar + bars * bar
        reach = 0.25 * expected + (0.3 + silence_s) / beam.tick_s[:, None] + QUARTER / 4
        parents, places = np.nonzero(np.abs(steps - expected) < reach)
        origins = self.place(beam.tick)[parents]
        cost = self._step_costs[origins, places, np.minimum(bars[parents, places], TABLE_BARS - 1)]
        steps = steps[parents, places]
        return parents, steps, np.where(steps == 0, -np.log(self._together), cost)

    def _filter(self, old: _Beam, steps: Integers, time_s: float, silence_s: float) -> _Beam:
        """Predict each hypothesis `steps` ticks on, and correct it by the onset."""
        elapsed_s = steps * old.tick_s
        error_s = time_s - old.time_s - elapsed_s
        covariance = old.covariance + steps * old.tempo_variance
        time_variance = old.time_variance + steps * (old.covariance + covariance)
        time_variance += _PHASE_WANDER_S**2 * elapsed_s
        tempo_variance = old.tempo_variance + (_TEMPO_WANDER * old.tick_s) ** 2 * np.minimum(elapsed_s, 10)

        # The onset is on the beat, or strays by itself, or follows a pause that moves all later beats.
        pause_chance = np.interp(silence_s, (0, _BREATH_S), _PAUSE_CHANCES)
        chances = np.array([1 - _STRAY_CHANCE - pause_chance, _STRAY_CHANCE, pause_chance])
        noises = np.array([_ONSET_SPREAD_S, _STRAY_SPREAD_S, _ONSET_SPREAD_S]) ** 2
        pauses = np.array([0, 0, _PAUSE_SPREAD_S + 0.2 * silence_s]) ** 2
        variances = time_variance + (noises + pauses)[:, None]
        costs = 0.5 * (error_s**2 / variances + np.log(2 * np.pi * variances)) - np.log(chances)[:, None]
        kind = costs.argmin(axis=0)
        time_variance += pauses[kind]
        weight = (steps > 0) / (time_variance + noises[kind])

        tick_s = old.tick_s + covariance * weight * error_s
        limit = 1.25 if self._is_given else 2.5
        return _Beam(
            old.cost + costs.min(axis=0),
            old.tick + steps,
            old.time_s + elapsed_s + time_variance * weight * error_s,
            np.clip(tick_s, self._usual_tick_s / limit, self._usual_tick_s * limit),
            time_variance * (1 - time_variance * weight),
            covariance * (1 - time_variance * weight),
            tempo_variance - covariance**2 * weight,
        )

    def _survivors(self, beam: _Beam) -> Integers:
        """The best hypothesis for each place in the bar and each tempo, best first."""
        close = np.flatnonzero(beam.cost <= beam.cost.min() + _BEAM_COST)
        close = close[beam.cost[close].argsort()]
        tempo = np.rint(np.log(beam.tick_s[close]) / _TEMPO_STEP).astype(np.intp)
        bar = self._metre.bar_ticks
        _, first = np.unique(tempo * bar + beam.tick[close] % bar, return_index=True)
        return close[np.sort(first)[:_BEAM]]
