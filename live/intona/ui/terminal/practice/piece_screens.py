"""The screens of a piece: its notes and words going by, the review of a run, and the choice of a part."""

import math
import textwrap
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np
from rich.cells import cell_len

from intona.apps.practice.piece.excerpt import Excerpt, Target
from intona.apps.practice.piece.rehearsal import Command, Loop, RehearsalState, Stage
from intona.apps.practice.piece.review import Review
from intona.model.names import note_name
from intona.model.note import HELD
from intona.model.piece import Piece
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.loop import Status
from intona.ui.terminal.practice.notes import style_of
from intona.ui.terminal.practice.piece_report import describe, fault_lines, headline, passage_title, tally
from intona.ui.terminal.practice.screens import framed, prompt
from intona.ui.terminal.roll import KEYBOARD_WIDTH, Roll
from intona.ui.terminal.screen import Screen
from intona.ui.terminal.text import plain, shorten

_SINGING_KEYS = "space pause  ← → bar  r again  g guide  - + tempo  a all  enter review  q quit"
_REVIEW_KEYS = "l loop the worst  1 2 3 a passage  r again  a all  - + tempo  q quit"
_COMMANDS = {
    "space": Command.PAUSE,
    "left": Command.BACK,
    "right": Command.FORWARD,
    "enter": Command.FINISH,
    "r": Command.AGAIN,
    "a": Command.WHOLE,
    "g": Command.GUIDE,
    "-": Command.SLOWER,
    "+": Command.FASTER,
    "=": Command.FASTER,
}
_PASSAGE_KEYS = {"l": 0, "1": 0, "2": 1, "3": 2}
_PAST_SHARE = 0.3
_COLUMNS_A_NOTE = 6
_LEAST_KEYS = 11
_LONG_REST_S = 3.0
_PAPERS = {
    theme.GOOD: "on #1f6b3e",
    theme.NEAR: "on #6b5a1a",
    theme.OFF: "on #7a3029",
    theme.DIM: "on #3a3d47",
}


