"""The instrument's screen: the tuner, the keys that are sent, and the controls."""

from intona.apps.instrument.app import Command, InstrumentState
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.loop import Status
from intona.ui.terminal.text import shorten
from intona.ui.terminal.tuner.screen import TunerView, draw_banner
from intona.ui.tuner import beat_words

_ROWS = 2
_COMMANDS = {
    "space": Command.MUTE,
    "up": Command.OCTAVE_UP,
    "down": Command.OCTAVE_DOWN,
    "l": Command.LOCK,
    "right": Command.KEY_UP,
    "left": Command.KEY_DOWN,
    "m": Command.MAJOR_OR_MINOR,
    "e": Command.RESPONSE,
    "r": Command.RECORD,
    "p": Command.PANIC,
}


class InstrumentView:
    def __init__(self, title: str) -> None:
        self._tuner = TunerView(title)

    def command(self, key: str, state: InstrumentState) -> Command | None:
        return _COMMANDS.get(key.lower())

    def draw(self, state: InstrumentState, width: int, height: int, status: Status) -> Canvas:
        canvas, y = Canvas(width, height), height - 1 - _ROWS
        hints = ["space unmute" if state.controls.is_muted else "space mute", "p panic"]
        hints.append("r stop" if state.is_recording else "r record")
        self._tuner.draw_tuner(canvas, state.tuner, status, hints, _ROWS)
        _draw_sent(canvas, y, state)
        _draw_controls(canvas, y + 1, state)
        draw_banner(canvas, state.notice or status.warning, y)
        return canvas


def _draw_sent(canvas: Canvas, y: int, state: InstrumentState) -> None:
    x = canvas.text(1, y, "sent  ", theme.DIM)
    if state.controls.is_muted:
        canvas.text(x, y, " MUTED ", theme.BANNER)
    for key in state.sent_keys:
        x = canvas.text(x, y, f" {state.tuner.names.name(key)} ", theme.PLAYED_KEY) + 1
    if state.place:
        style = theme.WARNING if state.place[0] == 1 else theme.INK
        canvas.right(canvas.width - 1, y, beat_words(*state.place), style)


def _draw_controls(canvas: Canvas, y: int, state: InstrumentState) -> None:
    controls, x = state.controls, 1
    settings = (
        ("↑↓ octave", f"{controls.octave:+d}", bool(controls.octave)),
        ("l lock", "on" if controls.is_locked else "off", controls.is_locked),
        ("←→ m key", shorten(state.scale, 20), controls.is_locked),
        ("e response", controls.response, False),
    )
    for label, value, is_active in settings:
        x = canvas.text(x, y, label, theme.DIM) + 1
        x = canvas.text(x, y, value, f"bold {theme.ACCENT}" if is_active else theme.INK) + 3
