"""The Practice screen: choose what to sing and how, sing it, read the review, and see one's progress."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from intona.apps.history.database import History, VocalRange, read_history, save_range
from intona.apps.history.progress import progress_of
from intona.apps.karaoke.library import is_recording
from intona.apps.practice.app import Practice
from intona.apps.practice.assignment import Assignment, Request, assign_exercise, assign_piece, hear_recording
from intona.apps.practice.course import NAME as COURSE
from intona.apps.practice.exercise import Exercise
from intona.apps.practice.exercise_file import built_in_names, load, load_exercise
from intona.apps.practice.recording import read_recording
from intona.apps.practice.sitting import Outcome, Sitting
from intona.apps.practice.state import Control, Sheet
from intona.apps.practice.vocal_range import RangeTest, usable_range
from intona.apps.song_lyrics import ChartSources
from intona.model.errors import IntonaError
from intona.model.piece import Piece
from intona.model.text import plain
from intona.review.follower import load_kernel
from intona.runtime.calibration import round_trip_of
from intona.runtime.session import Session
from intona.server.files import Chosen
from intona.server.reviewing import Reviewing
from intona.server.screen import Command, Live, Screen
from intona.server.waiting import Waiting
from intona.ui.practice_wording import describe_range
from intona.ui.web import practice_view as view
from intona.ui.web.practice import practice_page
from intona.ui.web.progress_view import ProgressView, progress_view
from intona.ui.wording import lesson_lines

if TYPE_CHECKING:
    from intona.server.hub import Hub

_MOST_RECENT = 6


class Open(Command, frozen=True):
    """A score, a song, a recording to learn, or an exercise of one's own."""

    file: Path


class Pick(Command, frozen=True):
    exercise: str


class Choose(Command, frozen=True):
    request: Request


class Sing(Command, frozen=True):
    """What is chosen, or else this passage round and round."""

    span: tuple[int, int] | None = None


class Again(Command, frozen=True):
    """What is chosen, or else this passage of its review round and round."""

    passage: int | None = None


class Save(Command, frozen=True):
    pass


class Judge(Command, frozen=True):
    """A recording of what is chosen."""

    file: Path


class Rejudge(Command, frozen=True):
    """The take under review, as the part that it sounds like."""


class Course(Command, frozen=True):
    pass


class Range(Command, frozen=True):
    pass


class Press(Command, frozen=True):
    control: Control


class Leave(Command, frozen=True):
    """One step back: from singing to its review, from there to the choices, and from those to the list."""


Commands = Open | Pick | Choose | Sing | Again | Save | Judge | Rejudge | Course | Range | Press | Leave


