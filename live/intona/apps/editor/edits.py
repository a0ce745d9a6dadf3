"""What a user can do to the music, as data that comes in as JSON, and what each does to a part's notes."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Literal

import msgspec
from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from intona.apps.editor.bars import unplaced
from intona.apps.editor.work import Note
from intona.model.errors import IntonaError
from intona.model.note import HELD, Kind
from intona.model.text import plain

Text = Annotated[str, msgspec.Meta(max_length=1000)]
Seconds = Annotated[float, msgspec.Meta(ge=-86_400, le=86_400)]

_LEAST_S = 0.03
_NUDGE_S = 0.02
_NEW_NOTE_S = 0.3
_SYLLABLE = re.compile(r"([^\s-]+)(-?)")


class Edit(msgspec.Struct, frozen=True, tag=True):
    """Each names a note by its `id`."""


class Transpose(Edit, frozen=True):
    note: int
    semitones: int


class Move(Edit, frozen=True):
    """An end that is pushed into the next note shortens that."""

    note: int
    onset_s: Seconds | None = None
    offset_s: Seconds | None = None


class Nudge(Edit, frozen=True):
    """Move by small steps, which in a karaoke song are its beats."""

    note: int
    edge: Literal["start", "end", "both"]
    steps: Annotated[int, msgspec.Meta(ge=-100, le=100)]


class Split(Edit, frozen=True):
    """At that time if it lies inside the note, and else in the middle."""

    note: int
    time_s: Seconds | None = None


class Join(Edit, frozen=True):
    """With the next note. The longer one gives the pitch."""

    note: int


class Delete(Edit, frozen=True):
    note: int


class Add(Edit, frozen=True):
    """Without a `key`, at the pitch that was sung then."""

    part: int
    time_s: Seconds
    key: Annotated[int, msgspec.Meta(ge=0, le=127)] | None = None


class Write(Edit, frozen=True):
    """Syllables, from that note on: "Hap-py birth-day". "~" holds the one before, and no text clears it."""

    note: int
    text: Text


class Mark(Edit, frozen=True):
    """How karaoke scores the note, and whether a line starts with it. Any mark puts it on the staves."""

    note: int
    kind: Kind | None = None
    starts_line: bool | None = None


class Set(Edit, frozen=True):
    """What holds for the whole. None leaves a thing to be guessed. A new `gap_s` moves all of a song."""

    title: Text | UnsetType = UNSET
    artist: Text | UnsetType = UNSET
    key: Text | UnsetType | None = UNSET
    bpm: float | UnsetType | None = UNSET
    time: Text | UnsetType | None = UNSET
    downbeat_s: Seconds | UnsetType | None = UNSET
    gap_s: Seconds | UnsetType = UNSET


class Lay(Edit, frozen=True):
    """All the lyrics, each syllable on the note where it is sung."""

    part: int
    lyrics: Annotated[str, msgspec.Meta(max_length=100_000)]


NoteEdit = Transpose | Move | Nudge | Split | Join | Delete | Write | Mark
AnyEdit = NoteEdit | Add | Set | Lay


@dataclass(frozen=True)
class Clock:
    """The times that a note may have: up to `end_s`, and in a karaoke song on its beats."""

    end_s: float
    beat_s: float | None = None
    gap_s: float = 0.0

    @property
    def least_s(self) -> float:
        return self.beat_s or _LEAST_S

    def snap(self, time_s: float) -> float:
        time_s = min(max(time_s, 0.0), self.end_s)
        if self.beat_s is None:
            return round(time_s, 3)
        return self.gap_s + round((time_s - self.gap_s) / self.beat_s) * self.beat_s


class PartEditing:
    """One part's notes while an edit changes them. `apply` and `add` return the note to go on from."""

    def __init__(self, notes: list[Note], clock: Clock, free_id: int) -> None:
        self.notes, self._clock, self._free_id = notes, clock, free_id

    def apply(self, edit: NoteEdit) -> Note | None:
        index = next(index for index, note in enumerate(self.notes) if note.id == edit.note)
        note = self.notes[index]
        match edit:
            case Transpose():
                key = min(max(note.key + edit.semitones, 0), 127)
                self.notes[index] = replace(note, key=key, cents=0.0, is_meant=True)
            case Move():
                self._move(index, edit.onset_s, edit.offset_s)
            case Nudge():
                by_s = edit.steps * (self._clock.beat_s or _NUDGE_S)
                onset_s = None if edit.edge == "end" else note.onset_s + by_s
                self._move(index, onset_s, None if edit.edge == "start" else note.offset_s + by_s)
            case Split():
                self._split(index, edit.time_s)
                index += 1
            case Join():
                self._join(index)
            case Delete():
                self._delete(index)
            case Write():
                index = self._write(index, edit.text)
            case Mark():
                starts_line = note.starts_line if edit.starts_line is None else edit.starts_line or not index
                self.notes[index] = replace(
                    note, kind=edit.kind or note.kind, starts_line=starts_line, is_meant=True
                )
        return self.notes[min(index, len(self.notes) - 1)] if self.notes else None

    def add(self, part: int, time_s: float, key: int) -> Note:
        notes, clock = self.notes, self._clock
        index = sum(note.onset_s <= time_s for note in notes)
        free_s = notes[index - 1].offset_s if index else -math.inf
        next_s = notes[index].onset_s if index < len(notes) else clock.end_s
        onset_s = max(clock.snap(min(time_s, next_s - clock.least_s)), free_s)
        offset_s = min(clock.snap(onset_s + max(_NEW_NOTE_S, clock.least_s)), next_s)
        if offset_s - onset_s < 0.99 * clock.least_s:
            raise IntonaError("there is no room for a note here. Split the note, or shorten it first.")
        is_nearer_next = index < len(notes) and next_s - offset_s < onset_s - free_s
        starts_line = not index or (is_nearer_next and notes[index].starts_line)
        if starts_line and index < len(notes):
            notes[index] = replace(notes[index], starts_line=False)
        note = Note(self._free_id, part, onset_s, offset_s, key, starts_line=starts_line, is_meant=True)
        notes.insert(index, note)
        return note

    def _move(self, index: int, onset_s: float | None, offset_s: float | None) -> None:
        notes, clock, note = self.notes, self._clock, self.notes[index]
        before, after = notes[index - 1] if index else None, next(iter(notes[index + 1 :]), None)
        earliest_s = min(before.onset_s + clock.least_s, note.onset_s) if before else -math.inf
        latest_s = max(after.offset_s - clock.least_s, note.offset_s) if after else math.inf
        first_s = note.onset_s if onset_s is None else max(clock.snap(onset_s), earliest_s)
        last_s = note.offset_s if offset_s is None else min(clock.snap(offset_s), latest_s)
        if onset_s is not None:
            first_s = max(min(first_s, last_s - clock.least_s), min(earliest_s, note.onset_s))
        last_s = min(max(last_s, first_s + clock.least_s), latest_s)
        if (first_s, last_s) == (note.onset_s, note.offset_s):
            return
        notes[index] = unplaced(replace(note, onset_s=first_s, offset_s=last_s))
        if before and before.offset_s > first_s:
            notes[index - 1] = replace(before, offset_s=first_s)
        if after and after.onset_s < last_s:
            notes[index + 1] = replace(after, onset_s=last_s)
            if after.start is not None:
                notes[index + 1] = unplaced(notes[index + 1])

    def _split(self, index: int, time_s: float | None) -> None:
        note, least_s = self.notes[index], 0.99 * self._clock.least_s
        wanted_s = [time_s or -math.inf, (note.onset_s + note.offset_s) / 2]
        fitting_s = [
            each_s
            for each_s in map(self._clock.snap, wanted_s)
            if note.onset_s + least_s <= each_s <= note.offset_s - least_s
        ]
        if not fitting_s:
            raise IntonaError("this note is too short to split. Lengthen it first.")
        # The second half holds the syllable on, so the space that ends a word goes with it.
        word = note.syllable.rstrip()
        held = HELD + note.syllable[len(word) :] if word else ""
        second = replace(note, id=self._free_id, onset_s=fitting_s[0], syllable=held, starts_line=False)
        first = replace(note, offset_s=fitting_s[0], syllable=word, is_meant=True)
        self.notes[index : index + 1] = [first, unplaced(second)]

    def _join(self, index: int) -> None:
        if index + 1 == len(self.notes):
            raise IntonaError("no note follows this one. Choose the first of the two notes to join.")
        first, second = self.notes[index : index + 2]
        longer = second if round(second.duration_s - first.duration_s, 3) > 0 else first
        is_placed = first.start is not None and second.start is not None
        joined = replace(
            first,
            offset_s=second.offset_s,
            key=longer.key,
            cents=longer.cents,
            syllable=first.syllable + second.syllable.replace(HELD, ""),
            end=second.end,
            is_meant=True,
        )
        self.notes[index : index + 2] = [joined if is_placed else unplaced(joined)]
        self._hand_on_line(second, index + 1)

    def _delete(self, index: int) -> None:
        gone = self.notes.pop(index)
        self._hand_on_line(gone, index)
        # The words on either side stay apart.
        if index and gone.syllable[-1:].isspace() and not gone.syllable.replace(HELD, "").strip():
            before = self.notes[index - 1]
            self.notes[index - 1] = replace(before, syllable=before.syllable.rstrip() + " ")
        elif index < len(self.notes) and gone.syllable[:1].isspace() and self.notes[index].syllable:
            self.notes[index] = replace(self.notes[index], syllable=" " + self.notes[index].syllable.lstrip())

    def _hand_on_line(self, gone: Note, index: int) -> None:
        if gone.starts_line and index < len(self.notes):
            self.notes[index] = replace(self.notes[index], starts_line=True)

    def _write(self, first: int, text: str) -> int:
        """Returns the index of the last note that got a syllable."""
        notes = self.notes
        syllables = _SYLLABLE.findall(plain(text).replace("_", HELD)) or [("", "")]
        if len(syllables) > len(notes) - first:
            raise IntonaError(
                f"that is {len(syllables)} syllables, and only {len(notes) - first} notes are left. "
                "Split some notes first."
            )
        for index, (syllable, hyphen) in enumerate(syllables, first):
            old = notes[index].syllable
            lead = old[: len(old) - len(old.lstrip())] if syllable != HELD else ""
            notes[index] = replace(notes[index], syllable=lead + syllable, is_meant=True)
            if syllable == HELD:
                notes[index] = replace(notes[index], syllable=HELD + " " * old[-1:].isspace())
            elif syllable:
                self._end_syllable(index, ends_word=not hyphen)
        return first + len(syllables) - 1

    def _end_syllable(self, index: int, *, ends_word: bool) -> None:
        """A song marks a word by a space after it, or by one before the next. Its own way is kept."""
        notes, last = self.notes, index
        while last + 1 < len(notes) and notes[last + 1].syllable.strip() == HELD:
            last += 1
        is_marked = last + 1 < len(notes) and notes[last + 1].syllable[:1].isspace()
        if not ends_word and is_marked:
            notes[last + 1] = replace(notes[last + 1], syllable=notes[last + 1].syllable.lstrip())
        if not ends_word and last + 1 < len(notes) and self._clock.beat_s is None:
            # A recording's lines were only guessed from its breaths.
            notes[last + 1] = replace(notes[last + 1], starts_line=False)
        space = " " * (ends_word and not is_marked)
        notes[last] = replace(notes[last], syllable=notes[last].syllable.rstrip() + space)
