"""The tuner for one voice: its note, its needle and its trace."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from intona.model.events import Event
from intona.model.units import midi_to_hz
from intona.ui.terminal import lettering, theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.needle import draw_needle
from intona.ui.terminal.roll import KEYBOARD_WIDTH, Roll
from intona.ui.terminal.trail import LONGEST_S, Trail, Window

_COLUMNS_PER_S = 12.5
_MAX_NEEDLE_WIDTH = 101
_READING_S = 0.1
_LINGER_S = 1.5
_TALL_ROWS = 16
_ROOMY_ROWS = 34
_TRACE_STYLES = np.array([theme.GOOD, theme.NEAR, theme.OFF, theme.DIM], object)


class SoloView:
    """The first part is the voice. Any other is drawn dimmed behind it."""

    def __init__(self, parts: Sequence[str], a4_hz: float, name_of_key: Callable[[int], str]) -> None:
        self._a4_hz, self._name_of_key = a4_hz, name_of_key
        self._trails = {part: Trail(a4_hz) for part in parts}
        self._voice, *self._others = self._trails.values()
        self._window = Window()
        self._reading: tuple[int, float] | None = None
        self._read_s = -math.inf

    def push(self, events: Sequence[Event]) -> None:
        for event in events:
            self._trails[event.part].push(event)
        needle, now_s = self._voice.needle, self._voice.time_s
        # Digits that change on every frame cannot be read.
        if needle.key is not None and needle.cents is not None:
            if now_s - self._read_s >= _READING_S or not self._reading or self._reading[0] != needle.key:
                self._reading, self._read_s = (needle.key, needle.cents), now_s
        elif now_s - self._read_s > _LINGER_S:
            self._reading = None

    def draw(self, canvas: Canvas, box: Box) -> None:
        tall = box.height >= _TALL_ROWS and box.width >= 60
        y = box.y + (lettering.HEIGHT if tall else 1)
        (self._draw_large_name if tall else self._draw_small_name)(canvas, box)
        y = self._draw_needle(canvas, box, y, tall)
        if (rows := box.y + box.height - y) > 2:
            self._draw_roll(canvas, Box(box.x, y, box.width, rows))

    def _words(self) -> tuple[str, str, str, str]:
        """The name, the frequency, the verdict, and their style: dimmed once the note is over."""
        if not self._reading:
            return "", "", "", theme.DIM
        key, cents = self._reading
        verdict = "in tune" if abs(cents) <= theme.IN_TUNE_CENTS else "sharp" if cents > 0 else "flat"
        style = theme.DIM if self._voice.needle.key is None else theme.cents_style(cents)
        hz = midi_to_hz(key + cents / 100, self._a4_hz)
        return self._name_of_key(key), f"{hz:.1f} Hz", f"{round(cents):+3d} cents  {verdict:<7}", style

    def _draw_large_name(self, canvas: Canvas, box: Box) -> None:
        name, hz, verdict, style = self._words()
        middle, y = box.x + box.width // 2, box.y + 1
        if not name:
            canvas.centred(y, "Sing a note", theme.DIM)
            return
        rows = lettering.large(name.rstrip("-0123456789"))
        x = middle - len(rows[0]) // 2
        for row, characters in enumerate(rows):
            canvas.cells(x, box.y + row, characters, style)
        canvas.right(middle - 12, y, f"{name}  {hz:>9}", theme.INK if style != theme.DIM else style)
        canvas.text(middle + 12, y, verdict, f"bold {style}")

    def _draw_small_name(self, canvas: Canvas, box: Box) -> None:
        name, hz, verdict, style = self._words()
        line = f"{name:<5}{verdict}" + (f"{hz:>10}" if box.width >= 40 else "")
        canvas.centred(box.y, line if name else "Sing a note", f"bold {style}")

    def _draw_needle(self, canvas: Canvas, box: Box, y: int, tall: bool) -> int:
        """Returns the first row below it."""
        half = max(1, min(box.width - 18, _MAX_NEEDLE_WIDTH) // 2)
        half -= half % 5 if half > 5 else 0
        middle = box.x + box.width // 2
        if tall:
            for cents in (-50, -30, -10, 10, 30, 50):
                canvas.text(middle + round(cents * half / 50) - 1, y, f"{cents:+d}", theme.FAINT)
            y += 1
        draw_needle(canvas, middle - half, y, 2 * half + 1, self._voice.needle.cents, tall)
        canvas.right(middle - half - 1, y, "flat", theme.DIM)
        canvas.text(middle + half + 2, y, "sharp", theme.DIM)
        return y + 1 + tall

    def _draw_roll(self, canvas: Canvas, box: Box) -> None:
        voice, columns = self._voice, max(1, box.width - KEYBOARD_WIDTH)
        keys = box.height // 2 if box.height >= _ROOMY_ROWS else box.height
        box = box._replace(height=box.height // keys * keys)
        # In whole columns, so that what is drawn keeps its shape as it moves.
        column_s = min(1 / _COLUMNS_PER_S, LONGEST_S / columns)
        end_s = (voice.time_s // column_s + 1) * column_s
        start_s = end_s - columns * column_s
        roll = Roll(canvas, box, *self._window.follow(voice.needle.key, keys), start_s, end_s)
        roll.grid(self._name_of_key, played=[voice.sounding.key] if voice.sounding else [])
        for onset_s, offset_s, key in reversed(voice.notes):
            if offset_s < start_s:
                break
            roll.bar(onset_s, offset_s, key)
        if voice.sounding:
            roll.bar(voice.sounding.time_s, end_s, voice.sounding.key)
        for other in self._others:
            times_s, midi, _ = other.since(start_s)
            roll.trace(times_s, midi, theme.DIM)
        times_s, midi, cents = voice.since(start_s)
        grades = np.searchsorted([theme.IN_TUNE_CENTS, theme.NEAR_CENTS, np.inf], abs(cents))
        roll.trace(times_s, midi, _TRACE_STYLES[grades].tolist())
