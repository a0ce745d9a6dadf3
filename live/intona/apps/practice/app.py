"""Practice as an app: run after run, each with its review. The plan says what is sung."""

import math
from collections.abc import Callable, Sequence
from typing import get_args

from intona.apps.practice.accompanist import Player
from intona.apps.practice.plans import Plan, Task
from intona.apps.practice.runs import AlongRun, EchoRun, Studio
from intona.apps.practice.state import Command, Control, Guide, Hint, PracticeState, Stage, sheet_of
from intona.apps.tuner.needle import Needle
from intona.model.events import Event, NoteOn, Pitch
from intona.model.take import Collector, Take
from intona.model.units import hz_to_midi
from intona.review.figures import Figures, count_up
from intona.review.judge import NotThePiece, Review
from intona.review.notes import fold
from intona.review.passages import Passage

_READING_S = 1.3  # to take in the word on a phrase before the next
_AGAIN_S = 1.0  # this soon in a bar, going back is to the bar before
_MOST_UNANSWERED = 3
_NEAR_AN_OCTAVE = 2.5


class Practice:
    """`keep` gets the review of each run that counts. `passages` are known from before.

    With `stays`, it waits for a command after a piece that is not looped.
    """

    def __init__(
        self,
        plan: Plan,
        studio: Studio,
        player: Player,
        count_in_bars: int = 1,
        keep: Callable[[Review], None] = lambda review: None,
        stays: bool = False,
        passages: Sequence[Passage] = (),
    ) -> None:
        self.reviews: list[Review] = []
        self.pauses: list[tuple[float, float]] = []
        """When the singer had pressed pause, and may have spoken."""
        self.has_heard = self.was_steered = False
        self._plan, self._studio, self._player, self._count_in_bars = plan, studio, player, count_in_bars
        self._keep, self._stays, self._passages = keep, stays, tuple(passages)
        self._collector, self._needle = Collector(studio.voices), Needle()
        self._frame: dict[str, float] = {}
        self._has_onset = False
        self._number = self._ended = self._unanswered = 0
        self._review: Review | None = None
        self._refusal: str | None = None
        self._figures: Figures | None = None
        self._task: Task = plan.first
        self._next: Task | None = None
        self._goes_on_s: float = math.inf
        self._begin(plan.first)

    def state(self) -> PracticeState:
        task, run = self._task, self._run
        stage = self._halt or run.stage
        return PracticeState(
            title=self._plan.title,
            advice=self._plan.advice,
            prompt=task.prompt,
            progress=task.progress,
            mode=task.mode,
            stage=stage,
            guide=self._player.guide,
            loops=task.loops,
            shows_notes=task.call != "none" and (stage is Stage.REVIEW or not task.asks_direction),
            asks_direction=task.asks_direction,
            sheet=self._sheet,
            position_s=float(run.position_s),
            trace=run.trace(),
            cents=dict(run.cents),
            hint=self._hint() if stage is Stage.SING else None,
            run=self._number,
            starts_s=run.starts_s,
            ended=self._ended,
            review=self._review,
            refusal=self._refusal,
            remark=self._plan.remark,
            figures=self._figures,
            passages=self._passages,
            is_over=self._is_over,
        )

    def take(self) -> Take:
        """All that has been sung, on the stream's clock."""
        return self._collector.take(self._studio.clock(), self._studio.a4_hz, delay_s=self._studio.delay_s)

    def push(self, events: Sequence[Event]) -> None:
        events = [event for event in events if event.part in self._studio.voices]
        self._collector.push(events)
        if self._halt is not Stage.PAUSED and self.pauses and self.pauses[-1][1] == math.inf:
            self.pauses[-1] = (self.pauses[-1][0], self._studio.clock())
        if self._halt:
            if self._studio.clock() >= self._goes_on_s:
                self._go_on()
            return
        for event in events:
            self._hear(event)
        self._run.push(events)
        if self._run.is_over:
            self.finish()
            self._plan_next(self._plan.after(self._task, self._review))

    def handle(self, command: Command) -> None:
        run, task = self._run, self._task
        self.was_steered = True
        if command is Control.GUIDE:
            guides = get_args(Guide)
            self._player.set_guide(guides[guides.index(self._player.guide) - 1], not self._halt)
        elif command is Control.AGAIN:
            self._begin(task)
        elif command is Control.PAUSE:
            self._toggle_pause()
        elif isinstance(run, AlongRun) and command is Control.FINISH:
            self.finish()
        elif isinstance(run, AlongRun) and command in (Control.BACK, Control.FORWARD):
            self._move(run, forwards=command is Control.FORWARD)
        elif command in (Control.HIGHER, Control.LOWER):
            if task.asks_direction and not self._halt:
                self._end(None, None)
                self._plan_next(self._plan.changed(task, command))
        elif isinstance(run, EchoRun) and command is Control.FORWARD and self._goes_on_s < math.inf:
            self._go_on()
        elif (wanted := self._plan.changed(task, command)) is not task:
            if wanted and self._halt is Stage.REVIEW and command in (Control.SLOWER, Control.FASTER):
                self._task, self._sheet = wanted, sheet_of(wanted.excerpt)
            else:
                self._next, self._unanswered, self._refusal = wanted, 0, None
                self._review = self._review if isinstance(run, EchoRun) else None
                self._go_on()

    def finish(self) -> list[Review]:
        """End this run, and review it as far as it went. Returns the reviews of all the runs that count."""
        if not self._is_reviewed:
            self._run.stop()
            try:
                self._end(self._run.review(self.take()), None)
            except NotThePiece as error:
                self._end(None, str(error))
        return self.reviews

    def close(self) -> None:
        self._player.close()

    def _begin(self, task: Task) -> None:
        self._task, self._sheet, self._number = task, sheet_of(task.excerpt), self._number + 1
        self._studio.playback.loop(None)
        self._run: AlongRun | EchoRun = (
            EchoRun(task, self._studio)
            if task.mode == "echo"
            else AlongRun(task, self._studio, self._player, self._count_in_bars)
        )
        self._halt: Stage | None = None
        self._next = None
        self._goes_on_s, self._is_over, self._is_reviewed = math.inf, False, False

    def _end(self, review: Review | None, refusal: str | None) -> None:
        self._run.stop()
        self._halt, self._is_reviewed, self._review, self._refusal = Stage.REVIEW, True, review, refusal
        self._ended, self._unanswered = self._ended + 1, self._unanswered + 1 if refusal else 0
        self.has_heard |= review is not None
        if review and self._task.counts:
            self.reviews.append(review)
            self._passages = tuple(review.remaining(self._passages))
            if self._task.mode == "echo":
                self._figures = count_up([note for each in self.reviews for note in each.notes])
            self._keep(review)

    def _plan_next(self, task: Task | None) -> None:
        self._next = task if self._unanswered < _MOST_UNANSWERED else None
        if self._task.mode == "echo":
            self._goes_on_s = self._studio.clock() + _READING_S
        elif self._next or not self._stays:
            self._go_on()

    def _go_on(self) -> None:
        if self._next:
            self._begin(self._next)
        else:
            self._run.stop()
            self._halt, self._is_reviewed, self._is_over = Stage.REVIEW, True, True

    def _toggle_pause(self) -> None:
        run, is_echo = self._run, self._task.mode == "echo"
        if self._halt is None or (is_echo and self._halt is Stage.REVIEW):
            run.stop()
            self._studio.playback.loop(None)
            self._halt, self._goes_on_s = Stage.PAUSED, math.inf
            self.pauses.append((self._studio.clock(), math.inf))
        elif isinstance(run, EchoRun):
            self._next = self._next if self._is_reviewed else self._task
            self._go_on()
        elif self._halt is Stage.PAUSED:
            run.start_at(run.bar)
            self._halt = None

    def _move(self, run: AlongRun, forwards: bool) -> None:
        excerpt, here = self._task.excerpt, run.bar
        if self._halt is Stage.REVIEW:
            return
        if forwards:
            # Over a long rest, to the bar before the entry.
            entry = next((target.bar for target in excerpt.targets if target.bar > here), here)
            run.start_at(max(here + 1, entry - excerpt.has_bars))
        else:
            run.start_at(here - (run.position_s < excerpt.bars[here].start_s + _AGAIN_S))
        self._halt = None

    def _hear(self, event: Event) -> None:
        voices = self._studio.voices
        if type(event) is NoteOn:
            self._has_onset = True
            self._needle.restart()
        elif type(event) is Pitch:
            self._frame[event.part] = hz_to_midi(event.f0_hz, self._studio.a4_hz)
            if len(self._frame) == len(voices):
                self._needle.push(event.time_s, self._frame[voices[0]])
                self._run.hear(event.time_s, list(self._frame.values()), self._has_onset)
                self._frame, self._has_onset = {}, False

    def _hint(self) -> Hint | None:
        task, needle, index = self._task, self._needle, self._run.note
        if needle.key is None or needle.cents is None or task.asks_direction or task.call == "none":
            return None
        error = needle.key + needle.cents / 100 - task.excerpt.targets[index].note.midi
        # A beginner who is a fifth too low is not a fourth too high.
        if not task.in_own_octave or abs(fold(error)) < _NEAR_AN_OCTAVE:
            error = fold(error)
        is_off = abs(100 * error) > task.hint_cents
        return Hint(index, round(100 * error, 1), ("higher" if error < 0 else "lower") if is_off else None)
