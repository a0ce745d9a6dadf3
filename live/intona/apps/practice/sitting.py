"""One sitting of practice, from the history and back into it. A terminal and a browser start it alike."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import msgspec

from intona.apps.history import database as history
from intona.apps.history.database import CourseProgress
from intona.apps.history.database import Practice as Entry
from intona.apps.history.pieces import last_run, passages_in, runs_of, save_review
from intona.apps.practice import course
from intona.apps.practice.accompanist import Accompanist, Player
from intona.apps.practice.app import Practice
from intona.apps.practice.assignment import Assignment, Request, Say, judge_recording
from intona.apps.practice.plans import PhraseByPhrase, Plan, Task
from intona.apps.practice.runs import Studio
from intona.config import Config
from intona.devices.audio.source import Source
from intona.dsp.compiling import announcing_compilation
from intona.dsp.echo import EchoCancellers
from intona.model.errors import IntonaError
from intona.model.piece import Piece
from intona.model.take import Take
from intona.review.follower import load_kernel
from intona.review.judge import Review, joined
from intona.review.passages import Passage
from intona.runtime.session import Session


class Outcome(NamedTuple):
    """`review` is the one to show: the last of the longest runs, or all the phrases of an exercise together.

    `last` is the same thing as it was sung the time before.
    """

    review: Review | None
    runs: list[Review]
    last: Entry | None
    progress: CourseProgress | None = None
    pauses: Sequence[tuple[float, float]] = ()
    take: Take | None = None


class Sitting:
    """`assignment` None is the course. A history in `trouble` never stops the singing."""

    def __init__(self, assignment: Assignment | None, saves: bool, say: Say) -> None:
        self.assignment, self._saves, self._say = assignment, saves, say
        self._request = assignment.request if assignment else Request()
        self.trouble: IntonaError | None = None
        self.session: Session | None = None
        self.outcome: Outcome | None = None
        self._runs: list[Entry] = []
        self._progress: CourseProgress | None = None
        self.passages: list[Passage] = []
        self._plan: Plan | None = None
        self._player: Player | None = None
        with self._noting_trouble():
            if assignment is None:
                self._progress = history.latest_course_progress()
            elif assignment.exercise:
                self._runs = [
                    each for each in history.practices_of(assignment.exercise.name) if not each.piece
                ]
            else:
                self._runs = runs_of(assignment.excerpt)
                self.passages = passages_in(assignment.excerpt, self._runs)

    @property
    def is_piece(self) -> bool:
        return bool(self.assignment and not self.assignment.exercise)

    @property
    def is_choir(self) -> bool:
        return bool(self.assignment and self.assignment.excerpt.is_choir)

    @property
    def _plays_while_singing(self) -> bool:
        return self.assignment is None or self.is_piece or self.assignment.request.drone

    def judge(self, take: Take) -> Outcome:
        assert self.assignment
        review = judge_recording(self.assignment, take)
        self._keep(review)
        return self._outcome([review])._replace(take=take)

    @contextmanager
    def live(
        self,
        source: Source,
        config: Config,
        delay_s: float | None,
        cancels_echo: bool | None = None,
        record: Sequence[Path] = (),
        stays: bool = False,
    ) -> Iterator[tuple[Session, Practice]]:
        """However it ends, what was sung is kept, and is then in `outcome`.

        `delay_s` is the round trip from the speakers to the microphone, if it is known.
        """
        cancels_echo = self._plays_while_singing if cancels_echo is None else cancels_echo
        if self.trouble:
            self._say(f"{self.trouble} Until then nothing is saved.")
        if delay_s is None and self.is_piece and self._request.mode != "follow":
            self._say("entries are timed by a guess until you run `intona calibrate`.")
        with announcing_compilation():
            is_cancelled = cancels_echo and config.pipeline != "stems"
            process = EchoCancellers(source.sample_rate, 1, delay_s or 0.0) if is_cancelled else None
            session = self.session = Session(source, config, process=process, record=record)
            studio = Studio.of(session, config.a4_hz, self.is_choir)
            self.prepare(studio)
        app = None
        try:
            with session:
                # Only a stream that runs knows its latency.
                delay_s = (source.latency_s or 0.0) if delay_s is None else delay_s
                app = self.start(replace(studio, delay_s=delay_s), stays)
                yield session, app
        finally:
            if app:
                self.outcome = self.conclude(app)

    def prepare(self, studio: Studio) -> None:
        """The slow part, before the stream starts."""
        load_kernel()
        assignment, request = self.assignment, self._request
        if self.passages and request.bars is None:
            name = self.passages[0].name
            self._say(f"starting at {name}, which needed work last time. --bars all sings the whole piece.")
        has_others = bool(assignment and assignment.excerpt.written.all_parts[1:])
        guide = request.guide or ("soft" if has_others else "loud")
        self._player = Accompanist(studio.playback, studio.sample_rate, studio.a4_hz, guide)
        if assignment and assignment.original and request.mode != "follow":
            self._player = self._recording_player(assignment, assignment.original, studio) or self._player

    def start(self, studio: Studio, stays: bool = False) -> Practice:
        if self._player is None:
            self.prepare(studio)
        assert self._player
        self._plan = self._plan_for(studio)
        bars = 1 if self._request.count_in is None else self._request.count_in
        return Practice(self._plan, studio, self._player, bars, self._keep, stays, self.passages)

    def conclude(self, app: Practice) -> Outcome:
        """Also when the microphone has gone."""
        app.close()
        return self._outcome(app.finish())._replace(pauses=app.pauses, take=app.take())

    def _recording_player(self, assignment: Assignment, original: Piece, studio: Studio) -> Player | None:
        from intona.apps.practice.recording import RecordingPlayer, backing_of

        if not (backing := backing_of(original, studio.sample_rate)):
            return None
        excerpt, guide = assignment.excerpt, assignment.request.guide or "loud"
        moved, written = (piece.all_parts[excerpt.part].notes[0].key for piece in (excerpt.written, original))
        if guide != "loud" and not backing.can_change_lead:
            self._say("the singer can be turned down only in a stereo recording, or one of a voice alone.")
        return RecordingPlayer(backing, studio.playback, moved - written, guide)

    def _plan_for(self, studio: Studio) -> Plan:
        if self.assignment is None:
            return course.Course(self._progress, studio.clock)
        excerpt, request = self.assignment.excerpt, self.assignment.request
        if self.assignment.exercise:
            return PhraseByPhrase(excerpt, self.assignment.exercise.advice, request.drone)
        if self.passages and request.bars is None:
            excerpt = replace(excerpt, chosen=range(self.passages[0].start, self.passages[0].end))
        return Plan(excerpt.written.title, Task(excerpt, request.mode or "in-time", request.loop))

    def _keep(self, review: Review) -> None:
        """Each run through a piece is kept as it ends."""
        if self.is_piece:
            with self._noting_trouble():
                if self._saves:
                    save_review(review)

    def _outcome(self, reviews: list[Review]) -> Outcome:
        if self.is_piece:
            review = max(reversed(reviews), key=lambda each: len(each.span), default=None)
            return Outcome(review, reviews, last_run(review, self._runs) if review else None)
        progress = self._plan.progress if isinstance(self._plan, course.Course) else None
        if progress:
            reviews = [_as_phrase(review, number) for number, review in enumerate(reviews, 1)]
        review = (joined(reviews) if reviews[1:] else reviews[0]) if reviews else None
        with self._noting_trouble():
            if review and self._saves:
                save_review(review)
            if progress and progress.tries and self._saves:
                history.save_course_progress(progress)
        return Outcome(review, [review] if review else [], self._runs[-1] if self._runs else None, progress)

    @contextmanager
    def _noting_trouble(self) -> Iterator[None]:
        try:
            yield
        except IntonaError as error:
            self.trouble = self.trouble or (error if self._saves else None)


def _as_phrase(review: Review, number: int) -> Review:
    """Each try of the course was an exercise of its own."""
    notes = [
        msgspec.structs.replace(n, phrase=number, bar=number, bar_index=number - 1) for n in review.notes
    ]
    return msgspec.structs.replace(
        review, notes=notes, faults=[], bars=(number, number), start=number - 1, end=number
    )
