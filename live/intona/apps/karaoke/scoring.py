"""UltraStar Deluxe's score, from a settled contour. The advice on each line is `review/`'s.

As there: each beat of a note is hit or missed, in any octave; 9,000 points are shared among the beats,
golden ones counting twice and freestyle ones not at all; 1,000 more are shared equally among the lines.
"""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from intona.model.events import VOICE
from intona.model.note import Kind, PartNote
from intona.model.piece import Phrase
from intona.model.take import Contour, Take, TakePart
from intona.model.units import FRAMES_PER_S, to_frames
from intona.review.alignment import EARLY_S
from intona.review.lines import LineReview, review_line
from intona.review.notes import fold

NOTE_POINTS = 9000
LINE_POINTS = 1000

_BEAT_WINDOW_S = 0.093  # UltraStar Deluxe hears each beat through 4,096 samples
_LEAST_VOICED_FRAMES = 2
_LINE_SLACK_POINTS = 2
_RINGING_S = 0.25  # a note is judged this long after its end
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
class NoteHits:
    """`index` is the note's place in its part."""

    note: PartNote
    index: int
    beats: int
    hits: int


@dataclass(frozen=True, slots=True)
class LineResult:
    """`number` counts from 1. `perfection`, from 0 to 1, is the share of the line's bonus earned."""

    number: int
    line: Phrase
    notes: tuple[NoteHits, ...]
    perfection: float
    review: LineReview

    @property
    def rating(self) -> str:
        return _RATINGS[round(self.perfection * (len(_RATINGS) - 1))]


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
        in_lines = ((number, note) for number, line in enumerate(lines) for note in line.notes)
        self._queue = [
            (number, note, index)
            for index, (number, note) in enumerate(in_lines)
            if note.kind is not Kind.FREESTYLE and from_s <= note.onset_s < until_s
        ]
        value = sum(self._beats(note) * _weight(note) for _, note, _ in self._queue)
        self._beat_points = NOTE_POINTS / max(value, 1)
        self._line_points = LINE_POINTS / max(len({index for index, _, _ in self._queue}), 1)
        frames = _frame(max(line.offset_s for line in lines) + _RINGING_S)
        self._midi = np.zeros(frames + 1, np.float32)
        self._sung: list[PartNote] = []
        self._line_so_far: list[NoteHits] = []
        self._next = 0
        self.notes: dict[PartNote, NoteHits] = {}
        self.lines: list[LineResult] = []
        self.heard_until_s = -math.inf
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
        self.heard_until_s = max(self.heard_until_s, time_s)
        self.judge_until(time_s)

    def hear_note(self, onset_s: float, offset_s: float) -> None:
        """Where a sung note lay, which times the line. It earns no points."""
        self._sung.append(PartNote(onset_s, offset_s, 0))

    def judge_until(self, time_s: float) -> None:
        """Whatever has not been heard by `time_s` was silence."""
        while not self.is_complete and self._queue[self._next][1].offset_s + _RINGING_S <= time_s:
            index, note, place = self._queue[self._next]
            result = NoteHits(note, place, self._beats(note), self._hits(note))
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
        notes, self._line_so_far = tuple(self._line_so_far), []
        earned = sum(n.hits * _weight(n.note) for n in notes) * self._beat_points
        possible = sum(n.beats * _weight(n.note) for n in notes) * self._beat_points
        # UltraStar Deluxe gives a line worth under two points its bonus unheard; here silence earns nothing.
        perfection = min(1.0, earned / max(possible - _LINE_SLACK_POINTS, 1e-9))
        self.bonus += perfection * self._line_points
        review = self._review(Phrase(tuple(each.note for each in notes)))
        self.lines.append(LineResult(index + 1, self._lines[index], notes, perfection, review))

    def _review(self, line: Phrase) -> LineReview:
        frames = np.arange(
            _frame(line.onset_s - EARLY_S), min(_frame(line.offset_s + _RINGING_S), len(self._midi))
        )
        midi = self._midi[frames].astype(float)
        if not midi.any():
            return LineReview()
        contour = Contour(frames / FRAMES_PER_S, np.where(midi > 0, 440 * 2 ** ((midi - 69) / 12), 0))
        sung = sorted(
            (note for note in self._sung if note.onset_s >= contour.times_s[0]), key=lambda n: n.onset_s
        )
        self._sung = [note for note in sung if note.onset_s >= line.offset_s - EARLY_S]
        take = Take({VOICE: TakePart(contour, sung, [])}, line.offset_s + _RINGING_S)
        written = Phrase(tuple(replace(note, cents=0.0) for note in line.notes))
        return review_line(take, written, self.lines[-1].review.semitones if self.lines else 0)

    def _hits(self, note: PartNote) -> int:
        """A beat is hit if the middle one, by pitch, of the voiced frames around it is near enough."""
        if not self._midi[_frame(note.onset_s) : _frame(note.offset_s) + 1].any():
            return 0
        beats = self._beats(note)
        middles_s = note.onset_s + (np.arange(beats) + 0.5) * (note.duration_s / beats)
        windows_s = np.add.outer((-_BEAT_WINDOW_S / 2, _BEAT_WINDOW_S / 2), middles_s)
        first = _frame(note.onset_s)
        starts, ends = (
            np.rint(windows_s.clip(note.onset_s, note.offset_s).clip(0) * FRAMES_PER_S).astype(int) - first
        )
        midi = self._midi[first : _frame(note.offset_s) + 1]
        errors = fold(midi.astype(float) - note.key)
        tests = (midi > 0) & np.array([midi > 0, errors < -self._tolerance, errors <= self._tolerance])
        totals = np.pad(tests.cumsum(axis=1), ((0, 0), (1, 0)))
        voiced, too_low, not_too_high = totals[:, ends + 1] - totals[:, starts]
        is_near = (too_low <= voiced // 2) & (not_too_high > voiced // 2)
        return int(np.sum((voiced >= _LEAST_VOICED_FRAMES) & (is_near | (not note.kind.is_pitched))))


def _weight(note: PartNote) -> int:
    return 2 if note.kind.is_golden else 1


def _frame(time_s: float) -> int:
    return max(0, to_frames(time_s))
