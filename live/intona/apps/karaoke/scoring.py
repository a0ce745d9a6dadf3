"""UltraStar Deluxe's score, from a settled contour, and what a teacher would add to it.

As there: each beat of a note is hit or missed, in any octave; 9,000 points are shared among the beats,
golden ones counting twice and freestyle ones not at all; 1,000 more are shared equally among the lines.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from intona.model.note import Kind, PartNote
from intona.model.piece import Phrase
from intona.model.units import FRAMES_PER_S, HOP_S, to_frames

NOTE_POINTS = 9000
LINE_POINTS = 1000

Contour = NDArray[np.float32]
Semitones = TypeVar("Semitones", float, Contour)

_BEAT_WINDOW_S = 0.093  # UltraStar Deluxe hears each beat through 4,096 samples
_LEAST_VOICED_FRAMES = 2
_LINE_SLACK_POINTS = 2
_SAME_NOTE_SEMITONES = 1.5
_SAME_KEY_SEMITONES = 0.75
_NOTES_FOR_A_KEY, _SHARE_FOR_A_KEY, _MOST_NOTES_COMPARED = 3, 0.6, 200
_ENTRY_SEARCH_S = 0.25
_ENTRY_FRAMES = 4
_RATINGS = ("Missed", "Missed", "Shaky", "Getting there", "Not bad", "Good", "Great", "Awesome", "Perfect")


class Difficulty(StrEnum):
    EASY = "easy"
    MEDIUM = "medium"
    HARD = "hard"

    @property
    def semitones(self) -> float:
        """How far off still hits: the nearest key may be two, one or none away."""
        return {"easy": 2.5, "medium": 1.5, "hard": 0.5}[self.value]


@dataclass(frozen=True, slots=True)
class NoteResult:
    """`semitones` is how far above the note the voice lay, and None if there was none.

    `cents` is None unless the note was recognisably sung; `late_s`, unless its start could be told.
    """

    note: PartNote
    beats: int
    hits: int
    semitones: float | None
    cents: float | None
    late_s: float | None


@dataclass(frozen=True, slots=True)
class LineResult:
    """`number` counts from 1. `perfection`, from 0 to 1, is the share of the line's bonus earned.

    `semitones` is how far above its key the line as a whole was sung, and 0 unless that is another key.
    """

    number: int
    line: Phrase
    notes: tuple[NoteResult, ...]
    perfection: float
    semitones: float = 0.0

    @property
    def rating(self) -> str:
        return _RATINGS[round(self.perfection * (len(_RATINGS) - 1))]


def fold(semitones: Semitones) -> Semitones:
    """The same distances, to the nearest octave."""
    return (semitones + 6) % 12 - 6


class Scorer:
    """One singer against the notes of `lines` that start from `from_s` to `until_s`, out of 10,000."""

    def __init__(
        self,
        lines: tuple[Phrase, ...],
        beat_s: float,
        difficulty: Difficulty,
        from_s: float = -math.inf,
        until_s: float = math.inf,
    ) -> None:
        self._lines, self._beat_s, self._tolerance = lines, beat_s, difficulty.semitones
        self._queue = [
            (index, note)
            for index, line in enumerate(lines)
            for note in line.notes
            if note.kind is not Kind.FREESTYLE and from_s <= note.onset_s < until_s
        ]
        value = sum(self._beats(note) * _weight(note) for _, note in self._queue)
        self._beat_points = NOTE_POINTS / max(value, 1)
        self._line_points = LINE_POINTS / max(len({index for index, _ in self._queue}), 1)
        frames = _frame(max(line.offset_s for line in lines) + _ENTRY_SEARCH_S)
        self._midi = np.zeros(frames + _ENTRY_FRAMES, np.float32)
        self._line_so_far: list[NoteResult] = []
        self._next = 0
        self.notes: dict[PartNote, NoteResult] = {}
        self.lines: list[LineResult] = []
        self.plain = self.golden = self.bonus = 0.0

    @property
    def total(self) -> int:
        """In tens, as UltraStar shows it."""
        return round((self.plain + self.golden + self.bonus) / 10) * 10

    @property
    def is_complete(self) -> bool:
        return self._next == len(self._queue)

    def hear(self, time_s: float, midi: float) -> None:
        """Take the contour's next frame, 0 where unvoiced, and judge the notes that it ends."""
        if 0 <= (frame := to_frames(time_s)) < len(self._midi):
            self._midi[frame] = midi
        self.judge_until(time_s)

    def judge_until(self, time_s: float) -> None:
        """Whatever has not been heard by `time_s` was silence."""
        while not self.is_complete and self._queue[self._next][1].offset_s + _ENTRY_SEARCH_S <= time_s:
            index, note = self._queue[self._next]
            result = self._judge(note)
            points = result.hits * _weight(note) * self._beat_points
            if note.kind.is_golden:
                self.golden += points
            else:
                self.plain += points
            self._line_so_far.append(result)
            self.notes[note] = result
            self._next += 1
            if self.is_complete or self._queue[self._next][0] != index:
                self._end_line(index)

    def _beats(self, note: PartNote) -> int:
        return max(1, round((note.offset_s - note.onset_s) / self._beat_s))

    def _end_line(self, index: int) -> None:
        judged, self._line_so_far = self._line_so_far, []
        semitones = _other_key(judged, self.lines[-1].semitones if self.lines else 0.0)
        first = self._next - len(judged)
        before = [self._queue[first - 1][1] if first else None, *(each.note for each in judged)]
        notes = tuple(
            self._diagnosed(each, previous, semitones) for each, previous in zip(judged, before, strict=False)
        )
        self.notes |= {each.note: each for each in notes}
        earned = sum(n.hits * _weight(n.note) for n in notes) * self._beat_points
        possible = sum(n.beats * _weight(n.note) for n in notes) * self._beat_points
        # UltraStar Deluxe gives a line worth under two points its bonus unheard; here silence earns nothing.
        perfection = min(1.0, earned / max(possible - _LINE_SLACK_POINTS, 1e-9))
        self.bonus += perfection * self._line_points
        self.lines.append(LineResult(index + 1, self._lines[index], notes, perfection, semitones))

    def _judge(self, note: PartNote) -> NoteResult:
        beats = self._beats(note)
        if not self._midi[_frame(note.onset_s) : _frame(note.offset_s) + 1].any():
            return NoteResult(note, beats, 0, None, None, None)
        hits = self._hits(note, beats)
        errors = self._errors(note, note.onset_s, note.offset_s)
        semitones = _middle(errors) if len(errors) >= _LEAST_VOICED_FRAMES else None
        return NoteResult(note, beats, hits, semitones, None, None)

    def _diagnosed(self, result: NoteResult, previous: PartNote | None, semitones: float) -> NoteResult:
        """Tuning and timing are those of the tune in the singer's own key, `semitones` above the song's."""
        is_heard = result.semitones is not None and result.note.kind.is_pitched
        cents = self._cents(result.note, semitones) if is_heard else None
        late_s = None if cents is None else self._late_s(result.note, previous, semitones)
        return replace(result, cents=cents, late_s=late_s)

    def _errors(self, note: PartNote, from_s: float, until_s: float) -> Contour:
        """Semitones from the note, of the voiced frames in a span."""
        midi = self._midi[_frame(from_s) : _frame(until_s) + 1]
        return fold(midi[midi > 0] - note.key)

    def _hits(self, note: PartNote, beats: int) -> int:
        """A beat is hit if the middle one, by pitch, of the voiced frames around it is near enough."""
        middles_s = note.onset_s + (np.arange(beats) + 0.5) * (note.duration_s / beats)
        windows_s = np.add.outer((-_BEAT_WINDOW_S / 2, _BEAT_WINDOW_S / 2), middles_s)
        first = _frame(note.onset_s)
        starts, ends = (
            np.rint(windows_s.clip(note.onset_s, note.offset_s).clip(0) * FRAMES_PER_S).astype(int) - first
        )
        midi = self._midi[first : _frame(note.offset_s) + 1]
        errors = fold(midi - note.key)
        tests = (midi > 0) & np.array([midi > 0, errors < -self._tolerance, errors <= self._tolerance])
        totals = np.pad(tests.cumsum(axis=1), ((0, 0), (1, 0)))
        voiced, too_low, not_too_high = totals[:, ends + 1] - totals[:, starts]
        is_near = (too_low <= voiced // 2) & (not_too_high > voiced // 2)
        return int(np.sum((voiced >= _LEAST_VOICED_FRAMES) & (is_near | (not note.kind.is_pitched))))

    def _cents(self, note: PartNote, semitones: float) -> float | None:
        """The note's centre, leaving out the way into it."""
        length_s = note.offset_s - note.onset_s
        errors = fold(self._errors(note, note.onset_s + min(0.1, length_s / 3), note.offset_s) - semitones)
        near = errors[np.abs(errors) <= _SAME_NOTE_SEMITONES]
        return (
            100 * (semitones + float(np.mean(near)))
            if len(near) >= max(_ENTRY_FRAMES, len(errors) / 2)
            else None
        )

    def _late_s(self, note: PartNote, previous: PartNote | None, semitones: float) -> float | None:
        """When the voice reached the note, for notes that follow a rest or a change of pitch."""
        rest_s = note.onset_s - previous.offset_s if previous else math.inf
        if previous and rest_s < _ENTRY_SEARCH_S and (note.key - previous.key) % 12 in (0, 1, 11):
            return None
        first = _frame(note.onset_s - _ENTRY_SEARCH_S)
        midi = self._midi[first : _frame(note.onset_s + _ENTRY_SEARCH_S) + _ENTRY_FRAMES]
        is_near = (midi > 0) & (np.abs(fold(midi - note.key - semitones)) < 1)
        stays = np.convolve(is_near, np.ones(_ENTRY_FRAMES), "valid") == _ENTRY_FRAMES
        entries = (first + 1 + np.flatnonzero(stays[1:] & ~stays[:-1])) * HOP_S - note.onset_s
        return float(min(entries, key=abs)) if len(entries) else None


def _other_key(notes: Sequence[NoteResult], before: float) -> float:
    """The error that most notes share, if it is a key or more. A short line can only bear out the last."""
    errors = np.array(
        [each.semitones for each in notes if each.semitones is not None and each.note.kind.is_pitched]
    )
    errors = errors[:_MOST_NOTES_COMPARED]
    centre = before if len(errors) < _NOTES_FOR_A_KEY else _commonest(errors)
    offsets = fold(errors - centre)
    near = offsets[np.abs(offsets) < _SAME_KEY_SEMITONES]
    if len(near) <= _SHARE_FOR_A_KEY * len(errors) or abs(centre + near.mean()) < _SAME_KEY_SEMITONES:
        return 0.0
    return centre + float(near.mean())


def _commonest(errors: Contour) -> float:
    return float(
        errors[np.argmax((np.abs(fold(errors - errors[:, None])) < _SAME_KEY_SEMITONES).sum(axis=1))]
    )


def _middle(errors: Contour) -> float:
    """The middle frame itself: the mean of two could lie on a note that neither is near."""
    return float(np.sort(errors)[len(errors) // 2])


def _weight(note: PartNote) -> int:
    return 2 if note.kind.is_golden else 1


def _frame(time_s: float) -> int:
    return max(0, to_frames(time_s))
