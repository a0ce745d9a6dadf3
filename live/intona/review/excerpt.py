"""What is to be sung: a part of a piece, some of its bars, and a tempo."""

import hashlib
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from intona.analysis.notes.key import estimate_key
from intona.model.names import fifths_from
from intona.model.note import HELD, PartNote
from intona.model.piece import Part, Piece
from intona.model.scales import Key
from intona.model.timeline import ZERO

Unit = Literal["bar", "line", "phrase"]
"""What is counted: a score's bars, a song's lines of words, or an exercise's phrases."""

CHOIR = "choir"
EARLY_NOTE_S = 0.04  # a played note may come just before its bar line
_LONGEST_WORD = 8  # notes


class Section(NamedTuple):
    """A bar by its printed number, or a line or a phrase."""

    number: int
    start_s: float
    end_s: float


class Target(NamedTuple):
    """A note to sing. `bar` is an index into the piece's sections, and `phrase` counts from 1."""

    note: PartNote
    bar: int
    phrase: int


@dataclass(frozen=True)
class Excerpt:
    """`part` is an index into `written.all_parts`, and `chosen` one range of `bars`, or None for all.

    A choir sings every sung part, and `part` is only the one on the screen. `recorded_as` is the
    fingerprint of the recording that the notes were heard in, if they were.
    """

    written: Piece
    part: int = 0
    unit: Unit = "line"
    speed: float = 1.0
    chosen: range | None = None
    is_choir: bool = False
    recorded_as: str | None = None

    @cached_property
    def piece(self) -> Piece:
        """At the tempo of the practice."""
        piece = self.written.without_grace_notes()
        return piece if self.speed == 1 else piece.at_speed(self.speed)

    @property
    def part_name(self) -> str:
        return CHOIR if self.is_choir else self.name_of_part(self.part)

    @property
    def has_bars(self) -> bool:
        return self.unit == "bar"

    @property
    def is_exercise(self) -> bool:
        return self.unit == "phrase"

    @cached_property
    def bars(self) -> list[Section]:
        """All of the piece's, in the order of singing: a repeat goes through its numbers again."""
        if self.has_bars:
            seconds = self.piece.timeline.seconds
            return [Section(bar.number, seconds(bar.start), seconds(bar.end)) for bar in self.piece.bars]
        phrases = self._line(self.part).phrases
        return [Section(number, each.onset_s, each.offset_s) for number, each in enumerate(phrases, 1)]

    @property
    def span(self) -> range:
        return range(len(self.bars)) if self.chosen is None else self.chosen

    @cached_property
    def whole(self) -> "Excerpt":
        return self if self.chosen is None else replace(self, chosen=None)

    @property
    def sung_parts(self) -> list[int]:
        return list(range(len(self.written.parts))) if self.is_choir else [self.part]

    @property
    def targets(self) -> list[Target]:
        return self.targets_of(self.part)

    @cached_property
    def key(self) -> Key:
        written = self.written.timeline.key_at(ZERO)
        return written or estimate_key([(each.note.key, each.note.duration_s) for each in self.whole.targets])

    @cached_property
    def fingerprint(self) -> str:
        """Of the part's intervals: the same under any file name, in any key and at any tempo."""
        lines = [self.whole.targets_of(part) for part in self.sung_parts]
        intervals = [[b.note.key - a.note.key for a, b in pairwise(line)] for line in lines]
        return self.recorded_as or hashlib.sha256(repr(intervals).encode()).hexdigest()[:16]

    def name_of_part(self, part: int) -> str:
        """Two parts of one name are told apart by number."""
        names = self.written.part_names()
        return names[part] + (f" ({part + 1})" if names.count(names[part]) > 1 else "")

    def key_at(self, note: PartNote) -> Key:
        timeline = self.piece.timeline
        if not timeline.keys[1:]:
            return self.key
        return timeline.key_at(timeline.beat(note.onset_s + 0.001)) or self.key

    def spelling(self, note: PartNote, semitones: int = 0) -> int:
        """On the line of fifths, once the piece is moved: as written, or else as its key has it."""
        key = self.key_at(note)
        moved = key.transposed(semitones)
        if note.fifths is None:
            return spelling_in_key(note.key + semitones, moved.tonic)
        fifths = note.fifths + moved.tonic_fifths - key.tonic_fifths
        return fifths if -15 <= fifths <= 19 else spelling_in_key(note.key + semitones, moved.tonic)

    def targets_of(self, part: int) -> list[Target]:
        """Its notes in the chosen bars, but for rap and the like, which have no pitch."""
        if part not in self._targets:
            self._targets[part] = self._find_targets(part)
        return self._targets[part]

    @cached_property
    def _targets(self) -> dict[int, list[Target]]:
        return {}

    def _find_targets(self, part: int) -> list[Target]:
        if not self.piece.all_parts[part].notes:
            return []
        is_own_line = not self.has_bars and part == self.part
        targets = (
            Target(note, number - 1 if is_own_line else self.bar_at(note.onset_s + EARLY_NOTE_S), number)
            for number, phrase in enumerate(self._line(part).phrases, 1)
            for note in phrase.notes
            if note.kind.is_pitched
        )
        span = self.span
        return [target for target in targets if target.bar in span]

    def bar_at(self, time_s: float) -> int:
        return max(bisect_right(self.bars, time_s, key=lambda bar: bar.start_s) - 1, 0)

    def name_of(self, bars: range) -> str:
        return bars_name(self.unit, self.bars[bars[0]].number, self.bars[bars[-1]].number, len(bars) == 1)

    def words_in(self, bars: range) -> str:
        """With the whole of a word that a bar line cuts."""
        targets = self.whole.targets
        chosen = [index for index, target in enumerate(targets) if target.bar in bars]
        if not chosen:
            return ""

        def text(first: int, end: int) -> str:
            """A phrase starts a word."""
            return "".join(
                " " * (targets[index].phrase != targets[index - 1].phrase) + targets[index].note.syllable
                for index in range(max(first, 0), min(end, len(targets)))
            ).replace(HELD, "")

        first, end = chosen[0], chosen[-1] + 1
        before, inside, after = (
            text(first - _LONGEST_WORD, first),
            text(first, end),
            text(end, end + _LONGEST_WORD),
        )
        head = (
            before.rpartition(" ")[2]
            if (" " in before or first <= _LONGEST_WORD) and inside[:1].strip()
            else ""
        )
        tail = after.partition(" ")[0] if " " in after and inside[-1:].strip() else ""
        return " ".join((head + inside + tail).split())

    def _line(self, part: int) -> Part:
        sung = self.piece.parts
        return sung[part] if part < len(sung) else self.piece.for_part(part + 1).parts[0]


def bars_name(unit: Unit, first: int, last: int, is_one: bool) -> str:
    """As in "bars 9-12"."""
    return f"{unit} {first}" if is_one else f"{unit}s {first}-{last}"


def spelling_in_key(key: int, tonic: int) -> int:
    """With a flat or a sharp as the key has it: the minor third of C is Eb, and the third of B is D#."""
    has_flats = fifths_from(tonic, -5) + fifths_from(key - tonic, -4) < 0
    return fifths_from(key, -6 if has_flats else -1)
