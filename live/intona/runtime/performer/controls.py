"""What can be changed while playing."""

from typing import NamedTuple

from intona.config.melody import Response
from intona.config.tuning import TuningConfig


class Controls(NamedTuple):
    tuning: TuningConfig
    """With the scale that notes are locked to, if any."""
    response: Response
    octave: int = 0
    is_muted: bool = False

    @property
    def is_locked(self) -> bool:
        return bool(self.tuning.key or self.tuning.scale)

    @property
    def keys_are_chosen(self) -> bool:
        """A scale or a tuning method chooses the keys. To bend all the way to the voice would undo that."""
        return self.is_locked or self.tuning.method not in (None, "fixed")
