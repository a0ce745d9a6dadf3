"""Reference sounds: a drone to tune against, and a metronome's click."""

import numpy as np

from intona.model.units import Samples, midi_to_hz

_LOOP_S = 2.0
# Enough for a small loudspeaker, and for fifths to beat against.
_HARMONICS = (1.0, 0.7, 0.45, 0.3, 0.15, 0.1)
_DRONE_RMS = 0.04
_CLICK_S, _CLICK_DECAY_S = 0.02, 0.003


def drone(midi: float, sample_rate: int) -> Samples:
    """A whole number of periods, so that it loops without a click. `midi` is at A440."""
    f0_hz = midi_to_hz(midi)
    periods = round(_LOOP_S * f0_hz)
    phase = np.linspace(0, 2 * np.pi * periods, round(periods * sample_rate / f0_hz), endpoint=False)
    tone = np.zeros(len(phase))
    for number, amplitude in enumerate(_HARMONICS, start=1):
        if number * f0_hz < sample_rate / 2:
            tone += amplitude * np.sin(number * phase + number**2)
    return (_DRONE_RMS * tone / tone.std()).astype(np.float32)


def click(sample_rate: int, accented: bool = False) -> Samples:
    """Too short and too high for a microphone that hears it to take it for a sung note."""
    time_s = np.arange(round(_CLICK_S * sample_rate)) / sample_rate
    f0_hz, peak = (3200, 0.5) if accented else (2400, 0.3)
    return (peak * np.sin(2 * np.pi * f0_hz * time_s) * np.exp(-time_s / _CLICK_DECAY_S)).astype(np.float32)
