"""The tuner for an ensemble: a needle and a trace for each part, the chord's name, and the drift."""

import numpy as np

from intona.analysis.choir.harmony import chord_name
from intona.apps.tuner.app import Harmony, TunerState
from intona.apps.tuner.naming import Names
from intona.formats.part_names import full_name
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.needle import draw_needle
from intona.ui.terminal.roll import KEYBOARD_WIDTH, Roll
from intona.ui.terminal.tuner.spectrum import draw_spectrum
from intona.ui.terminal.tuner.timeline import draw_cursor, span_s
from intona.ui.tuner import gap_to_others

_HISTORY_S = 8.0
_NAME_WIDTH, _NOTE_WIDTH, _CENTS_WIDTH, _VERDICT_WIDTH = 10, 6, 6, 24
_LEAST_NEEDLE_WIDTH, _LEAST_ROLL_HEIGHT, _LEAST_SPAN = 21, 5, 24


class ChoirView:
    def __init__(self) -> None:
        self._span: tuple[int, int] | None = None

    def draw(self, canvas: Canvas, box: Box, state: TunerState) -> None:
        count = len(state.trails)
        spacing = 2 if box.height >= 2 * count + 26 else 1
        top = box.y + 1 + (box.height >= count + 3)
        if state.harmony:
            self._draw_headline(canvas, box, state.harmony, state.names)
        for row, (part, colour) in enumerate(zip(state.trails, theme.PART_COLOURS, strict=False)):
            self._draw_singer(
                canvas, Box(box.x + 1, top + row * spacing, box.width - 2, 1), state, part, colour
            )
        top += (count - 1) * spacing + 2
        below = Box(box.x, top, box.width, box.y + box.height - top)
        if state.spectrum:
            draw_spectrum(canvas, below, state.spectrum, 0.0)
        elif below.height >= _LEAST_ROLL_HEIGHT:
            self._draw_traces(canvas, below, state)

    def _draw_headline(self, canvas: Canvas, box: Box, harmony: Harmony, names: Names) -> None:
        name = chord_name(harmony.chord, lambda key: names.name(key, octave=False))
        x = canvas.text(box.x + 1, box.y, "Chord".ljust(_NAME_WIDTH), theme.DIM)
        x = canvas.text(x, box.y, name or "–", f"bold {theme.INK}")
        cents = harmony.drift_cents
        if cents is None:
            texts, style = ["Drift: listening", ""], theme.DIM
        else:
            short = f"Drift {round(cents):+d}¢"
            texts, style = [f"{short} since the start", short, ""], theme.cents_style(cents)
        right = box.x + box.width - 1
        canvas.right(right, box.y, next((text for text in texts if len(text) < right - x), ""), style)

    def _draw_singer(self, canvas: Canvas, box: Box, state: TunerState, part: str, colour: str) -> None:
        reading = state.readings[part]
        width = box.width - _NAME_WIDTH - _NOTE_WIDTH - _CENTS_WIDTH
        has_verdict = width - _VERDICT_WIDTH >= _LEAST_NEEDLE_WIDTH
        width -= _VERDICT_WIDTH * has_verdict
        x = canvas.text(box.x, box.y, full_name(part).ljust(_NAME_WIDTH), f"bold {colour}")
        canvas.text(x, box.y, state.names.name(reading.key) if reading else "–", f"bold {theme.INK}")
        draw_needle(canvas, x + _NOTE_WIDTH, box.y, width, reading.cents if reading else None)
        if reading is None:
            return
        x += _NOTE_WIDTH + width + _CENTS_WIDTH
        canvas.right(x, box.y, f"{reading.cents:+d}¢", theme.cents_style(reading.cents))
        if has_verdict and (gap := gap_to_others(part, state.readings)):
            canvas.text(x + 2, box.y, gap[0], theme.cents_style(gap[1]))

    def _draw_traces(self, canvas: Canvas, box: Box, state: TunerState) -> None:
        columns = max(1, box.width - KEYBOARD_WIDTH)
        span = span_s(state, columns, _HISTORY_S / columns)
        traces = [trail.between(*span) for trail in state.trails.values()]
        roll = Roll(canvas, box, *self._fit_span(np.concatenate([midi for _, midi, _ in traces])), *span)
        roll.grid(state.names.name)
        draw_cursor(canvas, roll, state)
        for colour, (times_s, midi, _) in zip(theme.PART_COLOURS, traces, strict=False):
            roll.trace(times_s, midi, colour)

    def _fit_span(self, midi: np.ndarray) -> tuple[int, int]:
        """The keys to show. They change only when the singing leaves them, or uses much less of them."""
        if not midi.any():
            return self._span or (43, 76)
        low, high = np.percentile(midi[midi > 0], [0.5, 99.5])
        span = max(high - low + 4, _LEAST_SPAN)
        if not self._span or low < self._span[0] or high > self._span[1] or np.ptp(self._span) > span + 12:
            self._span = round((low + high - span) / 2), round((low + high + span) / 2)
        return self._span
