"""The tempo that a performance keeps to."""

from typing import NamedTuple

from intona.model.metre import Metre, check_bpm, parse_metre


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
