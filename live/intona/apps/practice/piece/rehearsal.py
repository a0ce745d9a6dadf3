"""A piece as it is practised live: run after run through its bars, each with its review."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from statistics import median
from typing import NamedTuple

from intona.apps.practice.piece.accompanist import GUIDE_LEVELS, Accompanist, Guide, Pace
from intona.apps.practice.piece.excerpt import FASTEST, SLOWEST, Excerpt
from intona.apps.practice.piece.pacing import Following, InTime, Pacing
from intona.apps.practice.piece.passages import Passage
from intona.apps.practice.piece.placing import EARLY_S, Cue
from intona.apps.practice.piece.review import NotThePiece, Review, review_take
from intona.devices.audio.playback import REACTION_S, Playback
from intona.model.events import Event, NoteOn, Pitch
from intona.model.take import Collector, Take
from intona.model.units import FRAMES_PER_S, hz_to_midi

_LEAD_S = 0.4  # before the count-in
_TRACE_FRAMES = 8 * FRAMES_PER_S
_TEMPO_STEP = 0.1
_AGAIN_S = 1.0  # this soon in a bar, going back is to the bar before
_FEWEST_FRAMES = 4
_MOST_UNANSWERED = 3


class Stage(Enum):
    COUNT = "count"
    SING = "sing"
    WAIT = "wait"  # for the singer, when following
    PAUSED = "paused"
    REVIEW = "review"


class Command(Enum):
    PAUSE = "pause"  # or go on
    AGAIN = "again"
    FINISH = "finish"  # this run, and review it
    BACK = "back"
    FORWARD = "forward"
    WHOLE = "whole"
    GUIDE = "guide"
    SLOWER = "slower"
    FASTER = "faster"


class Loop(NamedTuple):
    """The command to sing these bars round and round."""

    bars: range


@dataclass(frozen=True)
class Manner:
    """`delay_s` is the round trip from the speakers to the microphone."""

    follows: bool = False
    loops: bool = False
    guide: Guide = "soft"
    count_in_bars: int = 1
    a4_hz: float = 440.0
    delay_s: float = 0.0


class RehearsalState(NamedTuple):
    """`score_s` is the place in the piece, and `trace` has the voice at such places, in the notes' octave.

    `cents` has a first reading of each note that this run has passed, by its index: None if it was not sung.
    `verdict` is the last run's review, or why it has none. `passages` are those to work on.
    """

    stage: Stage
    excerpt: Excerpt
    manner: Manner
    score_s: float
    trace: Sequence[tuple[float, float]]
    cents: dict[int, float | None]
    run: int
    starts_s: float
    reviews: Sequence[Review]
    verdict: Review | str | None
    passages: Sequence[Passage]
    is_over: bool


class Rehearsal:
    """`voices` are the engine's parts to listen to, and `keep` gets each review.

    With `stays`, it waits for a command after a run that is not looped. `passages` are known from before.
    """

    def __init__(
        self,
        excerpt: Excerpt,
        manner: Manner,
        playback: Playback,
        sample_rate: int,
        voices: Sequence[str],
        clock: Callable[[], float],
        keep: Callable[[Review], None] = lambda review: None,
        stays: bool = False,
        passages: Sequence[Passage] = (),
    ) -> None:
        self.reviews: list[Review] = []
        self.verdict: Review | str | None = None
        self._manner, self._voices, self._clock, self._keep, self._stays = manner, voices, clock, keep, stays
        self._playback, self._passages = playback, passages
        self._accompanist = Accompanist(playback, sample_rate, manner.a4_hz, manner.guide)
        self._collector = Collector(voices)
        self._frame: dict[str, float] = {}
        self._has_onset = self._is_over = False
        self._run = self._unanswered = 0
        self._halt: Stage | None = None
        self._halted_s = self._stopped_s = 0.0  # in the score, and in the stream
        self._begin(excerpt)

    def state(self) -> RehearsalState:
        now_s = self._clock() - self._manner.delay_s / 2
        stage = self._halt or (
            Stage.COUNT
            if now_s < self._pace.start_s
            else Stage.WAIT
            if self._pacing.is_waiting(now_s)
            else Stage.SING
        )
        return RehearsalState(
            stage,
            self._excerpt,
            self._manner,
            self._halted_s if self._halt else self._pacing.score_at(now_s),
            self._trace,
            self._cents,
            self._run,
            self._pace.start_s,
            self.reviews,
            self.verdict,
            self._passages,
            self._is_over,
        )

    def take(self) -> Take:
        """All that has been sung, on the stream's clock."""
        return self._collector.take(self._clock(), self._manner.a4_hz, delay_s=self._manner.delay_s)

    def push(self, events: Sequence[Event]) -> None:
        events = [event for event in events if event.part in self._voices]
        self._collector.push(events)
        if self._halt:
            return
        for event in events:
            if type(event) is NoteOn:
                self._has_onset = True
            elif type(event) is Pitch:
                self._frame[event.part] = hz_to_midi(event.f0_hz, self._manner.a4_hz)
                if len(self._frame) == len(self._voices):
                    self._hear(event.time_s - self._manner.delay_s, list(self._frame.values()))
                    self._frame, self._has_onset = {}, False
        self._pacing.play(self._playback.position_s)
        if self._pacing.is_over(self._clock() - self._manner.delay_s):
            self.finish()
            if self._manner.loops and self._unanswered < _MOST_UNANSWERED:
                self._begin(self._excerpt)
            else:
                self._is_over = not self._stays

    def handle(self, command: Command | Loop) -> None:
        excerpt, here = self._excerpt, self._bar_now()
        match command:
            case Loop(bars):
                self._change(replace(excerpt, chosen=bars), loops=True)
            case Command.WHOLE:
                self._change(excerpt.whole, loops=False)
            case Command.AGAIN:
                self._begin(excerpt)
            case Command.FINISH:
                self.finish()
            case Command.SLOWER | Command.FASTER:
                speed = excerpt.speed + (_TEMPO_STEP if command is Command.FASTER else -_TEMPO_STEP)
                self._change_tempo(replace(excerpt, speed=round(min(max(speed, SLOWEST), FASTEST), 2)))
            case Command.GUIDE:
                guides = list(GUIDE_LEVELS)
                self._accompanist.guide = guides[guides.index(self._manner.guide) - 1]
                self._manner = replace(self._manner, guide=self._accompanist.guide)
            case _ if self._halt is Stage.REVIEW:
                pass
            case Command.PAUSE if not self._halt:
                self._stop(Stage.PAUSED)
            case Command.PAUSE:
                self._start_at(here)
            case Command.BACK:
                self._start_at(here - (self.state().score_s < excerpt.bars[here].start_s + _AGAIN_S))
            case Command.FORWARD:
                # Over a long rest, to the bar before the entry.
                entry = next((target.bar for target in excerpt.targets if target.bar > here), here)
                self._start_at(max(here + 1, entry - excerpt.has_bars))

    def finish(self) -> list[Review]:
        """End this run, and review it as far as it went. Returns the reviews of all runs."""
        if self._halt is not Stage.REVIEW:
            end_s = self._stopped_s if self._halt else self._clock()
            self._stop(Stage.REVIEW)
            self._review(self.take().between(self._cues[0].start_s - EARLY_S, end_s))
        return self.reviews

    def _review(self, take: Take) -> None:
        try:
            review = review_take(take, self._excerpt, () if self._manner.follows else self._cues)
        except NotThePiece as error:
            self.verdict, self._unanswered = str(error), self._unanswered + 1
            return
        self.verdict, self._unanswered = review, 0
        self.reviews.append(review)
        self._passages = review.remaining(self._passages)
        self._keep(review)

    def _change(self, excerpt: Excerpt, loops: bool) -> None:
        self._manner, self._unanswered, self.verdict = replace(self._manner, loops=loops), 0, None
        self._begin(excerpt if excerpt.targets else self._excerpt)

    def _change_tempo(self, excerpt: Excerpt) -> None:
        """A run keeps one tempo, so it starts again."""
        if self._halt is Stage.REVIEW:
            self._excerpt = excerpt
        else:
            self._begin(excerpt)

    def _begin(self, excerpt: Excerpt) -> None:
        self._excerpt, self._run = excerpt, self._run + 1
        self._onsets_s = [target.note.onset_s for target in excerpt.targets]
        self._cues: list[Cue] = []
        self._cents: dict[int, float | None] = {}
        self._accompanist.take_up(excerpt)
        # With nothing to play, the empty bars at the start are left out.
        first_s = min(part.notes[0].onset_s for part in excerpt.piece.all_parts if part.notes)
        self._start_at(min(excerpt.bar_at(first_s), excerpt.targets[0].bar))

    def _start_at(self, bar: int) -> None:
        excerpt, manner = self._excerpt, self._manner
        score_s = excerpt.bars[min(max(bar, excerpt.span[0]), excerpt.targets[-1].bar)].start_s
        self._accompanist.go_to(score_s)
        start_s = self._playback.position_s + REACTION_S + _LEAD_S
        start_s += self._accompanist.count_in(excerpt, score_s, manner.count_in_bars, start_s)
        self._pace = Pace(start_s, score_s)
        self._pacing: Pacing = (Following if manner.follows else InTime)(
            excerpt, self._accompanist, self._pace
        )
        self._cues.append(
            Cue(start_s + manner.delay_s, score_s, self._stopped_s if self._halt else self._clock())
        )
        self._trace: deque[tuple[float, float]] = deque(maxlen=_TRACE_FRAMES)
        self._errors: list[float] = []
        self._note = -1
        self._halt = None
        self._is_over = False

    def _stop(self, stage: Stage) -> None:
        self._halted_s, self._stopped_s = self.state().score_s, self._clock()
        self._halt = stage
        self._playback.clear()

    def _bar_now(self) -> int:
        return self._excerpt.bar_at(max(self.state().score_s, self._pace.score_s) + 0.001)

    def _hear(self, time_s: float, midi: Sequence[float]) -> None:
        if time_s < self._pace.start_s - EARLY_S:
            return
        self._pacing.hear(time_s, midi, self._has_onset)
        score_s = self._pacing.score_at(time_s)
        index = max(bisect_right(self._onsets_s, score_s - 0.001) - 1, 0)
        if index != self._note:
            if index > self._note >= 0:
                self._cents[self._note] = (
                    median(self._errors) if len(self._errors) >= _FEWEST_FRAMES else None
                )
            self._note, self._errors = index, []
        while self._trace and self._trace[-1][0] > score_s + EARLY_S:
            self._trace.pop()
        note = self._excerpt.targets[index].note
        nearest = min(filter(None, midi), key=lambda pitch: abs(pitch - note.key), default=0.0)
        error = (nearest - note.key + 6) % 12 - 6
        self._trace.append((score_s, note.key + error if nearest else 0.0))
        if nearest and note.onset_s <= score_s <= note.offset_s + 0.001:
            self._errors.append(100 * error)
