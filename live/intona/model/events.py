"""What the engine emits.

Live events (`Pitch`, `NoteOn`, `NoteOff`) come within a few frames and are never taken back.
Settled events (`SettledPitch`, `Note`) come a few hundred milliseconds later, with hindsight.
"""

import msgspec

VOICE, OTHER = "voice", "other"


class Event(msgspec.Struct, frozen=True, kw_only=True, gc=False, tag_field="event"):
    """`time_s` is where in the audio it happened; `decided_s`, how much audio it took to tell."""

    time_s: float
    decided_s: float
    part: str = VOICE


class Pitch(Event, frozen=True, kw_only=True, tag="pitch"):
    """One frame of the live contour. `f0_hz` is 0 where nobody sings; `level_db` is RMS re full scale."""

    f0_hz: float
    confidence: float
    level_db: float


class NoteOn(Event, frozen=True, kw_only=True, tag="note_on"):
    """A key to play now. `midi` is the sung pitch behind it, with decimals."""

    key: int
    midi: float
    level_db: float


class NoteOff(Event, frozen=True, kw_only=True, tag="note_off"):
    """The end of the part's sounding key. Each `NoteOn` gets exactly one, before the next."""

    key: int


class SettledPitch(Event, frozen=True, kw_only=True, tag="settled_pitch"):
    """One frame of the settled contour. `f0_hz` is 0 where nobody sings."""

    f0_hz: float


class Note(Event, frozen=True, kw_only=True, tag="note"):
    """A finished note, from `time_s` to `offset_s`: `midi` as sung, `key` as labelled."""

    offset_s: float
    key: int
    midi: float
    level_db: float
