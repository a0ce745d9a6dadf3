"""What `intona practice` prints where there is no screen: JSON, or a sentence at a time."""

from collections.abc import Sequence

import msgspec

from intona.apps.practice.feedback import NoteFeedback, sum_up
from intona.apps.practice.habits import find_habits
from intona.apps.practice.lesson import LessonState, Stage
from intona.apps.practice.vocal_range import RangeState, nearest_voice
from intona.model.names import note_name
from intona.ui.terminal.loop import Printer
from intona.ui.terminal.practice.notes import tally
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


def range_result(low: int, high: int, as_json: bool) -> str:
    if not as_json:
        return f"Your range: {describe_range(low, high)}."
    names = {"low_name": note_name(low), "high_name": note_name(high), "voice": nearest_voice(low, high)}
    return event("range", low=low, high=high, **names)


def exercise_summary(name: str, notes: Sequence[NoteFeedback], **more: object) -> str:
    figures, habits = sum_up(notes), find_habits(notes)
    return event("summary", exercise=name, figures=figures, habits=habits, notes=_notes(notes), **more)


def event(name: str, **fields: object) -> str:
    return msgspec.json.encode({"event": name, "version": JSON_VERSION, **fields}).decode()


def _notes(notes: Sequence[NoteFeedback]) -> list[dict[str, object]]:
    return [{"name": note.name, "verdict": note.verdict, **msgspec.structs.asdict(note)} for note in notes]
