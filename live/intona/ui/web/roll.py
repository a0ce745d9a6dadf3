"""What the browser's roll draws, as JSON. `modules/roll-painting.js` has the same types."""

from typing import Literal

import msgspec
import numpy as np

from intona.model.names import note_name
from intona.model.note import HELD, Kind
from intona.model.take import Contour
from intona.model.text import plain
from intona.review.notes import Grade

DrawnKind = Literal["golden", "rap", "freestyle"]

DRAWN_KINDS: dict[Kind, DrawnKind] = {
    Kind.GOLDEN: "golden",
    Kind.GOLDEN_RAP: "golden",
    Kind.RAP: "rap",
    Kind.FREESTYLE: "freestyle",
}


class RollNote(msgspec.Struct, frozen=True, omit_defaults=True):
    """`fill` is the share of it that was hit, and `label` what a screen reader says of it."""

    onset_s: float
    offset_s: float
    key: float
    word: str = ""
    part: int = 0
    grade: Grade | None = None
    fill: float | None = None
    kind: DrawnKind | None = None
    label: str = ""


class RollContour(msgspec.Struct, frozen=True):
    """`midi` is 0 where nobody sings."""

    times_s: list[float]
    midi: list[float]
    part: int = 0

    @classmethod
    def of(cls, contour: Contour, a4_hz: float, part: int = 0) -> "RollContour":
        """Of each silence, only the first frame is kept."""
        is_voiced = contour.f0_hz > 0
        is_kept = is_voiced | np.roll(is_voiced, 1)
        midi = np.zeros(len(is_voiced))
        midi[is_voiced] = contour.voiced(a4_hz)[1]
        return cls(contour.times_s[is_kept].round(3).tolist(), midi[is_kept].round(2).tolist(), part)


class Mark(msgspec.Struct, frozen=True):
    """A bar, or a passage to loop."""

    label: str
    start_s: float
    end_s: float


def key_names(*, flats: bool = False, solfege: bool = False) -> list[str]:
    """For all of MIDI's keys."""
    return [note_name(key, flats=flats, solfege=solfege) for key in range(128)]


def time_text(time_s: float) -> str:
    """As the player's clock shows it: 1:05.3."""
    minutes, tenths = divmod(round(10 * max(time_s, 0)), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def word_of(syllable: str) -> str:
    return plain(syllable).replace(HELD, "").strip()
