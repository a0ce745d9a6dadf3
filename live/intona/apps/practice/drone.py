"""A drone to tune against, and taking it out of the microphone again."""

from collections.abc import Callable

import numpy as np

from intona.dsp.echo import EchoCanceller
from intona.model.units import Samples, midi_to_hz

_LOOP_S = 2.0
_HARMONICS = (
    1.0,
    0.7,
    0.45,
    0.3,
    0.15,
    0.1,
)  # enough for a small loudspeaker, and for fifths to beat against
_RMS = 0.04


def drone(midi: float, sample_rate: int) -> Samples:
    """A whole number of periods, so that it loops without a click."""
    f0_hz = midi_to_hz(midi)
    periods = round(_LOOP_S * f0_hz)
    phase = np.linspace(0, 2 * np.pi * periods, round(periods * sample_rate / f0_hz), endpoint=False)
    tone = np.zeros(len(phase))
    for number, amplitude in enumerate(_HARMONICS, start=1):
        if number * f0_hz < sample_rate / 2:
            tone += amplitude * np.sin(number * phase + number**2)
    return (_RMS * tone / tone.std()).astype(np.float32)


def drone_remover(sample_rate: int, round_trip_s: float) -> Callable[[Samples, Samples], Samples]:
    """From what was heard and what was played, each (n, channels), to the voice alone."""
    canceller = EchoCanceller(sample_rate, round_trip_s)
    return lambda heard, played: canceller.push(heard.mean(axis=1), played)
