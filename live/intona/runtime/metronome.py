"""The tempo that a performance keeps to, and the beep that marks it."""

from typing import NamedTuple

import numpy as np

from intona.model.metre import Metre, check_bpm, parse_metre
from intona.model.units import Samples

_BEEP_S, _BEEP_ATTACK_S, _BEEP_DECAY_S = 0.02, 0.001, 0.003


class Metronome(NamedTuple):
    bpm: float = 120.0
    metre: Metre = Metre()

    @classmethod
    def of(cls, bpm: float | None, time: str | None) -> "Metronome":
        """From what the user gave. What is missing is as in a MIDI file that states nothing."""
        return cls(120.0 if bpm is None else check_bpm(bpm), Metre() if time is None else parse_metre(time))

    @property
    def beat_s(self) -> float:
        return 60 / self.bpm

    @property
    def beats_per_bar(self) -> int:
        return int(self.metre.bar_quarters / self.metre.beat_quarters)

    @property
    def quarter_s(self) -> float:
        return self.beat_s / float(self.metre.beat_quarters)


def beep(sample_rate: int, accented: bool = False) -> Samples:
    """Too short and too high for a microphone that hears it to take it for a sung note."""
    time_s = np.arange(round(_BEEP_S * sample_rate)) / sample_rate
    f0_hz, peak = (5600, 0.4) if accented else (5000, 0.2)
    # A sudden start spreads down among a voice's partials, where it is heard as a consonant.
    envelope = np.minimum(time_s / _BEEP_ATTACK_S, 1) * np.exp(-time_s / _BEEP_DECAY_S)
    return (peak * envelope * np.sin(2 * np.pi * f0_hz * time_s)).astype(np.float32)
