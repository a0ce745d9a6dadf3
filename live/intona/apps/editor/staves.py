"""The staves, a system at a time. After an edit, only a system that changed and is looked at is engraved."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from xml.etree import ElementTree

from intona.apps.editor.work import Work
from intona.apps.harmony import with_word_ends
from intona.formats.bars import bars_of
from intona.formats.musicxml.engraving import Clef, clef_of
from intona.formats.musicxml.writing import musicxml_bytes
from intona.formats.printing import system_svg
from intona.model.note import HELD, PartNote
from intona.model.piece import Part, Phrase, Piece
from intona.model.timeline import ZERO, Bar, Changes, T, Timeline

# Rough widths, in the engraver's tenths of a millimetre. It then spreads the bars over the system.
_SIGNS, _NAMES, _BAR_LINE, _EMPTY_BAR, _NOTE, _QUARTER, _LETTER = 190, 150, 45, 80, 48, 16, 22

_Written = tuple[int, Fraction, Fraction, int, str]
"""A note's id, start, end, key and syllable."""


@dataclass(frozen=True)
class _Music:
    """All that a system's picture depends on. Its bars are those from `first` to before `end`.

    One more bar on either side carries the ties, slurs and hyphens that cross into it.
    """

    width: int
    timeline: Timeline
    bars: tuple[Bar, ...]
    first: int
    end: int
    parts: tuple[tuple[str, Clef, tuple[_Written, ...]], ...]


@dataclass(frozen=True)
class System:
    """`name` changes whenever the picture does. In `svg()`, each note has "note-" and its id as its id."""

    name: str
    start_s: float
    first_bar: int
    _music: _Music

    def svg(self) -> str:
        return _engraved(self._music)


class Staves:
    """Those of one state of the work."""

    def __init__(self, work: Work, names: Sequence[str]) -> None:
        piece = work.written(names)
        self.timeline = piece.timeline
        self.bars = bars_of(piece) if any(part.notes for part in piece.parts) else []
        self._staves = [
            _Staff.of(
                part,
                [note.id for note in work.of_part(index) if note.start is not None],
                self.bars,
                len(names) == 1,
            )
            for index, part in enumerate(piece.parts)
        ]
        self.systems = lru_cache(maxsize=4)(self._systems)

    def _systems(self, width: int) -> list[System]:
        """`width` is in tenths of a millimetre, as the staves would be printed."""
        bars, timeline, systems = self.bars, self.timeline, []
        widths = [_BAR_LINE + max(staff.width_of(bar) for staff in self._staves) for bar in range(len(bars))]
        for first, end in pairwise(_breaks(widths, width - _SIGNS - _NAMES * (len(self._staves) > 1))):
            low, high = max(first - 1, 0), min(end + 1, len(bars))
            near = tuple((staff.name, staff.clef, staff.around(first, end, high)) for staff in self._staves)
            start = bars[low].start
            signs = Timeline(metres=_from(timeline.metres, start), keys=_from(timeline.keys, start))
            music = _Music(width, signs, tuple(bars[low:high]), first - low, end - low, near)
            start_s = timeline.seconds(bars[first].start)
            systems.append(System(f"{hash(music) % (1 << 64):x}", start_s, bars[first].number, music))
        return systems


class _Staff(NamedTuple):
    """`firsts` has the index of the first note that starts in each bar, and then their count."""

    name: str
    clef: Clef
    notes: list[_Written]
    firsts: list[int]

    @classmethod
    def of(cls, part: Part, ids: Sequence[int], bars: Sequence[Bar], is_tune: bool) -> "_Staff":
        notes = [
            (id, note.start or ZERO, note.end or ZERO, note.key, note.syllable)
            for id, note in zip(ids, with_word_ends(part), strict=True)
        ]
        starts = [float(note[1]) for note in notes]
        firsts = [bisect_left(starts, float(bar.start)) for bar in bars]
        return cls(part.name, clef_of(part, is_tune=is_tune), notes, [*firsts, len(notes)])

    def width_of(self, bar: int) -> float:
        return _EMPTY_BAR + sum(
            max(_NOTE + _QUARTER * min(float(end) - float(start), 4), _LETTER * (len(syllable) + 0.5))
            for _, start, end, _, syllable in self.notes[self.firsts[bar] : self.firsts[bar + 1]]
        )

    def around(self, first_bar: int, end_bar: int, last_bar: int) -> tuple[_Written, ...]:
        """The notes of those bars, the next up to `last_bar`, and the syllable before."""
        first = max(self.firsts[first_bar] - 1, 0)
        while first and self.notes[first][-1] == HELD:
            first -= 1
        return tuple(self.notes[first : min(self.firsts[end_bar] + 1, self.firsts[last_bar])])


def _breaks(widths: Sequence[float], room: float) -> Iterator[int]:
    taken = room
    for bar, width in enumerate(widths):
        if taken + width > room:
            yield bar
            taken = 0
        taken += width
    yield len(widths)


def _from(changes: Changes[T], start: Fraction) -> Changes[T]:
    first = max(bisect_right(changes, start, key=lambda change: change[0]) - 1, 0)
    return tuple((max(beat - start, ZERO), value) for beat, value in changes[first:])


@lru_cache(maxsize=256)
def _engraved(music: _Music) -> str:
    bars, origin, end = music.bars, music.bars[0].start, music.bars[-1].end
    parts, ids = [], []
    for name, _, notes in music.parts:
        inside = [note for note in notes if note[2] > origin or note[1] >= origin]
        written = [
            PartNote(0, 0, key, syllable, start=max(start, origin) - origin, end=min(stop, end) - origin)
            for _, start, stop, key, syllable in inside
        ]
        # Silent bars at the end would not be written.
        if music.end < len(bars) and not (inside and inside[-1][2] > bars[-1].start):
            written.append(PartNote(0, 0, 60, start=bars[-1].start - origin, end=end - origin))
        parts.append(Part(name, (Phrase(tuple(written)),) if written else ()))
        ids.append([note[0] for note in inside])
    lines = tuple((bar.start - origin, bar.number) for bar in bars)
    timeline = replace(music.timeline, bar_lines=(*lines, (end - origin, bars[-1].number + 1)))
    score = ElementTree.fromstring(musicxml_bytes(Piece("", tuple(parts), timeline)))
    for element, (_, clef, _), own in zip(score.iter("part"), music.parts, ids, strict=True):
        _as_excerpt(element, bars, clef, own)
    return system_svg(score, music.first, music.end, music.width)


def _as_excerpt(part: ElementTree.Element, bars: Sequence[Bar], clef: Clef, ids: Sequence[int]) -> None:
    """With the whole part's bar numbers and clef, an id on each note, and no tempo or joined rests."""
    for measure, bar in zip(part.iter("measure"), bars, strict=False):
        measure.set("number", str(bar.number))
        measure[:] = [e for e in measure if e.tag != "direction" and e.find("measure-style") is None]
    for element in part.iter("clef"):
        element.clear()
        for tag, value in zip(("sign", "line", "clef-octave-change"), clef, strict=True):
            if value:
                ElementTree.SubElement(element, tag).text = str(value)
    notes = (note for note in part.iter("note") if note.find("pitch") is not None)
    for note, id in zip((n for n in notes if n.find("tie[@type='stop']") is None), ids, strict=False):
        note.set("id", f"note-{id}")
