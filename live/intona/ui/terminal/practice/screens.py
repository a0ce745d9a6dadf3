"""The screens of `intona practice`: a lesson, and the search for a singer's range."""

from collections.abc import Sequence

import numpy as np

from intona.apps.practice.alignment import expected_times, fold
from intona.apps.practice.exercise import Call, Exercise
from intona.apps.practice.feedback import NoteFeedback, name_in_key, sum_up
from intona.apps.practice.lesson import Attempt, Command, LessonState, Stage
from intona.apps.practice.vocal_range import RangeState
from intona.model.names import note_name
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.loop import Status
from intona.ui.terminal.needle import draw_needle
from intona.ui.terminal.practice.notes import HEADINGS, cells_of, signed, style_of, tally
from intona.ui.terminal.roll import Roll
from intona.ui.terminal.text import shorten

_LESSON_KEYS = "space pause   r again   n next   q finish"
_COMMANDS = {"space": Command.PAUSE, "r": Command.REPEAT, "n": Command.SKIP}
_LABEL_WIDTH = 12
_TABLE_ROWS = 1 + len(HEADINGS)
_FEWEST_ROLL_ROWS = 6
_FOLLOW_FRAMES = 20  # how often the bars catch up with the singer
_RANGE_WINDOW_S = 8.0

Trace = Sequence[tuple[float, float]]


