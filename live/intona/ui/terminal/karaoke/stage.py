"""The screen while a song plays: scores, note bars with the voice over them, and lyrics."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import takewhile
from operator import attrgetter

import numpy as np

from intona.apps.karaoke.state import KaraokeState
from intona.model.names import note_name
from intona.model.note import HELD, Kind, PartNote
from intona.ui.karaoke_wording import clock, fresh_line, manner, rating, streak
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.karaoke.lyrics import Lyrics
from intona.ui.terminal.karaoke.marks import GOLD, draw_keys, hit_style, singer_colour
from intona.ui.terminal.roll import KEYBOARD_WIDTH, Roll
from intona.ui.terminal.text import shorten

_LEAST_SIZE = (30, 10)
_PAST_SHARE = 0.35
_NOTES_IN_VIEW = 18
_LYRIC_ROWS = 2
_ROLL_ROWS_OVER_BIG_LYRICS = 8
_LEAST_BIG_ROWS = 18
_LEAST_KEYS = 11
_BARS = {
    Kind.PLAIN: "#e8eefc on #35598a",
    Kind.GOLDEN: "#fff3c4 on #8a6d12",
    Kind.RAP: "italic #f0e4ff on #5d4487",
    Kind.GOLDEN_RAP: "italic #fff3c4 on #8a6d12",
    Kind.FREESTYLE: f"{theme.DIM} on #2a2e39",
}
_HIT_BAR, _MISSED_BAR = "#dcffe6 on #1f6b3e", f"{theme.DIM} on #3d2c30"
_TRACE = (f"bold {theme.OFF}", "bold #9dffbb", theme.DIM)  # by a point's verdict


class Stage:
    """Singers of the same part share a pane."""

    def __init__(self, state: KaraokeState) -> None:
        self.sheet, self._state = state.sheet, state
        self._panes: dict[int, list[int]] = {}
        for number, singer in enumerate(state.singers):
            self._panes.setdefault(singer.part, []).append(number)
        parts = state.sheet.parts
        self._notes = {part: [note for line in parts[part] for note in line.notes] for part in self._panes}
        self._lyrics = {part: Lyrics(parts[part]) for part in self._panes}
        self._first_part = state.singers[0].part
        self._spans_s = [(line.onset_s, line.offset_s) for line in parts[self._first_part]]
        self._low_keys: dict[int, int] = {}
        self._window_s = _window_s(self._notes[self._first_part])

    def draw(
        self,
        state: KaraokeState,
        width: int,
        height: int,
        warning: str | None = None,
        big_lyrics: bool = False,
    ) -> Canvas:
        self._state, canvas, now_s = state, Canvas(width, height), state.position_s
        if width < _LEAST_SIZE[0] or height < _LEAST_SIZE[1]:
            self._lyrics_of(next(iter(self._panes))).draw(canvas, 0, now_s, theme.ACCENT)
            return canvas
        self._draw_heading(canvas, now_s)
        rows = (height - 3) // len(self._panes)
        for index, part in enumerate(self._panes):
            box = Box(0, 2 + index * rows, width, rows)
            for row, number in enumerate(self._panes[part]):
                self._draw_score(canvas, box.y + row, number)
            self._draw_pane(canvas, part, box, now_s, big_lyrics)
        if warning:
            canvas.text(1, height - 1, shorten(warning, width - 2), theme.WARNING)
        else:
            draw_keys(canvas, self._keys())
        if state.is_paused:
            canvas.centred(height // 2 - 2, "   Paused   ", theme.PLAYED_KEY)
        return canvas

    def _keys(self) -> dict[str, str]:
        state = self._state
        if not state.is_live:
            return {"q": "quit"}
        keys = {"space": "go on" if state.is_paused else "pause", "r": "restart"}
        keys |= {"l": "loop line"} if state.looped is None else {"l": "back to the song", "← →": "other line"}
        keys |= ({"→": "skip"} if state.can_skip else {}) | {"q": "quit"}
        more = {"+ -": "key", "v": "vocal", "b": "big", "[ ]": "nudge"}
        # A narrow screen has room for them only in place of the others.
        return more | keys if state.is_paused else keys | more

    def _lyrics_of(self, part: int) -> Lyrics:
        state = self._state
        if state.looped is not None and part == self._first_part:
            return Lyrics([self.sheet.parts[part][state.looped]])
        return self._lyrics[part]

    def _draw_heading(self, canvas: Canvas, now_s: float) -> None:
        """Below the title, the whole song: each line in the colour that it earned."""
        state, width = self._state, canvas.width - 2
        place = f"{manner(self.sheet.difficulty, state.semitones, self.sheet.speed)}   "
        place += f"{clock(now_s)} / {clock(state.end_s)}"
        canvas.text(1, 0, shorten(self.sheet.name, width - len(place) - 2), "bold")
        canvas.right(width + 1, 0, place, theme.DIM)

        def column(time_s: float) -> int:
            return 1 + min(max(math.floor(time_s / max(state.end_s, 1) * width), 0), width - 1)

        earned = {result.number: result.hit for result in state.singers[0].lines}
        canvas.cells(1, 1, "─" * width, theme.FAINT)
        for number, (onset_s, offset_s) in enumerate(self._spans_s, 1):
            style = hit_style(earned[number]) if number in earned else theme.DIM
            canvas.cells(column(onset_s), 1, "━" * (column(offset_s) - column(onset_s) + 1), style)
        canvas.cells(column(now_s), 1, "●", "bold")

    def _draw_pane(self, canvas: Canvas, part: int, box: Box, now_s: float, big_lyrics: bool) -> None:
        singers = self._panes[part]
        if big_lyrics:
            top, rows = box.y + len(singers), box.height - len(singers)
            if rows >= _LEAST_BIG_ROWS + _ROLL_ROWS_OVER_BIG_LYRICS:
                roll_rows = max(_ROLL_ROWS_OVER_BIG_LYRICS, rows // 3)
                self._draw_roll(canvas, part, Box(0, top, box.width, roll_rows), now_s)
                top, rows = top + roll_rows, rows - roll_rows
            colour = singer_colour(singers[0])
            self._lyrics_of(part).draw_big(canvas, Box(0, top, box.width, rows), now_s, colour)
            return
        margin = int(box.height > 16)
        rows = box.height - len(singers) - _LYRIC_ROWS - 2 * margin
        if rows > 1:
            self._draw_roll(canvas, part, Box(0, box.y + len(singers), box.width, rows), now_s)
        y = box.y + box.height - _LYRIC_ROWS - margin
        self._lyrics_of(part).draw(canvas, y, now_s, singer_colour(singers[0]))

    def _draw_score(self, canvas: Canvas, y: int, number: int) -> None:
        state, singer, x = self._state, self._state.singers[number], 1
        if label := singer.label:
            x = canvas.text(x, y, shorten(label, 14), f"bold {singer_colour(number)}") + 1
        if state.looped is not None:
            x = canvas.text(x, y, f"Line {state.looped + 1} ", "bold")
            tries = singer.tries
            for result in tries:
                x = canvas.text(x, y, f" {result.hit:.0%}", hit_style(result.hit))
            if tries:
                canvas.text(x + 3, y, tries[-1].advice, theme.DIM)
            return
        x = canvas.text(x, y, f" {singer.score:>6,} ", f"bold #0b0c10 on {singer_colour(number)}") + 2
        if singer.best is not None:
            canvas.right(canvas.width - 1, y, f"best {singer.best:,}", theme.DIM)
        if last := fresh_line(state, singer):
            x = canvas.text(x, y, rating(last), f"bold {hit_style(last.hit)}") + 2
            x = canvas.text(x, y, last.advice and last.advice + "  ", theme.DIM)
        canvas.text(x, y, streak(singer), GOLD)

    def _draw_roll(self, canvas: Canvas, part: int, box: Box, now_s: float) -> None:
        # The view moves by whole columns, or the bars' lengths would flicker.
        columns = box.width - KEYBOARD_WIDTH
        column_s = self._window_s * math.sqrt(columns / 80) / columns
        start_s = (math.floor(now_s / column_s) - round(_PAST_SHARE * columns)) * column_s
        end_s = start_s + columns * column_s
        every = self._notes[part]
        first = bisect_right(every, start_s, key=attrgetter("offset_s"))
        notes = every[first : bisect_left(every, end_s, key=attrgetter("onset_s"))]
        low, high = self._key_range(part, notes, box.height, now_s)
        up = self._state.semitones
        roll = Roll(canvas, box, low + up, high + up, start_s, end_s)
        roll.grid(
            note_name, [n.key + up for n in notes if n.onset_s <= now_s < n.offset_s and n.kind.is_pitched]
        )
        canvas.fill(roll.column(now_s), box.y, 1, box.height, "│", theme.DIM)
        states, singers = self._state.singers, self._panes[part]
        for index, note in enumerate(notes, first):
            key = min(max(note.key, low), high) + up
            style = _bar_style(note, [states[n].hits[index] for n in singers if index in states[n].hits])
            roll.bar(note.onset_s, note.offset_s, key, style, " ")
            x = max(roll.column(note.onset_s), roll.area.x)
            # Dots keep the bar's length in sight without colour. A long syllable runs past its bar.
            canvas.cells(x, roll.row(key), "·" * (roll.column(note.offset_s) - x), None)
            if note.offset_s > now_s:
                text = "★" * note.kind.is_golden + note.syllable.strip().replace(HELD, "")
                canvas.text(x, roll.row(key), text, style.partition(" on ")[0])
        for number in singers:
            recent = takewhile(lambda point: point.time_s >= start_s, reversed(states[number].trace))
            if points := [point for point in recent if point.time_s <= now_s]:
                times_s, midi, verdicts = map(np.array, zip(*points[::-1], strict=True))
                styles = (singer_colour(number),) * len(_TRACE) if singers[1:] else _TRACE
                roll.trace(
                    times_s, np.where(midi, midi.clip(low - 0.4, high + 0.4) + up, 0), styles, verdicts
                )

    def _key_range(self, part: int, notes: Sequence[PartNote], rows: int, now_s: float) -> tuple[int, int]:
        """Half a row, one or two for each key. The view moves a key at a time, when a note needs it."""
        keys = 2 * rows if rows < _LEAST_KEYS else rows // 2 if rows >= 2 * _LEAST_KEYS + 4 else rows
        coming = [note.key for note in notes if note.offset_s > now_s and note.kind.is_pitched]
        if part not in self._low_keys:
            first = next((n.key for n in self._notes[part] if n.offset_s > now_s and n.kind.is_pitched), 60)
            self._low_keys[part] = first - keys // 2
        while coming and max(coming) - min(coming) > keys - 2:
            coming.pop()
        if (
            coming
            and max(coming) >= self._low_keys[part] + keys - 1
            and min(coming) > self._low_keys[part] + 1
        ):
            self._low_keys[part] += 1
        elif coming and min(coming) <= self._low_keys[part]:
            self._low_keys[part] -= 1
        return self._low_keys[part], self._low_keys[part] + keys - 1


def _window_s(notes: Sequence[PartNote]) -> float:
    """Seconds across 80 columns: fewer for a quick song, so that its syllables fit their bars."""
    lengths_s = sorted(note.offset_s - note.onset_s for note in notes)
    return min(max(_NOTES_IN_VIEW * lengths_s[len(lengths_s) // 2], 3.5), 8.0)


def _bar_style(note: PartNote, hits: list[float]) -> str:
    if not hits:
        return _BARS[note.kind]
    if max(hits) >= 0.5:
        return _BARS[note.kind] if note.kind.is_golden else _HIT_BAR
    return _MISSED_BAR
