"""The music as it stands after some edits. These structs are stored, so their fields are a file format."""

from collections.abc import Iterable, Sequence
from dataclasses import replace as replace_field
from fractions import Fraction
from itertools import groupby

import msgspec
from msgspec.structs import replace

from intona.model.metre import Metre, parse_metre
from intona.model.note import Kind, PartNote
from intona.model.piece import Part, Phrase, Piece
from intona.model.scales import Key, parse_key
from intona.model.timeline import ZERO, Changes, Timeline
from intona.notation.settings import NotationSettings


class Note(msgspec.Struct, frozen=True, omit_defaults=True):
    """As a `PartNote`, with a number that outlives edits. One with no `start` is left off the staves.

    A note that `is_meant` was touched by the user, so it is never taken for talk or a slide.
    """

    id: int
    part: int
    onset_s: float
    offset_s: float
    key: int
    syllable: str = ""
    kind: Kind = Kind.PLAIN
    cents: float = 0.0
    level_db: float | None = None
    starts_line: bool = False
    is_meant: bool = False
    start: Fraction | None = None
    end: Fraction | None = None

    @property
    def duration_s(self) -> float:
        return self.offset_s - self.onset_s

    def in_model(self) -> PartNote:
        # A table that gave a pitch nearer to another key would be read as edited there.
        cents = self.cents if abs(self.cents) < 50 else 0.0
        return PartNote(
            *(self.onset_s, self.offset_s, self.key, self.syllable, self.kind, cents, self.level_db),
            start=self.start,
            end=self.end,
        )


class Heading(msgspec.Struct, frozen=True):
    """What the user said of the whole. None leaves it to be guessed. `gap_s` is a song's beat 0."""

    title: str
    artist: str = ""
    key: str | None = None
    bpm: float | None = None
    time: str | None = None
    downbeat_s: float | None = None
    gap_s: float = 0.0

    @property
    def settings(self) -> NotationSettings:
        return NotationSettings(self.bpm, self.time, downbeat_s=self.downbeat_s)


class Reading(msgspec.Struct, frozen=True):
    """How the notation read the music: a `Timeline` on the recording's clock, and one `bpm` in one `time`."""

    bpm: float = 100.0
    time: str = "4/4"
    tempos: Changes[float] = ((ZERO, 100.0),)
    metres: Changes[tuple[int, int]] = ((ZERO, (4, 4)),)
    keys: Changes[str] = ((ZERO, "C major"),)
    start_s: float = 0.0
    pickup: Fraction = ZERO


class Work(msgspec.Struct, frozen=True):
    """`notes` are in order of part, and then of time. In one part they do not overlap."""

    heading: Heading
    reading: Reading = Reading()
    notes: tuple[Note, ...] = ()

    @property
    def metre(self) -> Metre:
        return parse_metre(self.reading.time)

    @property
    def key(self) -> Key:
        return parse_key(self.heading.key or self.reading.keys[0][1])

    def timeline(self) -> Timeline:
        reading = self.reading
        keys = ((ZERO, self.heading.key),) if self.heading.key else reading.keys
        return Timeline(
            reading.tempos,
            tuple((beat, Metre(*metre)) for beat, metre in reading.metres),
            tuple((beat, parse_key(name)) for beat, name in keys),
            reading.start_s,
            reading.pickup,
        )

    def of_part(self, part: int) -> list[Note]:
        return [note for note in self.notes if note.part == part]

    def with_part(self, part: int, notes: Iterable[Note]) -> "Work":
        return self.with_notes([*(note for note in self.notes if note.part != part), *notes])

    def with_notes(self, notes: Iterable[Note]) -> "Work":
        ordered = sorted(notes, key=lambda note: (note.part, note.onset_s, note.offset_s, note.id))
        return replace(self, notes=tuple(ordered))

    def sung(self, names: Sequence[str]) -> Piece:
        """Every note at its own time, at one tempo."""
        metre = self.metre
        tempo = float(self.reading.bpm * metre.beat_quarters)
        timeline = Timeline(((ZERO, tempo),), ((ZERO, metre),), ((ZERO, self.key),))
        piece = self._piece([part_of(name, self.of_part(part)) for part, name in enumerate(names)], timeline)
        return piece.map_notes(lambda note: replace_field(note, start=None, end=None))

    def written(self, names: Sequence[str]) -> Piece:
        parts = [part_of(name, self.of_part(part), is_written=True) for part, name in enumerate(names)]
        return self._piece(parts, self.timeline())

    def _piece(self, parts: Sequence[Part], timeline: Timeline) -> Piece:
        return Piece(self.heading.title, tuple(parts), timeline, artist=self.heading.artist)


def part_of(name: str, notes: Sequence[Note], *, is_written: bool = False) -> Part:
    """In lines. With `is_written`, only the notes that are on the staves."""
    line, numbered = 0, []
    for note in notes:
        line += note.starts_line
        if note.start is not None or not is_written:
            numbered.append((line, note.in_model()))
    lines = groupby(numbered, lambda each: each[0])
    return Part(name, tuple(Phrase(tuple(note for _, note in run)) for _, run in lines))


def notes_of(part: Part, index: int, first_id: int, *, is_meant: bool) -> list[Note]:
    placed = [(note, place == 0) for phrase in part.phrases for place, note in enumerate(phrase.notes)]
    return [
        Note(
            *(id, index, float(note.onset_s), float(note.offset_s), int(note.key), note.syllable, note.kind),
            round(float(note.cents), 1),
            None if note.level_db is None else round(float(note.level_db), 1),
            starts_line,
            is_meant,
            note.start,
            note.end,
        )
        for id, (note, starts_line) in enumerate(placed, first_id)
    ]
