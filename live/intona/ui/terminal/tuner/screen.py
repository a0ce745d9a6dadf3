"""The tuner's screen: a header, the view of one voice or of an ensemble, and a status line."""

from collections.abc import Sequence
from textwrap import wrap

from intona.apps.tuner.app import Command, TunerState
from intona.model.scales import Key
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.loop import Status
from intona.ui.terminal.text import shorten
from intona.ui.terminal.tuner.choir import ChoirView
from intona.ui.terminal.tuner.solo import SoloView
from intona.ui.tuner import LOUD_DB, METER_FLOOR_DB, TOO_LOUD_DB

_METER_CELLS = 16

_COMMANDS = {
    "space": Command.HOLD,
    "left": Command.BACK,
    "right": Command.FORWARD,
    "pageup": Command.PAGE_BACK,
    "pagedown": Command.PAGE_FORWARD,
    "p": Command.PLAY,
    "enter": Command.PLAY,
    "d": Command.DRONE,
    "up": Command.DRONE_UP,
    "down": Command.DRONE_DOWN,
    "t": Command.TONE,
    "s": Command.SPECTRUM,
}


class TunerView:
    def __init__(self, title: str) -> None:
        self._title = title
        self._solo, self._choir = SoloView(), ChoirView()

    def command(self, key: str, state: TunerState) -> Command | None:
        return _COMMANDS.get(key.lower())

    def draw(self, state: TunerState, width: int, height: int, status: Status) -> Canvas:
        if state.held_s is not None:
            hints = ["space go on", "←→ scroll", "p stop" if state.is_playing else "p play"]
        else:
            hints = ["space hold", "d drone" if state.drone_key is None else "d off  ↑↓ drone"]
            hints += ["s roll" if state.spectrum else "s spectrum", "t tone"]
        canvas = Canvas(width, height)
        self.draw_tuner(canvas, state, status, hints)
        draw_banner(canvas, state.notice or status.warning, height - 1)
        return canvas

    def draw_tuner(
        self, canvas: Canvas, state: TunerState, status: Status, hints: Sequence[str], spare_rows: int = 0
    ) -> None:
        """`spare_rows` are left free above the status line, which shows as many `hints` as fit."""
        box = Box(0, 1, canvas.width, canvas.height - 2 - spare_rows)
        (self._choir if state.harmony else self._solo).draw(canvas, box, state)
        self._draw_header(canvas, state, status)
        x = _draw_meter(canvas, state.level_db)
        lines = ("  ".join([*hints[:count], "q quit"]) for count in range(len(hints), -1, -1))
        line = next((line for line in lines if x + len(line) < canvas.width - 1), "")
        canvas.right(canvas.width - 1, canvas.height - 1, line, theme.DIM)

    def _draw_header(self, canvas: Canvas, state: TunerState, status: Status) -> None:
        x = canvas.text(1, 0, "Intona", f"bold {theme.ACCENT}") + 2
        end, tonic = canvas.width + 2, state.temperament.just_tonic
        facts = [
            (f"A4 = {state.a4_hz:g} Hz" if canvas.width >= 60 else "", theme.DIM),
            (state.key.name if state.key else "", theme.INK),
            ("" if state.held_s is None else f"HELD {state.time_s - state.held_s:+.1f} s", theme.ACCENT),
            ("● REC" if status.recording else "", theme.OFF),
            ("" if state.drone_key is None else f"drone {state.names.name(state.drone_key)}", theme.ACCENT),
            ("" if tonic is None else f"just on {Key.on(tonic).name.split()[0]}", theme.INK),
            (f"{status.overruns} dropped" if status.overruns else "", theme.WARNING),
        ]
        for text, style in facts:
            if text and end - 3 - len(text) >= x:
                end = canvas.right(end - 3, 0, text, style)
        canvas.text(x, 0, shorten(self._title, end - 3 - x), theme.DIM)


def draw_banner(canvas: Canvas, warning: str | None, bottom: int) -> None:
    """Just above the row `bottom`."""
    lines = wrap(warning, max(1, canvas.width - 4)) if warning else []
    for row, line in enumerate(lines, bottom - len(lines)):
        canvas.fill(0, row, canvas.width, 1, " ", theme.BANNER)
        canvas.centred(row, line, theme.BANNER)


def _draw_meter(canvas: Canvas, level_db: float) -> int:
    """Returns the column after it."""
    y = canvas.height - 1
    x = canvas.text(1, y, "level ", theme.DIM)
    canvas.cells(x, y, "─" * _METER_CELLS, theme.FAINT)
    for cell in range(_METER_CELLS):
        cell_db = METER_FLOOR_DB * (1 - cell / _METER_CELLS)
        if level_db > cell_db:
            style = theme.OFF if cell_db >= TOO_LOUD_DB else theme.NEAR if cell_db >= LOUD_DB else theme.GOOD
            canvas.cells(x + cell, y, "━", style)
    reading = f"{round(level_db):3d} dB" if level_db > METER_FLOOR_DB else " " * 6
    return canvas.text(x + _METER_CELLS + 1, y, reading, theme.DIM)
