"""What the screens of practice have in common."""

from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.text import shorten
from intona.ui.wording import Line

_COLOURS = {"PAUSED": theme.DIM, "WAITING": theme.NEAR} | dict.fromkeys(
    ("READY", "REST", "LISTEN"), theme.ACCENT
)


def framed(width: int, height: int, title: str, progress: str, keys: str, warning: str | None) -> Canvas:
    canvas = Canvas(width, height)
    start = canvas.right(width - 1, 0, progress, theme.DIM)
    canvas.text(1, 0, shorten(title, start - 3), "bold")
    canvas.text(1, height - 1, shorten(warning or keys, width - 2), theme.WARNING if warning else theme.DIM)
    return canvas


def draw_cue(canvas: Canvas, cue: Line) -> None:
    if cue.lead:
        x = canvas.text(1, 1, f" {cue.lead} ", f"bold {theme.PAPER} on {_COLOURS.get(cue.lead, theme.GOOD)}")
        canvas.text(x + 1, 1, shorten(cue.text, canvas.width - x - 2))
    else:
        canvas.text(1, 1, shorten(cue.text, canvas.width - 2), "bold")
