"""From what the engine heard to feedback on each note of an exercise."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from intona.apps.practice.alignment import Span, align, fold
from intona.apps.practice.exercise import Call, Exercise
from intona.apps.practice.exercise_file import MAX_NOTES, MAX_ROUNDS
from intona.apps.practice.feedback import NoteFeedback, judge_note
from intona.model.errors import IntonaError
from intona.model.take import Take
from intona.model.units import HOP_S, Frames

MAX_TAKE_NOTES = 800
_LONGEST_SCOOP_S = 0.3


def judge(take: Take, phrase: Call, number: int) -> list[NoteFeedback]:
    """The answer to one phrase."""
    return _judge_spans(take, phrase, number, align(take.first.notes, [phrase]))


def judge_recording(take: Take, exercise: Exercise, phrases: Sequence[Call] | None) -> list[NoteFeedback]:
    """Against `phrases`, or without them in whichever keys were sung."""
    if max(len(take.first.notes), sum(len(phrase.notes) for phrase in phrases or ())) > MAX_TAKE_NOTES:
        raise IntonaError(
            f'"{take.audio}" or its exercise has over {MAX_TAKE_NOTES:,} notes. Judge a part at a time.'
        )
    notes = judge_take(take, phrases) if phrases else judge_free_take(take, exercise)
    if all(note.cents is None for note in notes):
        raise IntonaError(
            f'"{exercise.title}" was not heard in "{take.audio}". Check the recording and the exercise.'
        )
    return notes


def judge_take(take: Take, phrases: Sequence[Call]) -> list[NoteFeedback]:
    """A recording of these very phrases. Those that it does not reach are left out."""
    answers = _by_phrase(align(take.first.notes, phrases), phrases)
    return _judge_answers(take, zip(phrases, answers, strict=True))


def judge_free_take(take: Take, exercise: Exercise) -> list[NoteFeedback]:
    """A recording made with no reference: as many rounds as it holds, each phrase in its nearest key."""
    rounds = min(len(take.first.notes) // len(exercise.keys) + 1, MAX_ROUNDS, MAX_NOTES // len(exercise.keys))
    phrases = exercise.phrases * rounds
    answers = _by_phrase(align(take.first.notes, phrases, any_key=True), phrases)
    moved = (_in_sung_key(take, phrase, spans) for phrase, spans in zip(phrases, answers, strict=True))
    return _judge_answers(take, zip(moved, answers, strict=True))


def _by_phrase(spans: Sequence[Span | None], phrases: Sequence[Call]) -> list[list[Span | None]]:
    remaining = iter(spans)
    return [[next(remaining) for _ in phrase.notes] for phrase in phrases]


def _judge_answers(take: Take, answers: Iterable[tuple[Call, list[Span | None]]]) -> list[NoteFeedback]:
    answered = [(phrase, spans) for phrase, spans in answers if any(spans)]
    return [
        feedback
        for number, (phrase, spans) in enumerate(answered, start=1)
        for feedback in _judge_spans(take, phrase, number, spans)
    ]


def _in_sung_key(take: Take, phrase: Call, spans: Sequence[Span | None]) -> Call:
    judged = _judge_spans(take, phrase, 1, spans)
    errors = np.array([note.cents / 100 for note in judged if note.cents is not None])
    if not len(errors):
        return phrase
    typical = np.quantile(errors, 0.5, method="nearest")
    return phrase.transposed(round(typical + np.median(fold(errors - typical))))


def _judge_spans(take: Take, phrase: Call, number: int, spans: Sequence[Span | None]) -> list[NoteFeedback]:
    judged = []
    for feedback, span in zip(phrase.targets(number), spans, strict=True):
        if span:
            times_s, midi = voiced_between(take, with_scoop(take, span.onset_s), span.offset_s)
            feedback = judge_note(feedback, times_s, midi, span.found_s) if len(midi) else feedback
        judged.append(feedback)
    return judged


def voiced_between(take: Take, start_s: float, end_s: float) -> tuple[Frames, Frames]:
    return take.first.contour.between(start_s - HOP_S / 2, end_s - HOP_S / 2).voiced(take.a4_hz)


def with_scoop(take: Take, onset_s: float) -> float:
    """A note's onset may be put after the slide into it, but the time to settle runs from the first sound."""
    notes = take.first.notes
    before = bisect_left(notes, onset_s, key=lambda note: note.onset_s)
    free_s = notes[before - 1].offset_s if before else 0.0
    for time_s in voiced_between(take, max(free_s, onset_s - _LONGEST_SCOOP_S), onset_s)[0][::-1]:
        if onset_s - time_s < 1.5 * HOP_S:
            onset_s = float(time_s)
    return onset_s
