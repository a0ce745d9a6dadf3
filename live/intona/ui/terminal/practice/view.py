"""Practice on the screen: a piece's notes and words going by, the review of a run, and the keys."""

import math
import textwrap
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np
from rich.cells import cell_len

from intona.apps.practice.state import Command, Control, Loop, PracticeState, Sheet, SheetNote, Stage
from intona.model.names import note_name
from intona.review.notes import grade_of
from intona.ui.practice_wording import coming_note, cue
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.loop import Status
from intona.ui.terminal.practice.echo import draw_echo
from intona.ui.terminal.practice.frame import draw_cue, framed
from intona.ui.terminal.roll import KEYBOARD_WIDTH, Roll
from intona.ui.terminal.text import plain, shorten
from intona.ui.wording import describe, in_short, passage_line, word

_SINGING_KEYS = "space pause  ← → bar  r again  g guide  - + tempo  a all  enter review  q quit"
_REVIEW_KEYS = "l loop the worst  1 2 3 a passage  r again  a all  - + tempo  q quit"
_COMMANDS = {
    "space": Control.PAUSE,
    "left": Control.BACK,
    "right": Control.FORWARD,
    "n": Control.FORWARD,
    "up": Control.HIGHER,
    "down": Control.LOWER,
    "enter": Control.FINISH,
    "r": Control.AGAIN,
    "a": Control.WHOLE,
    "g": Control.GUIDE,
    "-": Control.SLOWER,
    "+": Control.FASTER,
    "=": Control.FASTER,
}
_PASSAGE_KEYS = {"l": 0, "1": 0, "2": 1, "3": 2}
_PAST_SHARE = 0.3
_COLUMNS_A_NOTE = 6
_LEAST_KEYS = 11
_PAPERS = {"good": "on #1f6b3e", "near": "on #6b5a1a", "off": "on #7a3029", "missed": "on #3a3d47"}


