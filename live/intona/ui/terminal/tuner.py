"""The tuner's screen: a header, the view of one voice or of an ensemble, and a status line."""

from collections.abc import Sequence
from textwrap import wrap
from typing import NamedTuple, Protocol

from intona.analysis.notes.key import KeyEstimator
from intona.config import Config
from intona.model.events import OTHER, VOICE, Event, Pitch
from intona.model.names import note_name
from intona.model.scales import Key, requested_key
from intona.model.units import HOP_S, SILENCE_DB
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.solo import SoloView
from intona.ui.terminal.text import shorten

_SOLO_PARTS = {VOICE, OTHER}
_METER_CELLS = 16
_METER_FLOOR_DB = -64.0
_METER_FALL_DB_PER_S = 40.0
_LOUD_DB, _TOO_LOUD_DB = -12.0, -6.0


class View(Protocol):
    def push(self, events: Sequence[Event], /) -> None: ...

    def draw(self, canvas: Canvas, box: Box, /) -> None: ...


class Status(NamedTuple):
    warning: str | None = None
    overruns: int = 0
    recording: bool = False


class Tuner:
    def __init__(self, parts: Sequence[str], config: Config, title: str, solfege: bool = False) -> None:
        self._a4_hz, self._title, self._solfege = config.a4_hz, title, solfege
        self._parts = [part for part in parts if part != OTHER]
        self._given_key = requested_key(config.tuning)
        self._estimator = KeyEstimator()
        self._level_db = SILENCE_DB
        self._held: Canvas | None = None
        self._holding = False
        self._view: View
        if set(parts) <= _SOLO_PARTS:
            self._view = SoloView(parts, config.a4_hz, self._name_of_key)
        else:
            from intona.ui.terminal.choir import ChoirView

            self._view = ChoirView(parts, config.a4_hz, self._name_of_key)

    def push(self, events: Sequence[Event]) -> None:
        self._view.push(events)
        sung = [event for event in events if event.part in self._parts]
        self._estimator.push(sung)
        fall_db = _METER_FALL_DB_PER_S * HOP_S / len(self._parts)
        for event in sung:
            if isinstance(event, Pitch):
                self._level_db = max(event.level_db, self._level_db - fall_db)

    def toggle_hold(self) -> None:
        """Keep the picture still, to look at a phrase. The listening goes on."""
        self._holding, self._held = not self._holding, None

    def draw(self, width: int, height: int, status: Status = Status()) -> Canvas:  # noqa: B008 (a tuple)
        canvas = self._held
        if canvas is None or (canvas.width, canvas.height) != (width, height):
            canvas = Canvas(width, height)
            self._view.draw(canvas, Box(0, 1, width, height - 2))
        if self._holding:
            self._held, canvas = canvas, canvas.copy()
        self._draw_header(canvas, status)
        self._draw_status(canvas, status)
        return canvas

    @property
    def _key(self) -> Key | None:
        return self._given_key or self._estimator.key

    def _name_of_key(self, key: int) -> str:
        return note_name(key, flats=self._key is not None and self._key.sharps < 0, solfege=self._solfege)

    def _draw_header(self, canvas: Canvas, status: Status) -> None:
        x = canvas.text(1, 0, "Intona", f"bold {theme.ACCENT}") + 2
        end = canvas.width + 2
        facts = [
            (f"A4 = {self._a4_hz:g} Hz" if canvas.width >= 60 else "", theme.DIM),
            (self._key.name if self._key else "", theme.INK),
            ("● REC" if status.recording else "", theme.OFF),
            (f"{status.overruns} dropped" if status.overruns else "", theme.WARNING),
        ]
        for text, style in facts:
            if text and end - 3 - len(text) >= x:
                end = canvas.right(end - 3, 0, text, style)
        canvas.text(x, 0, shorten(self._title, end - 3 - x), theme.DIM)

    def _draw_status(self, canvas: Canvas, status: Status) -> None:
        y = canvas.height - 1
        x = canvas.text(1, y, "level ", theme.DIM)
        for cell in range(_METER_CELLS):
            level_db = _METER_FLOOR_DB * (1 - cell / _METER_CELLS)
            style = (
                theme.OFF if level_db >= _TOO_LOUD_DB else theme.NEAR if level_db >= _LOUD_DB else theme.GOOD
            )
            lit = self._level_db > level_db
            canvas.cells(x + cell, y, "━" if lit else "─", style if lit else theme.FAINT)
        x += _METER_CELLS + 1
        if self._level_db > _METER_FLOOR_DB:
            canvas.text(x, y, f"{round(self._level_db):3d} dB", theme.DIM)
        keys = "HELD: space goes on   q quit" if self._holding else "space hold   q quit"
        if canvas.width - len(keys) > x + 8:
            canvas.right(canvas.width - 1, y, keys, theme.ACCENT if self._holding else theme.DIM)
        lines = wrap(status.warning, max(1, canvas.width - 4)) if status.warning else []
        for row, line in enumerate(lines, y - len(lines)):
            canvas.fill(0, row, canvas.width, 1, " ", theme.BANNER)
            canvas.centred(row, line, theme.BANNER)
