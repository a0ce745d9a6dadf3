"""Measuring the room's noise, and the delay from loudspeaker to microphone, with a few sweeps.

Each sweep is found by cross-correlation with a whitened spectrum, which gives a sharp peak through any
loudspeaker. The delay is that of the first strong peak, not the highest: a wall can be louder than the
direct path. Sweeps come at uneven intervals and must agree, so that no noise is taken for one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from intona.devices.audio.playback import Playback
from intona.devices.audio.ring import Block, Cursor
from intona.devices.audio.source import Source
from intona.model.units import Samples, power_to_db
from intona.runtime.calibration import MAX_ROUND_TRIP_MS, Calibration, load_calibration, save_calibration

_NOISE_S = (0.3, 1.3)  # devices click as they open
_STARTS_S = (1.5, 2.53, 3.61, 4.75)
_SWEEP_S = 0.3
_SWEEP_HZ = (300.0, 7000.0)
_SWEEP_PEAK = 0.25
_LEAST_PROMINENCE = 7.0  # over the median of the envelope; noise alone reaches about 4
_FIRST_PEAK_SHARE = 0.4
_AGREEMENT_S = 0.001
_FEWEST_AGREEING = 3

DURATION_S = _STARTS_S[-1] + _SWEEP_S + MAX_ROUND_TRIP_MS / 1000
NOISY_DB = -45.0


@dataclass(frozen=True)
class Measurement:
    """`delay_s` is None unless most sweeps agree on it; `delays_s` has that of each sweep that was heard."""

    noise_db: float
    delay_s: float | None
    delays_s: tuple[float, ...]
    is_silent: bool

    def why_no_delay(self) -> str:
        if len(self.delays_s) < 2 or max(self.delays_s) - min(self.delays_s) < 2 * _AGREEMENT_S:
            return (
                "the microphone did not hear the sweeps. Turn the speakers up or hold the headphones "
                "against it, and switch off any echo cancellation."
            )
        delays = ", ".join(f"{1000 * delay_s:.0f}" for delay_s in self.delays_s)
        return f"the delay would not hold still ({delays} ms). Close other programs, and try again."


class Probing:
    """Plays the probe, and keeps the input until `extra_s` after its end. To iterate over it runs it."""

    def __init__(self, source: Source, extra_s: float = 0) -> None:
        self._source, self.duration_s = source, DURATION_S + extra_s
        self._blocks: list[Block] = []

    def __iter__(self) -> Iterator[float]:
        """The time so far, after each block."""
        source = self._source
        playback, cursor = Playback(source), Cursor(source.heard, source.heard.capacity)
        playback.queue(probe(source.sample_rate), at_s=0.0)
        playback.start()
        source.start()
        going = True
        while going and cursor.position < self.duration_s * source.sample_rate:
            going = source.wait()
            playback.refill()
            lost, block = cursor.take()
            self._blocks.append(np.pad(block, ((lost, 0), (0, 0))))
            yield cursor.position / source.sample_rate

    @property
    def heard(self) -> Samples:
        """The loudest input."""
        heard = np.nan_to_num(np.concatenate(self._blocks), posinf=0, neginf=0)
        return heard[:, heard.var(axis=0).argmax()]


def play_and_record(
    source: Source, extra_s: float = 0, after_sweeps: Callable[[], None] | None = None
) -> Samples:
    for time_s in (probing := Probing(source, extra_s)):
        if after_sweeps and time_s >= DURATION_S:
            after_sweeps()
            after_sweeps = None
    return probing.heard


def keep(found: Measurement, source: Source) -> Calibration:
    """Save it for these devices. Where it found no delay, the earlier one stays."""
    names = source.name, source.output_name or ""
    earlier = load_calibration(*names)
    kept_ms = earlier.round_trip_ms if earlier else None
    calibration = Calibration(
        input=names[0],
        output=names[1],
        noise_db=round(found.noise_db, 1),
        round_trip_ms=kept_ms if found.delay_s is None else round(1000 * found.delay_s, 2),
    )
    save_calibration(calibration)
    return calibration


def quiet_part(heard: Samples, sample_rate: int) -> Samples:
    return heard[round(_NOISE_S[0] * sample_rate) : round(_NOISE_S[1] * sample_rate)]


def probe(sample_rate: int) -> Samples:
    """What to play: a silence, then the sweeps."""
    sweep = _sweep(sample_rate)
    samples = np.zeros(round(DURATION_S * sample_rate), np.float32)
    for start_s in _STARTS_S:
        samples[round(start_s * sample_rate) :][: len(sweep)] = sweep
    return samples


def measure(heard: Samples, sample_rate: int) -> Measurement:
    """`heard` is what came in while `probe` went out, from the same first sample."""
    heard = np.nan_to_num(heard, posinf=0, neginf=0)
    quiet = quiet_part(heard, sample_rate)
    # The median of tenths of a second, so that one cough is not the room.
    power = float(np.median([part.var() for part in np.array_split(quiet, 10)]))
    noise_db = power_to_db(power)
    found = (_delay_s(heard[round(start_s * sample_rate) :], sample_rate) for start_s in _STARTS_S)
    delays_s = [delay_s for delay_s in found if delay_s is not None]
    groups = ([other for other in delays_s if abs(other - one) <= _AGREEMENT_S] for one in delays_s)
    agreeing = max(groups, key=len, default=[])
    delay_s = float(np.median(agreeing)) if len(agreeing) >= _FEWEST_AGREEING else None
    return Measurement(noise_db, delay_s, tuple(delays_s), is_silent=not heard.any())


def _band_hz(sample_rate: int) -> tuple[float, float]:
    return _SWEEP_HZ[0], min(_SWEEP_HZ[1], 0.45 * sample_rate)


def _sweep(sample_rate: int) -> Samples:
    """Exponential, so that distortion in the loudspeaker does not pile up at one delay."""
    low_hz, high_hz = _band_hz(sample_rate)
    time_s = np.arange(round(_SWEEP_S * sample_rate)) / sample_rate
    growth = math.log(high_hz / low_hz) / _SWEEP_S
    fade = np.minimum(np.minimum(time_s, _SWEEP_S - time_s) / 0.02, 1)
    sweep = _SWEEP_PEAK * fade * np.sin(2 * np.pi * low_hz * np.expm1(growth * time_s) / growth)
    return sweep.astype(np.float32)


def _delay_s(heard: Samples, sample_rate: int) -> float | None:
    sweep = _sweep(sample_rate)
    lags = MAX_ROUND_TRIP_MS * sample_rate // 1000
    size = 1 << (lags + 2 * len(sweep)).bit_length()
    cross = np.fft.rfft(heard[: lags + len(sweep)], size) * np.fft.rfft(sweep, size).conj()
    hz = np.fft.rfftfreq(size, 1 / sample_rate)
    low_hz, high_hz = _band_hz(sample_rate)
    taper = np.sin(np.pi * np.clip((hz - low_hz) / (high_hz - low_hz), 0, 1))
    # Whitened in bands of 100 Hz. Bin by bin, an echo would gain a twin ahead of the direct sound.
    bins = round(100 / hz[1])
    level = np.sqrt(np.convolve(np.abs(cross) ** 2, np.ones(bins), "same"))
    # Positive frequencies alone give the envelope, whatever the loudspeaker's phase or polarity.
    envelope = np.abs(np.fft.ifft(taper * cross / (level + 1e-20), size))[:lags]
    threshold = _LEAST_PROMINENCE * np.median(envelope)
    if envelope.max() <= threshold:
        return None
    first = int(np.argmax(envelope >= max(_FIRST_PEAK_SHARE * envelope.max(), threshold)))
    return (first + int(envelope[first : first + sample_rate // 2000].argmax())) / sample_rate