class PracticeView:
    def __init__(self) -> None:
        self._sheet: Sheet | None = None
        self._review: tuple[object, Canvas] | None = None

    def command(self, key: str, state: PracticeState) -> Command | None:
        if (place := _PASSAGE_KEYS.get(key)) is not None and place < len(state.passages):
            return Loop(state.passages[place].start, state.passages[place].end)
        return _COMMANDS.get(key)

    def draw(self, state: PracticeState, width: int, height: int, status: Status) -> Canvas:
        if state.mode == "echo":
            return draw_echo(state, width, height, status.warning)
        if state.sheet is not self._sheet:
            self._take_up(state.sheet)
        if state.stage is Stage.REVIEW:
            moment = (state.ended, self._heading, width, height)
            if not self._review or self._review[0] != moment:
                self._review = moment, self._draw_review(state, width, height)
            return self._review[1]
        canvas = framed(width, height, state.title, self._heading, _SINGING_KEYS, status.warning)
        draw_cue(canvas, cue(state))
        has_words = bool(self._lines) and height > 11
        self._draw_roll(canvas, Box(0, 3, width, max(height - 4 - 2 * has_words, 1)), state)
        if has_words:
            self._draw_words(canvas, height - 3, coming_note(state), state.position_s)
        return canvas

    def _take_up(self, sheet: Sheet) -> None:
        notes = sheet.notes
        self._sheet, self._heading = sheet, describe(sheet)
        self._onsets_s, self._offsets_s = [n.onset_s for n in notes], [n.offset_s for n in notes]
        self._syllables = [plain(note.syllable) for note in notes]
        self._note_s = max(float(np.median([note.offset_s - note.onset_s for note in notes])), 0.1)
        self._range = min(note.key for note in notes), max(note.key for note in notes)
        self._low_key = notes[0].key - _LEAST_KEYS // 2
        self._lines: dict[int, list[int]] = {}
        for index, note in enumerate(notes if any(self._syllables) else ()):
            self._lines.setdefault(note.phrase, []).append(index)
        self._names = {note.key: note.name for note in notes}

    def _draw_roll(self, canvas: Canvas, box: Box, state: PracticeState) -> None:
        # The view moves by whole columns, or the notes' lengths would flicker.
        sheet, now_s = state.sheet, state.position_s
        columns, column_s = max(box.width - KEYBOARD_WIDTH, 1), min(self._note_s / _COLUMNS_A_NOTE, 0.15)
        start_s = (math.floor(now_s / column_s) - round(_PAST_SHARE * columns)) * column_s
        end_s = start_s + columns * column_s
        shown = range(bisect_right(self._offsets_s, start_s), bisect_left(self._onsets_s, end_s))
        notes = [sheet.notes[index] for index in shown]
        low, high = self._keys_in_view([note.key for note in notes if note.offset_s > now_s], box.height)
        roll = Roll(canvas, box, low, high, start_s, end_s)
        names = self._names | {note.key: note.name for note in notes if note.onset_s <= now_s}
        sounding = [note.key for note in notes if note.onset_s <= now_s < note.offset_s]
        roll.grid(lambda key: names.get(key) or note_name(key, flats=sheet.has_flats), sounding)
        first, end = (
            bisect_right(sheet.bars, time_s, key=lambda bar: bar.start_s) for time_s in (start_s, end_s)
        )
        for bar in sheet.bars[max(first - 1, 0) : end]:
            if (x := roll.column(bar.start_s)) >= roll.area.x:
                canvas.fill(x, box.y, 1, box.height, "┊", theme.FAINT)
            canvas.text(
                max(x, 1),
                box.y - 1,
                f"{sheet.unit} {bar.number}  " if x < 4 else str(bar.number),
                theme.DIM,
            )
        canvas.fill(roll.column(now_s), box.y, 1, box.height, "│", theme.ACCENT)
        for index, note in zip(shown, notes, strict=True):
            key, is_past = min(max(note.key, low), high), index in state.cents and note.onset_s < now_s
            roll.bar(
                note.onset_s,
                note.offset_s,
                key,
                _PAPERS[grade_of(state.cents[index])] if is_past else theme.NOTE_BAR,
            )
            if note.offset_s > now_s:
                canvas.text(
                    max(roll.column(note.onset_s), roll.area.x),
                    roll.row(key),
                    self._syllables[index].strip(),
                    "bold",
                )
        if state.trace:
            times_s, midi = np.array(state.trace).T
            roll.trace(times_s, np.where(midi > 0, midi.clip(low - 0.4, high + 0.4), 0), "bold " + theme.INK)

    def _keys_in_view(self, coming: list[int], rows: int) -> tuple[int, int]:
        """The whole part if it fits. Else the view moves a key at a time, when a note needs it."""
        low, high = self._range
        needed = max(high - low + 3, _LEAST_KEYS)
        count = rows // (rows // needed) if rows >= needed else 2 * rows if rows < _LEAST_KEYS else rows
        while coming and max(coming) - min(coming) > count - 2:
            coming.pop()
        if count >= needed:
            self._low_key = (low + high - count + 1) // 2
        elif coming and min(coming) <= self._low_key:
            self._low_key -= 1
        elif coming and max(coming) >= self._low_key + count - 1 and min(coming) > self._low_key + 1:
            self._low_key += 1
        return self._low_key, self._low_key + count - 1

    def _draw_words(self, canvas: Canvas, y: int, coming: SheetNote, now_s: float) -> None:
        """This phrase, lit as far as it has been sung, and the next."""
        line = self._lines[coming.phrase]
        sung = "".join(self._syllables[index] for index in line if self._onsets_s[index] <= now_s)
        rest = "".join(self._syllables[index] for index in line if self._onsets_s[index] > now_s)
        spare = canvas.width - cell_len(sung + rest)
        x = spare // 2 if spare > 0 else max(spare, min(0, canvas.width // 2 - cell_len(sung)))
        canvas.text(canvas.text(x, y, sung, f"bold {theme.ACCENT}"), y, rest, "bold")
        following = "".join(self._syllables[index] for index in self._lines.get(coming.phrase + 1, ()))
        canvas.centred(y + 1, shorten(following.strip(), canvas.width), theme.DIM)

    def _draw_review(self, state: PracticeState, width: int, height: int) -> Canvas:
        canvas = framed(width, height, state.title, self._heading, _REVIEW_KEYS, None)
        passages = [("", "")] if state.passages else []
        if state.review:
            opening, faults, _ = word(state.review, most_faults=3)
            lines = [
                *((str(line), "bold") for line in opening),
                ("", ""),
                *((str(line), "") for line in faults),
            ]
        else:
            lines = [(in_short(None, state.refusal), "bold")]
        for number, (title, problem) in enumerate(map(passage_line, state.passages[:3]), 1):
            passages += [(f"{number}  {title}", f"bold {theme.ACCENT}"), (f"   {problem}", "")]
        rows = _wrapped(passages, width - 2)
        rows = _wrapped(lines, width - 2)[: max(height - 3 - len(rows), 1)] + rows
        for y, (text, style) in enumerate(rows[: max(height - 3, 0)], 2):
            canvas.text(1, y, text, style)
        return canvas


def _wrapped(lines: Sequence[tuple[str, str]], width: int) -> list[tuple[str, str]]:
    return [
        (row, style)
        for text, style in lines
        for row in textwrap.wrap(plain(text), max(width, 8), subsequent_indent="   ") or [""]
    ]
