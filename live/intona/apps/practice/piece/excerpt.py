"""What is to be sung: a part of a piece, some of its bars, and a tempo."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from intona.analysis.notes.key import estimate_key
from intona.apps.practice.piece.follower import Score
from intona.formats.reading import MIDI_SUFFIXES
from intona.model.errors import IntonaError
from intona.model.note import HELD, PartNote
from intona.model.piece import Part, Piece
from intona.model.scales import Key
from intona.model.timeline import ZERO

SLOWEST, FASTEST = 0.25, 2.0
MOST_SEMITONES = 24
_LONGEST_WORD = 8  # notes
_EARLY_S = 0.04  # a played note may come just before its bar line


class Section(NamedTuple):
    """A bar, by its printed number; or a line of the words, in a song that has no bars."""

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

    A choir sings every sung part, and `part` is only the one on the screen.
    """

    written: Piece
    part: int
    speed: float = 1.0
    chosen: range | None = None
    is_choir: bool = False

    @cached_property
    def piece(self) -> Piece:
        """At the tempo of the practice."""
        return self.written.without_grace_notes().at_speed(self.speed)

    @property
    def part_name(self) -> str:
        return self.written.part_names()[self.part]

    @cached_property
    def has_bars(self) -> bool:
        """A karaoke chart or a table of notes has none."""
        path = self.written.path
        return self.written.is_written or bool(path and path.suffix.lower() in MIDI_SUFFIXES)

    @property
    def unit(self) -> str:
        return "bar" if self.has_bars else "line"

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
        return written or estimate_key([(each.note.key, each.note.duration_s) for each in self.targets])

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
        targets = (
            Target(note, self.bar_at(note.onset_s + _EARLY_S), number)
            for number, phrase in enumerate(self._line(part).phrases, 1)
            for note in phrase.notes
            if note.kind.is_pitched
        )
        return [target for target in targets if target.bar in self.span]

    def bar_at(self, time_s: float) -> int:
        return max(bisect_right(self.bars, time_s, key=lambda bar: bar.start_s) - 1, 0)

    def name_of(self, bars: range) -> str:
        """As in "bars 9-12"."""
        first, last = self.bars[bars[0]].number, self.bars[bars[-1]].number
        return f"{self.unit} {first}" if len(bars) == 1 else f"{self.unit}s {first}-{last}"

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

    def with_bars(self, text: str | None) -> "Excerpt":
        """From "9-16", "9", "9-", "-16" or "all", by the printed numbers."""
        numbers = [bar.number for bar in self.bars]
        if text is None or text.strip().lower() == "all":
            return self.checked()
        match = re.fullmatch(r"([0-9]{1,5})?\s*(-|–|:|\.\.|to)?\s*([0-9]{1,5})?", text.strip())
        if not match or not (match[1] or match[3]) or (match[1] and match[3] and not match[2]):
            raise IntonaError(f'"{text[:40]}" is not a range of bars. Give it as in --bars 9-16.')
        first = int(match[1] or numbers[0])
        last = int(match[3] or (numbers[-1] if match[2] else first))
        if first not in numbers or last not in numbers:
            raise IntonaError(
                f'"{self.written.title}" has no {self.unit} {first if first not in numbers else last}. '
                f"Its {self.unit}s are {min(numbers)} to {max(numbers)}."
            )
        if last < first:
            raise IntonaError(f"--bars {first}-{last} runs backwards. Give the earlier {self.unit} first.")
        # The shortest way through, which in a second ending is the second time.
        starts = [index for index, number in enumerate(numbers) if number == first]
        ways = [range(start, numbers.index(last, start) + 1) for start in starts if last in numbers[start:]]
        return replace(self, chosen=min(ways, key=len) if ways else range(starts[0], len(numbers))).checked()

    def in_key(self, key: Key) -> "Excerpt":
        """By the shortest way. The mode stays."""
        return replace(self, written=self.written.transposed((key.tonic - self.key.tonic + 6) % 12 - 6))

    def checked(self) -> "Excerpt":
        if not self.targets:
            where = f"in {self.name_of(self.span)}. Choose other --bars" if self.chosen else ""
            where = where or f"throughout. Choose with --part: {self.written.part_list()}"
            raise IntonaError(f'the part "{self.part_name}" has nothing to sing {where}.')
        return self

    def _line(self, part: int) -> Part:
        return self.piece.for_part(part + 1).parts[0]


def choose(
    piece: Piece,
    part: str | None = None,
    bars: str | None = None,
    tempo: str | None = None,
    transpose: int = 0,
    is_choir: bool = False,
) -> Excerpt:
    if abs(transpose) > MOST_SEMITONES:
        raise IntonaError(
            f"cannot transpose by {transpose} semitones. Give up to {MOST_SEMITONES} either way."
        )
    if is_choir and len(piece.parts) < 2:
        raise IntonaError(f'"{piece.title}" has no parts for a choir. Leave out --preset and --voices.')
    piece.for_part(part)
    speed = parse_speed(tempo, beats_per_minute(piece)) if tempo else 1.0
    excerpt = Excerpt(piece.transposed(transpose), piece.find_part(part), speed, is_choir=is_choir)
    return excerpt.with_bars(bars)


def beats_per_minute(piece: Piece, time_s: float = 0.0) -> float:
    beat = max(piece.timeline.beat(time_s), ZERO)
    return piece.timeline.tempo_at(beat) / float(piece.timeline.metre_at(beat).beat_quarters)


def parse_speed(text: str, written_bpm: float) -> float:
    """From "70%", or from beats a minute."""
    match = re.fullmatch(r"([0-9]{1,3}(?:\.[0-9]{1,3})?) ?(%|bpm)?", text.strip().lower())
    speed = float(match[1]) / (100 if match[2] == "%" else written_bpm) if match else 0.0
    if not SLOWEST <= speed <= FASTEST:
        raise IntonaError(
            f'"{text[:40]}" is not a tempo to practise at. Give {SLOWEST:.0%} to {FASTEST:.0%}, '
            f"or {SLOWEST * written_bpm:.0f} to {FASTEST * written_bpm:.0f} beats a minute."
        )
    return speed


def score_of(lines: Sequence[Sequence[Target]]) -> Score:
    """One line's notes, or the chords of several: a new one wherever any part moves."""
    targets = sorted((target for line in lines for target in line), key=lambda target: target.note.onset_s)
    if len(lines) == 1:
        moves = [[target] for target in lines[0]]
    else:
        moves = [list(group) for _, group in groupby(targets, lambda each: round(each.note.onset_s, 2))]
    sounding: list[PartNote] = []
    chords = []
    for group in moves:
        held = [note for note in sounding if note.offset_s > group[0].note.onset_s + _EARLY_S]
        sounding = [target.note for target in group] + held
        chords.append(np.resize([note.key for note in sounding], len(lines)))
    places = np.array([(group[0].bar, group[0].phrase if len(lines) == 1 else 0) for group in moves])
    is_start = np.count_nonzero(np.diff(places, axis=0, prepend=-1), axis=1) > 0
    return Score(np.array([group[0].note.onset_s for group in moves]), np.array(chords, float), is_start)
