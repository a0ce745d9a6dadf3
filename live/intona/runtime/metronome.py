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


def beep(sample_rate: int, accented: bool = False, counts_in: bool = False) -> Samples:
    """Too short and too high for a microphone that hears it to take it for a sung note.

    A sudden start spreads over all frequencies. In the count-in, the echo canceller learns the room from
    that. Under a voice, it would be heard as a consonant.
    """
    time_s = np.arange(round(_BEEP_S * sample_rate)) / sample_rate
    f0_hz, peak = (4500, 0.3) if counts_in else (5600, 0.4) if accented else (5000, 0.2)
    envelope = np.exp(-time_s / _BEEP_DECAY_S) * (1 if counts_in else np.minimum(time_s / _BEEP_ATTACK_S, 1))
    return (peak * envelope * np.sin(2 * np.pi * f0_hz * time_s)).astype(np.float32)
