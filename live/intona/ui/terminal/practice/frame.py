"""What the screens of practice have in common."""

from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.text import shorten


def framed(width: int, height: int, title: str, progress: str, keys: str, warning: str | None) -> Canvas:
    canvas = Canvas(width, height)
    start = canvas.right(width - 1, 0, progress, theme.DIM)
    canvas.text(1, 0, shorten(title, start - 3), "bold")
    canvas.text(1, height - 1, shorten(warning or keys, width - 2), theme.WARNING if warning else theme.DIM)
    return canvas


def prompt(canvas: Canvas, word: str, colour: str, words: str) -> None:
    x = canvas.text(1, 1, f" {word} ", f"bold {theme.PAPER} on {colour}")
    canvas.text(x + 1, 1, shorten(words, canvas.width - x - 2))
