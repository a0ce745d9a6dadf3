"""From the note heads of a staff to what each singer sings: one note at a time, with its syllable."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, zip_longest
from operator import attrgetter
from typing import NamedTuple

from intona.formats.musicxml.staves import Head
from intona.model.note import HELD, PartNote
from intona.model.piece import Phrase, split_at_breaths
from intona.model.timeline import Timeline

_DIVIDED_SHARE = 0.4  # of the time in which a staff has a second note
_LONGEST_BREATH = 4  # quarter notes of rest within a melisma
_PUNCTUATION_S = 0.3


class Sounded(NamedTuple):
    """A head in its place in the piece, with the syllable of the verse in turn, and those never sung."""

    head: Head
    start: Fraction
    end: Fraction
    syllable: str
    later_verses: tuple[str, ...]

    @property
    def is_grace(self) -> bool:
        return self.start == self.end

    @property
    def is_for_another_verse(self) -> bool:
        return bool(self.head.words) and not self.syllable


def is_divided(staff: Sequence[Sounded]) -> bool:
    """Whether two singers share the staff, rather than one who has a few small notes."""
    line, others = single_line(staff)
    time = sum(note.end - note.start for note in line)
    return sum(note.end - note.start for note in others) > _DIVIDED_SHARE * time


def single_line(staff: Sequence[Sounded]) -> tuple[list[Sounded], list[Sounded]]:
    """The notes with the words, or else of the first voice; and the notes that are left."""
    line: list[Sounded] = []
    others: list[Sounded] = []
    for start, group in groupby(staff, attrgetter("start")):
        notes = list(group)
        graces = [note for note in notes if note.is_grace]
        notes = sorted((note for note in notes if not note.is_grace), key=_rank)
        last = line[-1] if line else None
        is_sounding = last is not None and last.end > start
        if notes and (notes[0].syllable or not (is_sounding or _is_small(notes[0]))):
            if last and is_sounding:
                line[-1] = last._replace(end=start)
            chosen = notes.pop(0)
            line += [*graces, _with_verses_of(chosen, notes)]
        else:
            others += graces
            if last and is_sounding:
                line[-1] = _with_verses_of(last, notes)
        others += [note for note in notes if not note.is_for_another_verse]
    return line, others


def divided_lines(staff: Sequence[Sounded]) -> list[list[Sounded]]:
    """From the top down. A singer who has no note of their own sings that of the one above."""
    columns = [[n for n in group if not n.is_grace] for _, group in groupby(staff, attrgetter("start"))]
    is_triple = sum(len(column) > 2 for column in columns) > _DIVIDED_SHARE * len(columns)
    lines: list[list[Sounded]] = [[] for _ in range(2 + is_triple)]
    for column in filter(None, columns):
        column.sort(key=lambda note: (note.head.voice, -note.head.key))
        is_shared = not column[0].head.has_second_voice
        for place, line in enumerate(lines):
            note = column[-1] if place == len(lines) - 1 else column[min(place, len(column) - 1)]
            is_own = note.head.voice == 0 if place == 0 else note.head.voice > 0 or len(column) > 1
            if (is_own or is_shared) and not (line and line[-1].end > note.start):
                worded = next((each for each in (note, *column) if each.syllable), note)
                line.append(note._replace(syllable=worded.syllable, later_verses=worded.later_verses))
    return lines


def with_words_of(line: Sequence[Sounded], leader: Sequence[Sounded]) -> list[Sounded]:
    """A hymn prints its words once, for all who move together."""
    words = {note.start: note for note in leader if note.syllable}
    return [
        note._replace(syllable=words[note.start].syllable, later_verses=words[note.start].later_verses)
        if note.start in words and not note.is_grace
        else note
        for note in line
    ]


def tied_notes(heads: Iterable[Sounded], timeline: Timeline) -> list[PartNote]:
    """Tied heads become one note, unless this verse has a new syllable for the second."""
    notes: list[PartNote] = []
    ending: dict[tuple[int, Fraction], int] = {}
    for sounded in heads:
        head, start, end, syllable, later = sounded
        index = ending.pop((head.key, start), None) if head.is_tied_on and not syllable else None
        if index is None:
            index = len(notes)
            times_s = timeline.seconds(start), timeline.seconds(end)
            notes.append(
                PartNote(
                    *times_s, head.key, syllable, start=start, end=end, fifths=head.fifths, later_verses=later
                )
            )
        else:
            verses = _joined(notes[index].later_verses, later)
            notes[index] = replace(notes[index], offset_s=timeline.seconds(end), end=end, later_verses=verses)
        if not sounded.is_grace:
            ending[head.key, end] = index
    return notes


def phrases(notes: Sequence[PartNote]) -> tuple[Phrase, ...]:
    """Notes without a syllable hold the one before. Lines break between words, best at punctuation."""
    words: list[list[PartNote]] = []
    syllable, waiting = "", ""
    for note in notes:
        if note.is_grace:
            # A grace note is no target to sing, so its syllable moves to the note that it leads to.
            waiting, note = waiting + note.syllable, replace(note, syllable="")
        else:
            waiting, note = "", replace(note, syllable=waiting + note.syllable)
        last = words[-1][-1] if words else None
        is_near = last is not None and note.start - last.end <= _LONGEST_BREATH  # type: ignore[operator]
        is_held = is_near and bool(syllable) and not note.syllable and not note.is_grace
        is_inside_word = is_near and bool(syllable) and not syllable.endswith(" ")
        if is_held or is_inside_word or (last is not None and last.is_grace):
            words[-1].append(replace(note, syllable=HELD) if is_held else note)
        else:
            words.append([note])
        syllable = note.syllable or syllable * is_near
    remaining = iter(words)
    return tuple(
        Phrase(tuple(note for _, word in zip(phrase.notes, remaining, strict=False) for note in word))
        for phrase in split_at_breaths(list(_as_notes(words)))
    )


def _as_notes(words: list[list[PartNote]]) -> Iterator[PartNote]:
    for word in words:
        text = Phrase(tuple(word)).text
        pause_s = _PUNCTUATION_S * (bool(text) and not text[-1].isalnum())
        yield PartNote(word[0].onset_s, word[-1].offset_s - pause_s, word[0].key)


def _rank(note: Sounded) -> tuple[bool, int, int]:
    return not note.syllable, note.head.voice, -note.head.key


def _is_small(note: Sounded) -> bool:
    return note.is_for_another_verse and note.head.voice > 0


def _with_verses_of(note: Sounded, others: Iterable[Sounded]) -> Sounded:
    for other in others:
        if other.head.words is not note.head.words:
            note = note._replace(later_verses=_joined(note.later_verses, other.later_verses))
    return note


def _joined(first: tuple[str, ...], second: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(a + b for a, b in zip_longest(first, second, fillvalue=""))
