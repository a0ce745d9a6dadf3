"""From what the engine heard to feedback on each note of an exercise."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from intona.apps.practice.alignment import Span, align, fold
from intona.apps.practice.exercise import Exercise, Phrase
from intona.apps.practice.exercise_file import MAX_NOTES, MAX_ROUNDS
from intona.apps.practice.feedback import NoteFeedback, judge_note
from intona.model.events import Note
from intona.model.units import HOP_S, Frames, hz_to_midi

_LONGEST_SCOOP_S = 0.3


@dataclass(frozen=True, eq=False)
class Singing:
    """Settled notes, and the settled contour at the frames where it is voiced."""

    notes: Sequence[Note]
    times_s: Frames
    midi: Frames

    @classmethod
    def of(
        cls, notes: Sequence[Note], times_s: Iterable[float], f0_hz: Iterable[float], a4_hz: float
    ) -> "Singing":
        voiced = [
            (time_s, hz_to_midi(hz, a4_hz)) for time_s, hz in zip(times_s, f0_hz, strict=True) if hz > 0
        ]
        return cls(notes, *np.array(voiced).reshape(-1, 2).T)


def judge(singing: Singing, phrase: Phrase, number: int) -> list[NoteFeedback]:
    """The answer to one phrase."""
    return _judge_spans(singing, phrase, number, align(singing.notes, [phrase]))


def judge_take(singing: Singing, phrases: Sequence[Phrase]) -> list[NoteFeedback]:
    """A recording of these very phrases. Those that it does not reach are left out."""
    answers = _by_phrase(align(singing.notes, phrases), phrases)
    return _judge_answers(singing, zip(phrases, answers, strict=True))


def judge_free_take(singing: Singing, exercise: Exercise) -> list[NoteFeedback]:
    """A recording made with no reference: as many rounds as it holds, each phrase in its nearest key."""
    rounds = min(len(singing.notes) // len(exercise.keys) + 1, MAX_ROUNDS, MAX_NOTES // len(exercise.keys))
    phrases = exercise.phrases * rounds
    answers = _by_phrase(align(singing.notes, phrases, any_key=True), phrases)
    moved = (_in_sung_key(singing, phrase, spans) for phrase, spans in zip(phrases, answers, strict=True))
    return _judge_answers(singing, zip(moved, answers, strict=True))


def _by_phrase(spans: Sequence[Span | None], phrases: Sequence[Phrase]) -> list[list[Span | None]]:
    remaining = iter(spans)
    return [[next(remaining) for _ in phrase.notes] for phrase in phrases]


def _judge_answers(
    singing: Singing, answers: Iterable[tuple[Phrase, list[Span | None]]]
) -> list[NoteFeedback]:
    answered = [(phrase, spans) for phrase, spans in answers if any(spans)]
    return [
        feedback
        for number, (phrase, spans) in enumerate(answered, start=1)
        for feedback in _judge_spans(singing, phrase, number, spans)
    ]


def _in_sung_key(singing: Singing, phrase: Phrase, spans: Sequence[Span | None]) -> Phrase:
    judged = _judge_spans(singing, phrase, 1, spans)
    errors = np.array([note.cents / 100 for note in judged if note.cents is not None])
    if not len(errors):
        return phrase
    typical = np.quantile(errors, 0.5, method="nearest")
    return phrase.transposed(round(typical + np.median(fold(errors - typical))))


def _judge_spans(
    singing: Singing, phrase: Phrase, number: int, spans: Sequence[Span | None]
) -> list[NoteFeedback]:
    judged = []
    for feedback, span in zip(phrase.targets(number), spans, strict=True):
        if span and len(times_s := singing.times_s[frames := _frames(singing, _with_scoop(singing, span))]):
            feedback = judge_note(feedback, times_s, singing.midi[frames], span.found_s)
        judged.append(feedback)
    return judged


def _frames(singing: Singing, span: Span) -> slice:
    return slice(*np.searchsorted(singing.times_s, [span.onset_s - HOP_S / 2, span.offset_s - HOP_S / 2]))


def _with_scoop(singing: Singing, span: Span) -> Span:
    """A note's onset may be put after the slide into it, but the time to settle runs from the first sound."""
    free_s = max((note.offset_s for note in singing.notes if note.time_s < span.onset_s), default=0.0)
    before = Span(max(free_s, span.onset_s - _LONGEST_SCOOP_S), 0, span.onset_s)
    onset_s = span.onset_s
    for time_s in singing.times_s[_frames(singing, before)][::-1]:
        if onset_s - time_s < 1.5 * HOP_S:
            onset_s = float(time_s)
    return replace(span, onset_s=onset_s)