class RehearsalView:
    def __init__(self) -> None:
        self._excerpt: Excerpt | None = None
        self._review: tuple[object, Canvas] | None = None

    def command(self, key: str, state: RehearsalState) -> Command | Loop | None:
        if (place := _PASSAGE_KEYS.get(key)) is not None and place < len(state.passages):
            return Loop(range(state.passages[place].start, state.passages[place].end))
        return _COMMANDS.get(key)

    def draw(self, state: RehearsalState, width: int, height: int, status: Status) -> Canvas:
        if state.excerpt is not self._excerpt:
            self._take_up(state.excerpt)
        if state.stage is Stage.REVIEW:
            moment = (state.run, self._heading, width, height)
            if not self._review or self._review[0] != moment:
                self._review = moment, self._draw_review(state, width, height)
            return self._review[1]
        canvas = framed(width, height, self._title, self._heading, _SINGING_KEYS, status.warning)
        coming = min(bisect_right(self._offsets_s, state.score_s), len(self._offsets_s) - 1)
        self._draw_prompt(canvas, state, state.excerpt.targets[coming])
        has_words = bool(self._lines) and height > 11
        self._draw_roll(canvas, Box(0, 3, width, max(height - 4 - 2 * has_words, 1)), state)
        if has_words:
            self._draw_words(canvas, height - 3, state.excerpt.targets[coming], state.score_s)
        return canvas

    def _take_up(self, excerpt: Excerpt) -> None:
        notes = [target.note for target in excerpt.targets]
        self._excerpt, self._title, self._heading = (
            excerpt,
            plain(excerpt.written.title),
            plain(describe(excerpt)),
        )
        self._onsets_s, self._offsets_s = [n.onset_s for n in notes], [n.offset_s for n in notes]
        self._syllables = [plain(note.syllable).replace(HELD, "") for note in notes]
        self._note_s = max(float(np.median([note.duration_s for note in notes])), 0.1)
        self._range = min(note.key for note in notes), max(note.key for note in notes)
        self._low_key = notes[0].key - _LEAST_KEYS // 2
        self._lines: dict[int, list[int]] = {}
        for index, target in enumerate(excerpt.targets if any(self._syllables) else ()):
            self._lines.setdefault(target.phrase, []).append(index)
        flats = excerpt.key.sharps < 0
        self._name_of = lambda key: note_name(key, flats=flats)

    def _draw_prompt(self, canvas: Canvas, state: RehearsalState, coming: Target) -> None:
        rest_s, verdict = coming.note.onset_s - state.score_s, state.verdict
        words = ("looping, " if state.manner.loops else "") + f"your line {state.manner.guide}"
        if state.manner.loops and verdict:
            words = f"Last time round: {_in_short(verdict)}"
        if state.stage is Stage.PAUSED:
            prompt(canvas, "PAUSED", theme.DIM, f"Space goes on from the start of the {state.excerpt.unit}.")
        elif state.stage is Stage.WAIT:
            prompt(
                canvas,
                "WAITING",
                theme.NEAR,
                f"Go on from {self._name_of(coming.note.key)}, or from any bar.",
            )
        elif state.stage is Stage.COUNT:
            prompt(canvas, "READY", theme.ACCENT, words)
        elif rest_s > _LONG_REST_S:
            prompt(canvas, "REST", theme.ACCENT, f"{rest_s:.0f} s to your entry; → skips.")
        else:
            prompt(canvas, "SING", theme.GOOD, words)

    def _draw_roll(self, canvas: Canvas, box: Box, state: RehearsalState) -> None:
        # The view moves by whole columns, or the notes' lengths would flicker.
        excerpt, now_s = state.excerpt, state.score_s
        columns, column_s = max(box.width - KEYBOARD_WIDTH, 1), min(self._note_s / _COLUMNS_A_NOTE, 0.15)
        start_s = (math.floor(now_s / column_s) - round(_PAST_SHARE * columns)) * column_s
        end_s = start_s + columns * column_s
        shown = range(bisect_right(self._offsets_s, start_s), bisect_left(self._onsets_s, end_s))
        notes = [excerpt.targets[index].note for index in shown]
        low, high = self._keys_in_view([note.key for note in notes if note.offset_s > now_s], box.height)
        roll = Roll(canvas, box, low, high, start_s, end_s)
        roll.grid(self._name_of, [note.key for note in notes if note.onset_s <= now_s < note.offset_s])
        for bar in excerpt.bars[excerpt.bar_at(start_s) : excerpt.bar_at(end_s) + 1]:
            if (x := roll.column(bar.start_s)) >= roll.area.x:
                canvas.fill(x, box.y, 1, box.height, "┊", theme.FAINT)
            canvas.text(
                max(x, 1),
                box.y - 1,
                f"{excerpt.unit} {bar.number}  " if x < 4 else str(bar.number),
                theme.DIM,
            )
        canvas.fill(roll.column(now_s), box.y, 1, box.height, "│", theme.ACCENT)
        for index, note in zip(shown, notes, strict=True):
            key, is_past = min(max(note.key, low), high), index in state.cents and note.onset_s < now_s
            roll.bar(
                note.onset_s,
                note.offset_s,
                key,
                _PAPERS[style_of(state.cents[index])] if is_past else theme.NOTE_BAR,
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

    def _draw_words(self, canvas: Canvas, y: int, coming: Target, now_s: float) -> None:
        """This phrase, lit as far as it has been sung, and the next."""
        line = self._lines[coming.phrase]
        sung = "".join(self._syllables[index] for index in line if self._onsets_s[index] <= now_s)
        rest = "".join(self._syllables[index] for index in line if self._onsets_s[index] > now_s)
        spare = canvas.width - cell_len(sung + rest)
        x = spare // 2 if spare > 0 else max(spare, min(0, canvas.width // 2 - cell_len(sung)))
        canvas.text(canvas.text(x, y, sung, f"bold {theme.ACCENT}"), y, rest, "bold")
        following = "".join(self._syllables[index] for index in self._lines.get(coming.phrase + 1, ()))
        canvas.centred(y + 1, shorten(following.strip(), canvas.width), theme.DIM)

    def _draw_review(self, state: RehearsalState, width: int, height: int) -> Canvas:
        canvas = framed(width, height, self._title, self._heading, _REVIEW_KEYS, None)
        verdict, passages = state.verdict, [("", "")] if state.passages else []
        if isinstance(verdict, Review):
            lines = [(line, "bold") for line in headline(verdict)] + [("", "")]
            lines += [(f"{heading}: {text}", "") for heading, text in fault_lines(verdict, 3)]
        else:
            lines = [(_in_short(verdict or ""), "bold")]
        for number, passage in enumerate(state.passages[:3], 1):
            passages += [
                (f"{number}  {passage_title(passage)}", f"bold {theme.ACCENT}"),
                (f"   {passage.problem}", ""),
            ]
        rows = _wrapped(passages, width - 2)
        rows = _wrapped(lines, width - 2)[: max(height - 3 - len(rows), 1)] + rows
        for y, (text, style) in enumerate(rows[: max(height - 3, 0)], 2):
            canvas.text(1, y, text, style)
        return canvas


def pick_part(piece: Piece, screen: Screen) -> int | None:
    """The index of a sung part, or None if the singer leaves."""
    chosen = piece.melody
    with screen:
        for keys in screen.frames():
            for key in keys:
                if key in ("q", "escape", "enter"):
                    return chosen if key == "enter" else None
                if key.isascii() and key.isdigit() and 0 < int(key) <= len(piece.parts):
                    return int(key) - 1
                chosen = (chosen + (key == "down") - (key == "up")) % len(piece.parts)
            screen.show(draw_parts(piece, chosen, *screen.size))
    return None


def draw_parts(piece: Piece, chosen: int, width: int, height: int) -> Canvas:
    canvas = framed(
        width, height, piece.title, "Which part is yours?", "↑ ↓ enter, or its number   q quit", None
    )
    rows = max(height - 4, 1)
    first = max(chosen - rows + 1, 0)
    for index, (part, name) in list(enumerate(zip(piece.parts, piece.part_names(), strict=False)))[first:][
        :rows
    ]:
        keys, y = [note.key for note in part.notes], 2 + index - first
        reach = f"{note_name(min(keys))} to {note_name(max(keys))}" if keys else "rests"
        canvas.text(1, y, f" {index + 1}  {shorten(name, 20)} ", theme.PLAYED_KEY if index == chosen else "")
        canvas.text(28, y, f"{reach:12}{part.phrases[0].text if keys else ''}", theme.DIM)
    return canvas


def _in_short(verdict: Review | str) -> str:
    if isinstance(verdict, str):
        return verdict[:1].upper() + verdict[1:]
    problem = verdict.passages[0].problem if verdict.passages else ""
    return tally(verdict) + (f"; {problem}" if problem else "")


def _wrapped(lines: Sequence[tuple[str, str]], width: int) -> list[tuple[str, str]]:
    return [
        (row, style)
        for text, style in lines
        for row in textwrap.wrap(plain(text), max(width, 8), subsequent_indent="   ") or [""]
    ]
