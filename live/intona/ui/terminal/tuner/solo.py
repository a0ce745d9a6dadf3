"""The tuner for one voice: its note, its needle and its trace."""

import numpy as np

from intona.apps.tuner.app import TunerState
from intona.apps.tuner.audio import SPECTRUM_S
from intona.model.units import midi_to_hz
from intona.ui.terminal import lettering, theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.needle import draw_needle
from intona.ui.terminal.roll import KEYBOARD_WIDTH, Roll
from intona.ui.terminal.tuner.spectrum import draw_spectrum
from intona.ui.terminal.tuner.timeline import draw_cursor, span_s
from intona.ui.tuner import IN_TUNE_CENTS, NEAR_CENTS, KeyWindow, side_of

_COLUMN_S = 0.08
_LONGEST_S = 20
_MAX_NEEDLE_WIDTH = 101
_TALL_ROWS = 16
_ROOMY_ROWS = 34
_TRACE_STYLES = (theme.GOOD, theme.NEAR, theme.OFF, theme.DIM)


class SoloView:
    """The first part is the voice. Any other is drawn dimmed behind it."""

    def __init__(self) -> None:
        self._window = KeyWindow()

    def draw(self, canvas: Canvas, box: Box, state: TunerState) -> None:
        tall = box.height >= _TALL_ROWS and box.width >= 60
        reading = next(iter(state.readings.values()))
        y = box.y + (lettering.HEIGHT if tall else 1)
        (self._draw_large_name if tall else self._draw_small_name)(canvas, box, state)
        y = self._draw_needle(canvas, box, y, tall, reading.cents if reading else None)
        below = Box(box.x, y, box.width, box.y + box.height - y)
        if state.spectrum:
            draw_spectrum(canvas, below, state.spectrum, _f0_hz(state))
        elif below.height > 2:
            self._draw_roll(canvas, below, state, reading.key if reading else None)

    def _words(self, state: TunerState) -> tuple[str, str, str, str]:
        """The name, the frequency, the verdict, and their style: dimmed once the note is over."""
        if not state.last_reading:
            return "", "", "", theme.DIM
        key, cents, f0_hz = state.last_reading
        verdict = side_of(cents)
        style = theme.cents_style(cents) if next(iter(state.readings.values())) else theme.DIM
        return state.names.name(key), f"{f0_hz:.1f} Hz", f"{cents:+3d} cents  {verdict:<7}", style

    def _draw_large_name(self, canvas: Canvas, box: Box, state: TunerState) -> None:
        name, hz, verdict, style = self._words(state)
        middle, y = box.x + box.width // 2, box.y + 1
        if not name:
            canvas.centred(y, "Sing a note" if state.held_s is None else "", theme.DIM)
            return
        rows = lettering.large(name.rstrip("-0123456789"))
        x = middle - len(rows[0]) // 2
        for row, characters in enumerate(rows):
            canvas.cells(x, box.y + row, characters, style)
        canvas.right(middle - 12, y, f"{name}  {hz:>9}", theme.INK if style != theme.DIM else style)
        canvas.text(middle + 12, y, verdict, f"bold {style}")
        if vibrato := state.vibrato:
            words = f"{vibrato.rate_hz:.1f} Hz ±{vibrato.width_cents:.0f}¢"
            canvas.text(middle + 12, y + 1, f"vibrato {words}" if box.width >= 68 else words, theme.INK)

    def _draw_small_name(self, canvas: Canvas, box: Box, state: TunerState) -> None:
        name, hz, verdict, style = self._words(state)
        line = f"{name:<5}{verdict}" + (f"{hz:>10}" if box.width >= 40 else "")
        canvas.centred(box.y, line if name else "Sing a note", f"bold {style}")

    def _draw_needle(self, canvas: Canvas, box: Box, y: int, tall: bool, cents: int | None) -> int:
        """Returns the first row below it."""
        half = max(1, min(box.width - 18, _MAX_NEEDLE_WIDTH) // 2)
        half -= half % 5 if half > 5 else 0
        middle = box.x + box.width // 2
        if tall:
            for mark in (-50, -30, -10, 10, 30, 50):
                canvas.text(middle + round(mark * half / 50) - 1, y, f"{mark:+d}", theme.FAINT)
            y += 1
        draw_needle(canvas, middle - half, y, 2 * half + 1, cents, tall)
        canvas.right(middle - half - 1, y, "flat", theme.DIM)
        canvas.text(middle + half + 2, y, "sharp", theme.DIM)
        return y + 1 + tall

    def _draw_roll(self, canvas: Canvas, box: Box, state: TunerState, key: int | None) -> None:
        (voice, *others), columns = state.trails.values(), max(1, box.width - KEYBOARD_WIDTH)
        keys = box.height // 2 if box.height >= _ROOMY_ROWS else box.height
        box = box._replace(height=box.height // keys * keys)
        start_s, end_s = span_s(state, columns, min(_COLUMN_S, _LONGEST_S / columns))
        roll = Roll(canvas, box, *self._window.follow(key, keys), start_s, end_s)
        roll.grid(state.names.name, state.lit_keys)
        for onset_s, offset_s, played in reversed(voice.notes):
            if offset_s < start_s:
                break
            if onset_s < end_s:
                roll.bar(onset_s, offset_s, played)
        if voice.sounding:
            roll.bar(voice.sounding.time_s, end_s, voice.sounding.key)
        draw_cursor(canvas, roll, state)
        for other in others:
            roll.trace(*other.between(start_s, end_s)[:2], theme.DIM)
        times_s, midi, cents = voice.between(start_s, end_s)
        grades = np.searchsorted([IN_TUNE_CENTS, NEAR_CENTS, np.inf], abs(cents))
        roll.trace(times_s, midi, _TRACE_STYLES, grades)


def _f0_hz(state: TunerState) -> float:
    """Of the audio in the spectrum. The needle's would miss harmonics that vibrato has moved."""
    midi = next(iter(state.trails.values())).between(state.time_s - SPECTRUM_S, state.time_s)[1]
    return midi_to_hz(float(np.median(midi)), state.a4_hz) if len(midi) and midi.all() else 0.0
