"""The key in which a song suits a voice."""

import numpy as np

from intona.apps.history.database import latest_range
from intona.model.errors import IntonaError
from intona.model.piece import Part

_SEMITONE_COST = 0.01  # as a share of the song that lies one semitone out of range


def suggest_semitones(part: Part, low: int, high: int) -> int:
    """The least move that keeps the part between these keys, as far as can be, in whichever octave."""
    pitched = [note for note in part.notes if note.kind.is_pitched and note.duration_s > 0]
    if not pitched:
        return 0
    keys, lengths_s = np.array([(note.key, note.duration_s) for note in pitched]).T
    moves = np.arange(-60, 61)
    moved = keys + moves[:, None]
    outside = (np.maximum(low - moved, 0) + np.maximum(moved - high, 0)) @ lengths_s / lengths_s.sum()
    semitones = (moves + 6) % 12 - 6
    return int(semitones[np.argmin(outside + _SEMITONE_COST * np.abs(semitones))])


def key_advice(part: Part, voice_range: tuple[int, int]) -> list[str]:
    """A sentence, unless the song's own key is best."""
    semitones = suggest_semitones(part, *voice_range)
    press = "+" if semitones > 0 else "-"
    return [f"Key {semitones:+d} suits your range better: press {press} to get there."] if semitones else []


def measured_range() -> tuple[int, int] | None:
    """The latest of `intona practice range`. A history in trouble is reported where scores are saved."""
    try:
        found = latest_range()
    except IntonaError:
        return None
    return (found.low, found.high) if found else None
