"""A lesson or the range test, wired to the microphone, the speakers and the screen."""

from collections.abc import Iterator, Sequence

from intona.apps.practice.drone import drone_remover
from intona.apps.practice.exercise import Exercise, Phrase
from intona.apps.practice.feedback import NoteFeedback
from intona.apps.practice.lesson import Attempt, Lesson, Stage
from intona.apps.practice.vocal_range import RangeTest
from intona.cli.live import report_session
from intona.cli.live_options import open_source
from intona.cli.messages import say
from intona.cli.practice import PracticeOptions
from intona.cli.practice_json import as_json, print_event
from intona.config import Config
from intona.dsp.compiling import announcing_compilation
from intona.model.events import Event
from intona.runtime.calibration import round_trip_s
from intona.runtime.recorders import check_recording_name
from intona.runtime.session import Session
from intona.ui.terminal.practice.notes import tally
from intona.ui.terminal.practice.screens import LessonView, draw_range_test, range_prompt
from intona.ui.terminal.screen import Screen


class LiveLesson:
    """`notes` holds what has been judged, however `run` ends."""

    def __init__(
        self, exercise: Exercise, phrases: Sequence[Phrase], options: PracticeOptions, config: Config
    ) -> None:
        self._exercise, self._phrases, self._options, self._config = exercise, phrases, options, config
        self.notes: list[NoteFeedback] = []
        self.was_stopped = False

    def run(self) -> None:
        options, config = self._options, self._config
        for path in options.record or []:
            check_recording_name(path)
        with open_source(options.inputs, options.input_channel, output=options.output, duplex=True) as source:
            rate = source.sample_rate
            delay_s = round_trip_s(source.name, source.output_name or "", options.latency_ms) or 0.0
            with announcing_compilation():
                remover = drone_remover(rate, delay_s) if options.drone else None
            session = Session(source, config, process=remover, record=options.record or [])
            lesson = Lesson(self._phrases, session.playback, rate, config.a4_hz, delay_s, options.drone)
            try:
                with session, Screen(not options.json) as screen:
                    self._teach(lesson, session, screen)
            finally:
                self.was_stopped |= session.interrupted
                lesson.finish()
                self.notes = lesson.notes
                report_session(session)

    def _teach(self, lesson: Lesson, session: Session, screen: Screen) -> None:
        view = LessonView(self._exercise, lesson, self._config.a4_hz)
        actions = {"space": lesson.toggle_pause, "r": lesson.repeat, "n": lesson.skip}
        announced = None
        for events in _voice_events(session, screen):
            attempt = lesson.push(events, session.time_s)
            pressed = screen.keys()
            for key in pressed:
                self.was_stopped |= key in ("q", "n")
                if key == "q":
                    session.stop()
                elif key in actions:
                    actions[key]()
            if lesson.stage is Stage.OVER:
                break
            if screen.active:
                view.push(events)
                screen.show(view.draw(*screen.size, session.warning))
                continue
            if attempt:
                self._tell_result(attempt)
            if lesson.stage is Stage.LISTEN and lesson.turn is not announced:
                announced = lesson.turn
                self._tell_phrase(lesson)

    def _tell_phrase(self, lesson: Lesson) -> None:
        phrase, number = lesson.phrases[lesson.index], lesson.index + 1
        if self._options.json:
            print_event("phrase", phrase=number, keys=phrase.keys, sing_at_s=round(lesson.turn.opens_s, 2))
        else:
            say(f"{number} of {len(lesson.phrases)}. Listen, then sing: {' '.join(phrase.names)}")

    def _tell_result(self, attempt: Attempt) -> None:
        if self._options.json:
            print_event("feedback", phrase=attempt.number, notes=as_json(attempt.notes))
        else:
            say(tally(attempt.notes))


def run_range_test(options: PracticeOptions, config: Config) -> tuple[int, int] | None:
    for path in options.record or []:
        check_recording_name(path)
    test, announced = RangeTest(config.a4_hz), 0
    with open_source(options.inputs, options.input_channel) as source:
        session = Session(source, config, record=options.record or [])
        try:
            with session, Screen(not options.json) as screen:
                for events in _voice_events(session, screen):
                    test.push(events, session.time_s)
                    pressed = screen.keys()
                    if test.is_over or "q" in pressed:
                        break
                    if screen.active:
                        screen.show(draw_range_test(test, session.time_s, *screen.size, session.warning))
                    elif announced < len(test.turns):
                        announced = len(test.turns)
                        say(": ".join(range_prompt(test)))
        finally:
            report_session(session)
    if session.interrupted:
        # Half a test would replace a whole one.
        raise KeyboardInterrupt
    return test.found


def _voice_events(session: Session, screen: Screen) -> Iterator[list[Event]]:
    """Those of the first part, at each tick. Without a screen, each kind of warning goes to stderr, once."""
    said: set[str | None] = {None}
    for events in session.ticks():
        if not screen.active and (warning := session.warning) not in said:
            said.add(warning)
            say(warning or "")
        yield [event for event in events if event.part == session.parts[0]]
