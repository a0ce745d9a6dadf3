"""What the tuner calls a key."""

from typing import Literal

from intona.model.names import fifths_from, movable_do, note_name
from intona.model.scales import Key

Style = Literal["letters", "solfege", "movable-do"]

_FLATS_BEYOND_THE_SIGNATURE = 4  # in C: C#, Eb, F#, Ab and Bb
_LEADING_NOTE = 11


class Names:
    """A black key is spelled as the key suggests when it is first sung, and keeps that name for the take."""

    def __init__(self, style: Style) -> None:
        self.key: Key | None = None
        self._style = style
        self._is_flat: dict[int, bool] = {}

    def keep(self, key: int) -> None:
        self._is_flat[key % 12] = self._spelled_flat(key)

    def name(self, key: int, octave: bool = True) -> str:
        """Movable do has no octaves, and waits in letters for a key."""
        if self._style == "movable-do" and self.key:
            return movable_do(key, self.key.tonic).capitalize()
        return note_name(key, flats=self._spelled_flat(key), solfege=self._style == "solfege", octave=octave)

    def _spelled_flat(self, key: int) -> bool:
        if key % 12 in self._is_flat:
            return self._is_flat[key % 12]
        scale = self.key or Key()
        if (key - scale.tonic) % 12 == _LEADING_NOTE:
            return scale.tonic_fifths + 5 < 0
        return fifths_from(key, scale.sharps - _FLATS_BEYOND_THE_SIGNATURE) < 0