class LessonView:
    """The phrase as bars with the voice over them, a needle, and the feedback on the last answer."""

    def __init__(self, exercise: Exercise) -> None:
        self._exercise = exercise
        self._followed: object = None
        self._bars_s: list[tuple[float, float]] = []

    def command(self, key: str, state: LessonState) -> Command | None:
        return _COMMANDS.get(key)

    def draw(self, state: LessonState, width: int, height: int, status: Status) -> Canvas:
        last = state.attempts[-1] if state.attempts else None
        reviewed = last if state.stage in (Stage.REVIEW, Stage.OVER) else None
        figures = sum_up([note for attempt in state.attempts for note in attempt.notes])
        progress = f"phrase {reviewed.number if reviewed else state.current + 1} of {len(state.phrases)}"
        progress += f"   {figures.in_tune}/{figures.notes} in tune" if figures.notes else ""
        canvas = framed(width, height, self._exercise.title, progress, _LESSON_KEYS, status.warning)

        table_rows = _TABLE_ROWS if height >= _FEWEST_ROLL_ROWS + _TABLE_ROWS + 4 else 0
        box = Box(0, 2, width, max(height - table_rows - 4, 1))
        if reviewed:
            self._draw_review(canvas, box, reviewed)
        else:
            self._draw_phrase(canvas, box, state)
        if table_rows and last and last.notes:
            _draw_table(canvas, box.y + box.height + 1, last.notes)
        elif table_rows:
            canvas.text(1, box.y + box.height + 2, shorten(self._exercise.advice, width - 2), theme.DIM)
        return canvas

    def _draw_phrase(self, canvas: Canvas, box: Box, state: LessonState) -> None:
        stage, turn, phrase = state.stage, state.turn, state.phrases[state.current]
        trace = turn.trace if stage is Stage.SING else []
        # The singer sets the time: the bars start when they do, and keep their pace.
        start_s = trace[0][0] if trace else state.call_s
        roll = _roll(canvas, box, phrase, start_s, trace)
        moment = (turn, start_s, len(trace) // _FOLLOW_FRAMES)
        if moment != self._followed:
            self._followed = moment
            self._bars_s = expected_times(turn.take().first.notes if trace else [], phrase, start_s)
        for note, (onset_s, offset_s) in zip(phrase.notes, self._bars_s, strict=True):
            is_playing = stage is Stage.LISTEN and onset_s <= state.time_s < offset_s
            roll.bar(onset_s, offset_s, note.midi, theme.ACCENT if is_playing else theme.NOTE_BAR)
        _draw_trace(roll, trace, phrase.keys)
        if stage is Stage.SING:
            prompt(canvas, "SING", theme.GOOD, "Your turn, at your own pace and in any octave.")
            self._draw_needle(canvas, box.y + box.height, phrase, state.sung_midi)
        elif stage is Stage.PAUSED:
            prompt(canvas, "PAUSED", theme.DIM, "Space goes on.")
        else:
            prompt(canvas, "LISTEN", theme.ACCENT, " ".join(phrase.names))

    def _draw_review(self, canvas: Canvas, box: Box, attempt: Attempt) -> None:
        """The bars move to when their notes were sung."""
        keys, trace = attempt.phrase.keys, attempt.trace if attempt.notes else []
        roll = _roll(canvas, box, attempt.phrase, trace[0][0] if trace else 0.0, trace)
        for key, note in zip(keys, attempt.notes, strict=False):
            if note.onset_s is not None and note.offset_s is not None:
                roll.bar(note.onset_s, note.offset_s, key)
        _draw_trace(roll, trace, keys)
        for key, note in zip(keys, attempt.notes, strict=False):
            if note.onset_s is not None and note.verdict != "in tune":
                row = roll.row(key + 0.5) - 1 if (note.cents or 0) < 0 else roll.row(key - 0.5) + 1
                row = min(max(row, box.y), box.y + box.height - 1)
                canvas.text(roll.column(note.onset_s), row, note.verdict, style_of(note.cents))
        canvas.text(1, 1, tally(attempt.notes), "bold")

    def _draw_needle(self, canvas: Canvas, y: int, phrase: Call, sung_midi: float | None) -> None:
        """Against the nearest note of the phrase, so that it leads a lost singer there."""
        cents = None
        width = min(canvas.width - 36, 51)
        x = (canvas.width - width) // 2
        if sung_midi is not None:
            errors = fold(sung_midi - np.array(phrase.keys))
            nearest = int(np.abs(errors).argmin())
            cents = 100 * float(errors[nearest])
            hint = "go higher ↑" if cents < -50 else "go lower ↓" if cents > 50 else f"{signed(cents)} cents"
            canvas.right(x - 2, y, phrase.names[nearest], "bold")
            canvas.text(x + width + 2, y, hint, theme.cents_style(cents))
        draw_needle(canvas, x, y, width, cents)


class RangeView:
    def command(self, key: str, state: RangeState) -> None:
        return None

    def draw(self, state: RangeState, width: int, height: int, status: Status) -> Canvas:
        return _draw_range_test(state, width, height, status.warning)


def _draw_range_test(test: RangeState, width: int, height: int, warning: str | None) -> Canvas:
    found, time_s = test.found, test.time_s
    progress = f"{note_name(found[0])} to {note_name(found[1])}" if found else ""
    canvas = framed(width, height, "Your range", progress, "q finish", warning)
    way, words = range_prompt(test)
    prompt(canvas, way, theme.GOOD, words)
    low, high = found or (57, 62)
    points = [point for turn in test.turns for point in turn.trace if point[0] > time_s - _RANGE_WINDOW_S]
    sung = [midi for _, midi in points[-50:] if midi] + [low, high]
    box = Box(0, 2, width, max(height - 3, 1))
    roll = Roll(
        canvas, box, round(min(sung)) - 4, round(max(sung)) + 4, time_s - _RANGE_WINDOW_S, time_s + 0.5
    )
    roll.grid(note_name)
    for key in found or ():
        roll.bar(time_s - _RANGE_WINDOW_S, time_s + 0.5, key)
    if points:
        times_s, midi = np.array(points).T
        roll.trace(times_s, midi, theme.INK)
    return canvas


def range_prompt(test: RangeState) -> tuple[str, str]:
    way, end = ("DOWN", "lowest") if len(test.turns) == 1 else ("UP", "highest")
    return way, f"Slide on “ah” to your {end} easy note, hold it, then rest."


def framed(width: int, height: int, title: str, progress: str, keys: str, warning: str | None) -> Canvas:
    canvas = Canvas(width, height)
    start = canvas.right(width - 1, 0, progress, theme.DIM)
    canvas.text(1, 0, shorten(title, start - 3), "bold")
    canvas.text(1, height - 1, shorten(warning or keys, width - 2), theme.WARNING if warning else theme.DIM)
    return canvas


def prompt(canvas: Canvas, word: str, colour: str, words: str) -> None:
    x = canvas.text(1, 1, f" {word} ", f"bold {theme.PAPER} on {colour}")
    canvas.text(x + 1, 1, shorten(words, canvas.width - x - 2))


def _roll(canvas: Canvas, box: Box, phrase: Call, start_s: float, trace: Trace) -> Roll:
    """As many keys as give each a whole number of rows. It stretches in steps for a slow singer."""
    keys = phrase.keys
    needed = max(keys) - min(keys) + 3
    count = max(box.height // max(box.height // max(needed, 5), 1), needed)
    low = min(keys) - (count - needed) // 2 - 1
    sung_s = next((time_s - start_s for time_s, midi in reversed(trace) if midi), 0.0)
    shown_s = 1.25 * phrase.offset_s + 0.3
    while shown_s < sung_s:
        shown_s *= 1.3
    roll = Roll(canvas, box, low, low + count - 1, start_s - 0.03 * shown_s, start_s + shown_s)
    roll.grid(lambda key: name_in_key(key, phrase.tonic), keys)
    return roll


def _draw_trace(roll: Roll, trace: Trace, keys: Sequence[int]) -> None:
    """In the octave of the bars."""
    if trace:
        times_s, midi = np.array(trace).T
        voiced = midi > 0
        # The first sound answers the first note; later the middle of the voice says more.
        is_young = voiced.sum() < 100
        distance = (keys[0] if is_young else np.median(keys)) - np.median(midi[voiced])
        roll.trace(times_s, np.where(voiced, midi + 12 * round(distance / 12), 0), "bold " + theme.INK)


def _draw_table(canvas: Canvas, y: int, notes: Sequence[NoteFeedback]) -> None:
    """A column for each note, or for the worst of them if not all fit."""
    room = canvas.width - _LABEL_WIDTH - 1
    by_miss = sorted(range(len(notes)), key=lambda index: -abs(notes[index].cents or 0))
    shown = [notes[index] for index in sorted(by_miss[: max(room // 7, 1)])]
    column = min(room // len(shown), 13)
    for row, heading in enumerate((f"phrase {notes[0].phrase}", *HEADINGS)):
        canvas.text(1, y + row, heading, theme.DIM)
    for place, note in enumerate(shown, start=1):
        for row, cell in enumerate((note.name, *cells_of(note))):
            style = "bold" if row == 0 else style_of(note.cents) if row == 1 else ""
            cell = cell if len(cell) < column else cell.replace(" Hz ", "")
            canvas.right(
                _LABEL_WIDTH + place * column,
                y + row,
                cell[: column - 1] if len(cell) >= column else cell,
                style,
            )
