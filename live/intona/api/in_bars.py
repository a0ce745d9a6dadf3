"""The key, tempo and metre of a transcription or a score."""

from abc import ABC, abstractmethod

from intona.formats.bars import bars_of
from intona.model.metre import Metre
from intona.model.piece import Piece
from intona.model.timeline import ZERO


class InBars(ABC):
    """Each is as `save` takes it, at the first note; None if there are no notes."""

    @property
    @abstractmethod
    def _printed(self) -> Piece:
        """As the page would have it."""

    @property
    def key(self) -> str | None:
        """Such as "G major"."""
        key = self._printed.timeline.key_at(ZERO)
        return key.name if key and self._has_notes else None

    @property
    def bpm(self) -> float | None:
        """It counts the metre's beats, which in 6/8 are dotted quarters."""
        timeline = self._printed.timeline
        quarters = float(self._metre.beat_quarters)
        return round(timeline.tempo_at(ZERO) / quarters, 3) if self._has_notes else None

    @property
    def time(self) -> str | None:
        """The metre, such as "3/4"."""
        return self._metre.name if self._has_notes else None

    @property
    def pickup(self) -> float | None:
        """The beats from the first note to a bar line."""
        starts = [note.start or ZERO for part in self._printed.all_parts for note in part.notes[:1]]
        if not starts:
            return None
        ahead = self._printed.timeline.bar_at(min(starts)).end - min(starts)
        return float(ahead % self._metre.bar_quarters / self._metre.beat_quarters)

    @property
    def _metre(self) -> Metre:
        return bars_of(self._printed)[0].metre

    @property
    def _has_notes(self) -> bool:
        return any(part.notes for part in self._printed.all_parts)
