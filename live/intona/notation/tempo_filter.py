"""A Kalman filter for the time of a place in the music and the length of a tick there.

An onset is on time, or strays by itself, or starts a new tempo, or follows a pause that moves all later
beats. This is Cemgil and Kappen's switching state-space model, with those kinds of onset added.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from intona.dsp.kernel import kernel

# numba would compile a function anew for each plain int that it is called with.
ON_TIME, STRAY, NEW_TEMPO, PAUSE = cast(list[int], np.arange(4, dtype=np.intp))
_HOME_FOLLOWS_S = 8.0
_PATIENCE_S, _LONGEST_WAIT_S = 0.5, 2.0


class Timing(NamedTuple):
    """How strictly a singer keeps time. A wander is a spread after one second, and grows with its root.

    Amateurs do not wait out a long note or a rest: `haste` is the share of its `wait_s` that they skip.
    `held_tempo_spread` is how far the tempo strays from one that the user gave, and 0 if none was given.
    """

    spread_s: float
    stray_spread_s: float
    stray_chance: float
    phase_wander_s: float
    tempo_wander: float
    new_tempo_spread: float
    new_tempo_chance: float
    pause_chance: float
    pause_chance_after_breath: float
    haste: float = 0.0
    haste_spread: float = 0.0
    held_tempo_spread: float = 0.0


class Clock(NamedTuple):
    """The estimate and its covariance. `home_tick_s` is the tempo that a ritardando comes back to."""

    time_s: float
    tick_s: float
    time_variance: float
    covariance: float
    tick_variance: float
    home_tick_s: float


@kernel
def kind_chance(timing: Timing, kind: int, breath: float) -> float:
    """`breath` goes from 0 to 1 with the time that there was to breathe before the onset."""
    pause = timing.pause_chance + breath * (timing.pause_chance_after_breath - timing.pause_chance)
    on_time = 1 - timing.stray_chance - timing.new_tempo_chance - pause
    return (on_time, timing.stray_chance, timing.new_tempo_chance, pause)[kind]


@kernel
def wait_s(step_s: float) -> float:
    return min(max(step_s - _PATIENCE_S, 0.0), _LONGEST_WAIT_S)


@kernel
def predict(clock: Clock, timing: Timing, kind: int, step: float) -> tuple[Clock, float]:
    """The clock `step` ticks on, and the variance of an onset there."""
    tick_s, tick_variance = clock.tick_s, clock.tick_variance
    if kind == NEW_TEMPO:
        tick_variance += (timing.new_tempo_spread * tick_s) ** 2
    elapsed_s = step * tick_s
    wander = (timing.tempo_wander * tick_s) ** 2 * min(elapsed_s, 10.0)
    covariance = clock.covariance + step * tick_variance
    time_variance = clock.time_variance + step * (clock.covariance + covariance)
    time_variance += timing.phase_wander_s**2 * elapsed_s + wander * step**2 / 3
    time_variance += (timing.haste_spread * wait_s(elapsed_s)) ** 2
    covariance += wander * step / 2
    tick_variance += wander
    if kind == PAUSE:
        time_variance += (0.15 + 0.3 * min(elapsed_s, 3.0)) ** 2
        tick_variance += (tick_s - clock.home_tick_s) ** 2
        tick_s = clock.home_tick_s
    noise_s = timing.stray_spread_s if kind == STRAY else timing.spread_s
    time_s = clock.time_s + elapsed_s - timing.haste * wait_s(elapsed_s)
    ahead = Clock(time_s, tick_s, time_variance, covariance, tick_variance, clock.home_tick_s)
    return ahead, time_variance + noise_s**2


@kernel
def correct(clock: Clock, timing: Timing, variance: float, onset_s: float, elapsed_s: float) -> Clock:
    """The predicted clock once the onset has come, `elapsed_s` after the last."""
    error_s, gain = onset_s - clock.time_s, clock.time_variance / variance
    home_tick_s = clock.home_tick_s
    tick_s = min(
        max(clock.tick_s + clock.covariance / variance * error_s, home_tick_s / 1.5), 2 * home_tick_s
    )
    if timing.held_tempo_spread == 0:
        home_tick_s += (tick_s - home_tick_s) * min(max(elapsed_s, 0.0) / _HOME_FOLLOWS_S, 0.5)
    return Clock(
        clock.time_s + gain * error_s,
        tick_s,
        clock.time_variance * (1 - gain),
        clock.covariance * (1 - gain),
        clock.tick_variance - clock.covariance**2 / variance,
        home_tick_s,
    )


@kernel
def timing_cost(error_s: float, variance: float, kind: int) -> float:
    """A pause lengthens more often than it shortens."""
    skew = 1.0 if kind != PAUSE else 1.5 if error_s > 0 else 0.5
    return 0.5 * (error_s**2 / variance + math.log(2 * math.pi * variance / skew**2))


@kernel
def drift_cost(clock: Clock, timing: Timing, elapsed_s: float) -> float:
    """For staying away from the home tempo, which keeps a misreading from sliding to another."""
    spread = timing.held_tempo_spread if timing.held_tempo_spread else 0.1
    away = min(((clock.tick_s / clock.home_tick_s - 1) / spread) ** 2, 12.0)
    return 0.5 * away * min(max(elapsed_s, 0.0), 1.0) / 3