class PracticeScreen(Screen):
    commands = Commands

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self.in_background(load_kernel, lambda _: None)  # while the singer chooses
        exercises = [load_exercise(name) for name in built_in_names()]
        self._exercises = view.exercise_rows(exercises)
        self._titles = {each.name: each.title for each in exercises} | {COURSE: "The course"}
        self._sounds_like: str | None = None
        self._recent: tuple[Chosen, ...] = ()
        self._progress: ProgressView | None = None
        self._waiting = Waiting(self)
        self._loaded: Exercise | Piece | None = None
        self._setup: view.Setup | None = None
        self._app: Practice | RangeTest | None = None
        self._stave: tuple[Sheet, view.Stave] | None = None
        self._reviewing = Reviewing(self, self._waiting)

    def opened(self) -> None:
        self._offer_recent()
        self._look_back()

    def state(self) -> dict[str, Any]:
        fields = {
            "view": "review" if self._reviewing.state else "setup" if self._setup else "home",
            "exercises": self._exercises,
            "recent": self._recent,
            "progress": self._progress,
            "setup": self._setup,
            "review": self._reviewing.state,
            "sounds_like": self._sounds_like,
            "wait": self._waiting.state,
        }
        if isinstance(self._app, RangeTest):
            return fields | {"view": "range"} | view.range_moment(self._app.state())
        if self._app:
            state = self._app.state()
            if not self._stave or self._stave[0] is not state.sheet:
                self._stave = state.sheet, view.stave_of(state.sheet)
            return fields | {"view": "singing", "stave": self._stave[1]} | view.moment_of(state)
        return fields | ({"view": "wait"} if self._waiting.state else {})

    def handle(self, command: Commands) -> None:
        match command:
            case Press(control):
                if isinstance(self._app, Practice):
                    self._app.handle(control)
            case Leave() if self.is_live or self._waiting.state:
                self._waiting.give_up()
                self.end_live()
            case _ if self.is_live or self._waiting.state:
                raise IntonaError("something is being sung or heard. Finish that first.")
            case Leave():
                self._setup, self._reviewing.state = self._setup if self._reviewing.state else None, None
            case Open(path) if is_recording(path):
                config = self.hub.config()
                self._waiting.on(
                    "Hearing the tune",
                    lambda progress: read_recording(path, config, ChartSources(), progress),
                    lambda piece: self._take_up(piece, path) if piece else None,
                )
            case Open(path):
                self._take_up(load(str(path)), path)
            case Pick(name) if name in built_in_names():
                self._choose(load(name), Request())
            case Choose(request) if self._loaded:
                self._choose(self._loaded, request)
            case Sing(span):
                self._begin(span)
            case Again(index):
                passage = self._reviewing.subject(index)
                self._begin((passage.start, passage.end) if passage else None)
            case Save():
                self._reviewing.save()
            case Judge(path) if self._loaded and self._setup:
                self._judge(self._assign(self._loaded, self._setup.request, is_live=False), path)
            case Rejudge() if self._setup and self._sounds_like in self._setup.parts:
                self._rejudge(str(self._setup.parts.index(self._sounds_like) + 1))
            case Course():
                self._setup = None
                self.go_live(self._sing(None))
            case Range():
                self.go_live(self._find_range())

    def _look_back(self) -> None:
        """A history in trouble never stops the singing."""
        history = History()
        try:
            history = read_history()
        except IntonaError as error:
            self.say(str(error), "warning")
        self._progress = progress_view(progress_of(history), self._titles)

    def _offer_recent(self) -> None:
        paths = map(Path, self.hub.settings.pieces)
        self._recent = tuple(self.hub.files.choose(path) for path in paths if path.is_file())

    def _take_up(self, loaded: Exercise | Piece, path: Path) -> None:
        if isinstance(loaded, Piece):
            self._choose(loaded, Request(bars="all", mode="in-time", part=str(loaded.melody + 1)))
        else:
            self._choose(loaded, Request())
        pieces = dict.fromkeys([str(path), *self.hub.settings.pieces])
        self.hub.change_settings(pieces=tuple(pieces)[:_MOST_RECENT])
        self._offer_recent()

    def _choose(self, loaded: Exercise | Piece, request: Request) -> None:
        if isinstance(loaded, Exercise):
            self._setup = view.exercise_setup(self._assign(loaded, request))
        else:
            chosen = self._assign(loaded, msgspec.structs.replace(request, mode=None, accompany=False))
            passages = Sitting(chosen, False, _unsaid).passages
            self._setup = view.piece_setup(chosen.excerpt, request, passages)
        self._loaded = loaded

    def _assign(self, loaded: Exercise | Piece, request: Request, is_live: bool = True) -> Assignment:
        if isinstance(loaded, Exercise):
            return assign_exercise(loaded, request, self.hub.config(), is_live, _unsaid)
        return assign_piece(loaded, request, self.hub.config(), request.mode == "echo", is_live, _unsaid)

    def _begin(self, span: tuple[int, int] | None) -> None:
        if self._loaded and self._setup:
            request = self._setup.request
            request = msgspec.structs.replace(request, span=span, loop=True) if span else request
            self.go_live(self._sing(self._assign(self._loaded, request)))

    def _sing(self, assignment: Assignment | None) -> Live:
        sitting = Sitting(assignment, True, self.say)
        audio = self._reviewing.new_take()
        try:
            with self._waiting.briefly("Get ready"):
                yield
                yield from self._run(sitting, audio)
        finally:
            self._app = None
            if sitting.outcome:
                self._conclude(sitting, sitting.outcome, audio)

    def _run(self, sitting: Sitting, audio: Path) -> Live:
        with self.hub.open_source(plays=True) as source:
            delay_s, cancels_echo = (0.0, False) if self.hub.stand_in else (round_trip_of(source), None)
            with sitting.live(source, self.hub.config(), delay_s, cancels_echo, [audio]) as (session, app):
                if source.output_error:
                    self.say(f"nothing can be heard: {source.output_error}", "warning")
                self._app = app
                for events in self.ticks(session):
                    app.push(events)
                    if app.state().is_over:
                        session.stop()
                    yield
        if not (app.has_heard or app.was_steered or self.is_ending):
            self.say(app.state().refusal or "no singing was heard.", "warning")

    def _judge(self, assignment: Assignment, path: Path) -> None:
        sitting, config = Sitting(assignment, True, self.say), self.hub.config()
        self._waiting.on(
            "Listening to the recording",
            lambda progress: sitting.judge(hear_recording(path, config, progress)),
            lambda outcome: self._conclude(sitting, outcome, path) if outcome else None,
        )

    def _rejudge(self, part: str) -> None:
        page = self._reviewing.page
        assert self._loaded and self._setup and page
        span = self._setup.request.span if self._setup.unit == "bar" else None
        self._choose(self._loaded, msgspec.structs.replace(self._setup.request, part=part, span=span))
        sitting = Sitting(self._assign(self._loaded, self._setup.request, is_live=False), True, self.say)
        self._conclude(sitting, sitting.judge(page.take)._replace(pauses=page.pauses), page.audio)

    def _conclude(self, sitting: Sitting, outcome: Outcome, audio: Path) -> None:
        if outcome.progress:
            self.say(" ".join(map(str, lesson_lines(outcome.progress))))
        elif outcome.review and outcome.take:
            self._reviewing.page = practice_page(outcome.take, audio, outcome.review, outcome)
            self._sounds_like = outcome.review.sounds_like and plain(outcome.review.sounds_like)
            self._reviewing.show()
        if sitting.trouble:
            self.say(str(sitting.trouble), "warning")
        self._look_back()
        if self._loaded and self._setup:
            self._choose(self._loaded, self._setup.request)

    def _find_range(self) -> Live:
        config = self.hub.config()
        try:
            with self.hub.open_source() as source, Session(source, config) as session:
                self._app = test = RangeTest(config.a4_hz, lambda: session.time_s, session.parts[0])
                for events in self.ticks(session):
                    test.push(events)
                    if test.is_over:
                        session.stop()
                    yield
        finally:
            self._app = None
        # Half a test would replace a whole one.
        if test.is_over or not self.is_ending:
            low, high = usable_range(test.found)
            save_range(VocalRange(low=low, high=high))
            self.say(f"your range: {describe_range(low, high)}. Exercises are now set within it.")
            self._look_back()


def _unsaid(message: str) -> None:
    """The page's choices show what a terminal has to be told."""
