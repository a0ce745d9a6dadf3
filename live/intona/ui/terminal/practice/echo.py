"""The screen of an echoed phrase: its notes with the voice over them, a needle, and the last answer."""

from collections.abc import Sequence

import numpy as np

from intona.apps.practice.state import PracticeState, Stage
from intona.model.names import note_name
from intona.review.notes import NoteResult
from intona.ui.practice_wording import cue, echo_progress, hint_words
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.needle import draw_needle
from intona.ui.terminal.practice.frame import draw_cue, framed
from intona.ui.terminal.practice.report import style_of
from intona.ui.terminal.roll import Roll
from intona.ui.terminal.text import shorten
from intona.ui.wording import NOTE_HEADINGS, note_figures

_KEYS = "space pause   r again   n next   q finish"
_LABEL_WIDTH = 12
_TABLE_ROWS = 1 + len(NOTE_HEADINGS)
_FEWEST_ROLL_ROWS = 6
_BEGINNERS_MARGIN = 3  # keys above and below, in which a voice that is far off can be seen


def draw_echo(state: PracticeState, width: int, height: int, warning: str | None) -> Canvas:
    """In the course, which has a `prompt`, the figures are left out."""
    canvas = framed(width, height, state.title, echo_progress(state), _KEYS, warning)
    table_rows = _TABLE_ROWS if height >= _FEWEST_ROLL_ROWS + _TABLE_ROWS + 4 else 0
    box = Box(0, 2, width, max(height - table_rows - 4, 1))
    draw_cue(canvas, cue(state))
    if state.shows_notes:
        _draw_roll(canvas, box, state)
    if state.stage is Stage.SING and state.shows_notes:
        _draw_hint(canvas, box.y + box.height, state)
    if table_rows and state.review and not state.prompt:
        _draw_table(canvas, box.y + box.height + 1, state.review.notes)
    elif table_rows:
        canvas.text(1, box.y + box.height + 2, shorten(state.advice, width - 2), theme.DIM)
    return canvas


def _draw_roll(canvas: Canvas, box: Box, state: PracticeState) -> None:
    """As many keys as give each a whole number of rows."""
    notes = state.sheet.notes
    names = {note.key: note.name for note in notes}
    margin = _BEGINNERS_MARGIN if state.prompt else 1
    needed = max(names) - min(names) + 1 + 2 * margin
    count = max(box.height // max(box.height // max(needed, 5), 1), needed)
    low = min(names) - (count - needed) // 2 - margin
    start_s, length_s = notes[0].onset_s, notes[-1].offset_s - notes[0].onset_s
    roll = Roll(canvas, box, low, low + count - 1, start_s - 0.04 * length_s, start_s + 1.1 * length_s)
    roll.grid(lambda key: names.get(key) or note_name(key, flats=state.sheet.has_flats), names)
    for note in notes:
        is_playing = state.stage is Stage.LISTEN and note.onset_s <= state.position_s < note.offset_s
        roll.bar(note.onset_s, note.offset_s, note.key, theme.ACCENT if is_playing else theme.NOTE_BAR)
        canvas.text(roll.column(note.onset_s), roll.row(note.key), note.syllable.strip(), "bold")
    if state.trace:
        times_s, midi = np.array(state.trace).T
        roll.trace(
            times_s, np.where(midi > 0, midi.clip(low - 0.4, low + count - 0.6), 0), "bold " + theme.INK
        )
    for result in (
        state.review.notes if state.review and state.stage is Stage.REVIEW and not state.prompt else ()
    ):
        if result.verdict != "in tune":
            note = notes[result.number - 1]
            row = roll.row(note.key + 0.5) - 1 if (result.cents or 0) < 0 else roll.row(note.key - 0.5) + 1
            row = min(max(row, box.y), box.y + box.height - 1)
            canvas.text(roll.column(note.onset_s), row, result.verdict, style_of(result.cents))


def _draw_hint(canvas: Canvas, y: int, state: PracticeState) -> None:
    hint, width = state.hint, min(canvas.width - 36, 51)
    x = (canvas.width - width) // 2
    if hint:
        canvas.right(x - 2, y, state.sheet.notes[hint.note].name, "bold")
        canvas.text(x + width + 2, y, hint_words(hint), "bold " + theme.cents_style(hint.cents))
    draw_needle(canvas, x, y, width, hint.cents if hint else None)


def _draw_table(canvas: Canvas, y: int, notes: Sequence[NoteResult]) -> None:
    """A column for each note, or for the worst of them if not all fit."""
    room = canvas.width - _LABEL_WIDTH - 1
    by_miss = sorted(range(len(notes)), key=lambda index: -abs(notes[index].cents or 0))
    shown = [notes[index] for index in sorted(by_miss[: max(room // 7, 1)])]
    column = min(room // len(shown), 13)
    for row, heading in enumerate((f"phrase {notes[0].phrase}", *NOTE_HEADINGS)):
        canvas.text(1, y + row, heading, theme.DIM)
    for place, note in enumerate(shown, start=1):
        for row, cell in enumerate((note.name, *note_figures(note).values())):
            style = "bold" if row == 0 else style_of(note.cents) if row == 1 else ""
            cell = cell if len(cell) < column else cell.replace(" Hz ", "")[: max(column - 1, 0)]
            canvas.right(_LABEL_WIDTH + place * column, y + row, cell, style)
