"""The tuner for an ensemble: a needle and a trace for each part, the chord's name, and the drift."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from statistics import median

import numpy as np

from intona.analysis.choir.harmony import Drift, chord_name
from intona.formats.part_names import full_name
from intona.model.events import Event, Pitch
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.needle import draw_needle
from intona.ui.terminal.roll import Roll
from intona.ui.terminal.trail import Trail

_HISTORY_S = 8.0
_CHORD_FRAMES = 12  # a chord must last this long to be named
_NAME_WIDTH, _NOTE_WIDTH, _CENTS_WIDTH, _VERDICT_WIDTH = 10, 6, 6, 24
_LEAST_NEEDLE_WIDTH, _LEAST_ROLL_HEIGHT, _LEAST_SPAN = 21, 5, 24


class _Singer(Trail):
    def __init__(self, part: str, colour: str, a4_hz: float) -> None:
        super().__init__(a4_hz)
        self.name, self.colour = full_name(part), colour

    @property
    def midi(self) -> float | None:
        """The centre of the note being sung."""
        key, cents = self.needle.key, self.needle.cents
        return None if key is None or cents is None else key + cents / 100


class ChoirView:
    def __init__(self, parts: Sequence[str], a4_hz: float, name_of_key: Callable[[int], str]) -> None:
        self._singers = {
            part: _Singer(part, colour, a4_hz)
            for part, colour in zip(parts, theme.PART_COLOURS, strict=False)
        }
        self._last_part, self._name_of_key = parts[-1], name_of_key
        self._drift = Drift()
        self._keys: deque[tuple[int, ...]] = deque(maxlen=_CHORD_FRAMES)
        self._chord: tuple[int, ...] = ()
        self._now_s = 0.0
        self._span: tuple[int, int] | None = None

    def push(self, events: Iterable[Event]) -> None:
        for event in events:
            self._singers[event.part].push(event)
            if type(event) is Pitch and event.part == self._last_part:
                self._now_s = event.time_s
                self._follow_harmony()

    def draw(self, canvas: Canvas, box: Box) -> None:
        count = len(self._singers)
        spacing = 2 if box.height >= 2 * count + 26 else 1
        top = box.y + 1 + (box.height >= count + 3)
        self._draw_headline(canvas, box)
        for row, singer in enumerate(self._singers.values()):
            self._draw_singer(canvas, Box(box.x + 1, top + row * spacing, box.width - 2, 1), singer)
        top += (count - 1) * spacing + 2
        if box.y + box.height - top >= _LEAST_ROLL_HEIGHT:
            self._draw_traces(canvas, Box(box.x, top, box.width, box.y + box.height - top))

    def _follow_harmony(self) -> None:
        sounding = [midi for singer in self._singers.values() if (midi := singer.midi) is not None]
        self._drift.push(sounding)
        # In the ensemble's own tuning, so that a chord a quarter-tone flat keeps its shape.
        offset = ((self._drift.tuning_cents + 50) % 100 - 50) / 100
        self._keys.append(tuple(round(midi - offset) for midi in sounding))
        if len(set(self._keys)) == 1:
            self._chord = self._keys[0]

    def _draw_headline(self, canvas: Canvas, box: Box) -> None:
        name = chord_name(self._chord, lambda key: self._name_of_key(key).rstrip("-0123456789"))
        x = canvas.text(box.x + 1, box.y, "Chord".ljust(_NAME_WIDTH), theme.DIM)
        x = canvas.text(x, box.y, name or "–", f"bold {theme.INK}")
        cents = self._drift.cents
        if cents is None:
            texts, style = ["Drift: listening", ""], theme.DIM
        else:
            short = f"Drift {round(cents):+d}¢"
            texts, style = [f"{short} since the start", short, ""], theme.cents_style(cents)
        right = box.x + box.width - 1
        canvas.right(right, box.y, next((text for text in texts if len(text) < right - x), ""), style)

    def _draw_singer(self, canvas: Canvas, box: Box, singer: _Singer) -> None:
        key, cents = singer.needle.key, singer.needle.cents
        width = box.width - _NAME_WIDTH - _NOTE_WIDTH - _CENTS_WIDTH
        has_verdict = width - _VERDICT_WIDTH >= _LEAST_NEEDLE_WIDTH
        width -= _VERDICT_WIDTH * has_verdict
        x = canvas.text(box.x, box.y, singer.name.ljust(_NAME_WIDTH), f"bold {singer.colour}")
        canvas.text(x, box.y, "–" if key is None else self._name_of_key(key), f"bold {theme.INK}")
        draw_needle(canvas, x + _NOTE_WIDTH, box.y, width, cents)
        if cents is None:
            return
        x += _NOTE_WIDTH + width + _CENTS_WIDTH
        canvas.right(x, box.y, f"{round(cents):+d}¢", theme.cents_style(cents))
        others = [each.needle.cents for each in self._singers.values() if each is not singer]
        gaps = [(cents - other + 50) % 100 - 50 for other in others if other is not None]
        if has_verdict and gaps:
            gap = round(median(gaps))
            verdict = (
                f"{abs(gap)}¢ {'under' if gap < 0 else 'over'}" if abs(gap) > theme.IN_TUNE_CENTS else "with"
            )
            canvas.text(x + 2, box.y, f"{verdict} the others", theme.cents_style(gap))

    def _draw_traces(self, canvas: Canvas, box: Box) -> None:
        traces = [singer.since(self._now_s - _HISTORY_S) for singer in self._singers.values()]
        low, high = self._fit_span(np.concatenate([midi for _, midi, _ in traces]))
        roll = Roll(canvas, box, low, high, self._now_s - _HISTORY_S, self._now_s)
        roll.grid(self._name_of_key)
        for singer, (times_s, midi, _) in zip(self._singers.values(), traces, strict=True):
            roll.trace(times_s, midi, singer.colour)

    def _fit_span(self, midi: np.ndarray) -> tuple[int, int]:
        """The keys to show. They change only when the singing leaves them, or uses much less of them."""
        if not midi.any():
            return self._span or (43, 76)
        low, high = np.percentile(midi[midi > 0], [0.5, 99.5])
        span = max(high - low + 4, _LEAST_SPAN)
        if not self._span or low < self._span[0] or high > self._span[1] or np.ptp(self._span) > span + 12:
            self._span = round((low + high - span) / 2), round((low + high + span) / 2)
        return self._span
