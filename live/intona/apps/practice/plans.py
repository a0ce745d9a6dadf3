"""What is sung next. The app runs one task at a time, and a plan hands them out."""

from dataclasses import dataclass, replace
from typing import Literal

from intona.apps.practice.state import Command, Control, Loop, Mode
from intona.model.tempo import FASTEST, SLOWEST
from intona.review.excerpt import Excerpt
from intona.review.judge import Review
from intona.review.notes import NEAR_CENTS

_TEMPO_STEP = 0.1

Call = Literal["sung", "held", "none"]
"""How an echo is called: sung first, held while the singer looks for it, or not at all."""


@dataclass(frozen=True)
class Task:
    """One run. Beyond `hint_cents` the singer is told "higher" or "lower".

    Only a run that `counts` is summed up and kept. With `asks_direction` its notes are hidden.
    """

    excerpt: Excerpt
    mode: Mode
    loops: bool = False
    call: Call = "sung"
    has_drone: bool = False
    prompt: str = ""
    progress: str = ""
    hint_cents: float = NEAR_CENTS
    in_own_octave: bool = False
    asks_direction: bool = False
    counts: bool = True


class Plan:
    """A piece: sung once, or round and round. `remark` is a word on the last run."""

    advice = remark = ""

    def __init__(self, title: str, first: Task) -> None:
        self.title, self.first = title, first

    def after(self, task: Task, review: Review | None) -> Task | None:
        """`review` is None if nobody sang."""
        return task if task.loops else None

    def changed(self, task: Task, command: Command) -> Task | None:
        """What the command asks for: `task` itself if it means nothing here, and None for the end."""
        excerpt = task.excerpt
        match command:
            case Loop(start, end) if 0 <= start < end <= len(excerpt.bars):
                looped = replace(excerpt, chosen=range(start, end))
                return replace(task, excerpt=looped, loops=True) if looped.targets else task
            case Control.WHOLE:
                return replace(task, excerpt=excerpt.whole, loops=False)
            case Control.SLOWER | Control.FASTER:
                speed = excerpt.speed + (_TEMPO_STEP if command is Control.FASTER else -_TEMPO_STEP)
                return replace(
                    task, excerpt=replace(excerpt, speed=round(min(max(speed, SLOWEST), FASTEST), 2))
                )
        return task


class PhraseByPhrase(Plan):
    """An exercise: each phrase is echoed, and one that got no answer comes again."""

    def __init__(self, excerpt: Excerpt, advice: str = "", has_drone: bool = False) -> None:
        self._whole, self.advice = Task(excerpt, "echo", has_drone=has_drone), advice
        super().__init__(excerpt.written.title, self._phrase(0))

    def after(self, task: Task, review: Review | None) -> Task | None:
        return self.changed(task, Control.FORWARD) if review else task

    def changed(self, task: Task, command: Command) -> Task | None:
        index = task.excerpt.span.start
        if command is Control.FORWARD:
            return self._phrase(index + 1) if index + 1 < len(self._whole.excerpt.bars) else None
        return self._phrase(max(index - 1, 0)) if command is Control.BACK else task

    def _phrase(self, index: int) -> Task:
        excerpt = self._whole.excerpt
        progress = f"phrase {index + 1} of {len(excerpt.bars)}"
        return replace(
            self._whole, excerpt=replace(excerpt, chosen=range(index, index + 1)), progress=progress
        )
