"""What `intona practice` prints where there is no screen: JSON, or a sentence at a time."""

from collections.abc import Sequence

import msgspec

from intona.apps.history.pieces import CHOIR, name_of
from intona.apps.practice.feedback import NoteFeedback, sum_up
from intona.apps.practice.habits import find_habits
from intona.apps.practice.lesson import LessonState, Stage
from intona.apps.practice.piece.rehearsal import RehearsalState
from intona.apps.practice.piece.review import Review
from intona.apps.practice.vocal_range import RangeState, nearest_voice
from intona.model.names import note_name
from intona.ui.terminal.loop import Printer
from intona.ui.terminal.practice.notes import tally
from intona.ui.terminal.practice.piece_report import tally as piece_tally
from intona.ui.terminal.practice.report import describe_range
from intona.ui.terminal.practice.screens import range_prompt

JSON_VERSION = 1


class LessonLines:
    def __init__(self, as_json: bool) -> None:
        self._as_json, self._told = as_json, 0
        self._announced: object = None

    def tell(self, state: LessonState, out: Printer) -> None:
        for attempt in state.attempts[self._told :]:
            if self._as_json:
                out.data(event("feedback", phrase=attempt.number, notes=_notes(attempt.notes)))
            else:
                out.say(tally(attempt.notes))
        self._told = len(state.attempts)
        if state.stage is Stage.LISTEN and state.turn is not self._announced:
            self._announced, phrase, number = state.turn, state.phrases[state.current], state.current + 1
            if self._as_json:
                sing_at_s = round(state.turn.opens_s, 2)
                out.data(event("phrase", phrase=number, keys=phrase.keys, sing_at_s=sing_at_s))
            else:
                out.say(f"{number} of {len(state.phrases)}. Listen, then sing: {' '.join(phrase.names)}")


class RangeLines:
    def __init__(self) -> None:
        self._turns = 0

    def tell(self, state: RangeState, out: Printer) -> None:
        if self._turns < len(state.turns):
            self._turns = len(state.turns)
            out.say(": ".join(range_prompt(state)))


class RehearsalLines:
    def __init__(self, as_json: bool) -> None:
        self._as_json, self._run, self._told = as_json, 0, 0

    def tell(self, state: RehearsalState, out: Printer) -> None:
        for review in state.reviews[self._told :]:
            if self._as_json:
                out.data(piece_event("run", review))
            else:
                out.say(piece_tally(review))
        self._told = len(state.reviews)
        if self._run != state.run:
            self._run, excerpt = state.run, state.excerpt
            if self._as_json:
                first, last = (excerpt.bars[bar].number for bar in (excerpt.span[0], excerpt.span[-1]))
                out.data(
                    event(
                        "start", part=excerpt.part_name, bars=[first, last], start_s=round(state.starts_s, 2)
                    )
                )
            else:
                out.say(f"Sing {excerpt.name_of(excerpt.span)}.")


def piece_event(name: str, review: Review) -> str:
    excerpt = review.excerpt
    return event(
        name,
        **_summary(name_of(excerpt), review.notes),
        title=excerpt.written.title,
        part=CHOIR if excerpt.is_choir else excerpt.part_name,
        parts=excerpt.written.part_names(),
        bars=[excerpt.bars[bar].number for bar in (review.bars[0], review.bars[-1])],
        tempo=round(review.tempo * excerpt.speed, 2),
        transposed=review.transposed,
        sounds_like=review.sounds_like,
        faults=review.faults,
        passages=review.passages,
        earlier_tries=_notes(review.earlier),
    )


def range_result(low: int, high: int, as_json: bool) -> str:
    if not as_json:
        return f"Your range: {describe_range(low, high)}."
    names = {"low_name": note_name(low), "high_name": note_name(high), "voice": nearest_voice(low, high)}
    return event("range", low=low, high=high, **names)


def exercise_summary(name: str, notes: Sequence[NoteFeedback]) -> str:
    return event("summary", **_summary(name, notes))


def _summary(name: str, notes: Sequence[NoteFeedback]) -> dict[str, object]:
    return {"exercise": name, "figures": sum_up(notes), "habits": find_habits(notes), "notes": _notes(notes)}


def event(name: str, /, **fields: object) -> str:
    return msgspec.json.encode({"event": name, "version": JSON_VERSION, **fields}).decode()


def _notes(notes: Sequence[NoteFeedback]) -> list[dict[str, object]]:
    return [{"name": note.name, "verdict": note.verdict, **msgspec.structs.asdict(note)} for note in notes]
