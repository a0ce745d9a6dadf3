"""Colours and small signs that the game's screens have in common."""

from collections.abc import Mapping

from intona.ui.karaoke_wording import hit_grade
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas

GOLD = theme.NEAR


def singer_colour(number: int) -> str:
    colours = (theme.ACCENT, *theme.PART_COLOURS)
    return colours[number % len(colours)]


def hit_style(share: float) -> str:
    return {"good": theme.GOOD, "near": theme.NEAR, "off": theme.OFF}[hit_grade(share)]


def draw_keys(canvas: Canvas, keys: Mapping[str, str]) -> None:
    """On the last row, each key with what it does, as many as fit."""
    x = 1
    for key, action in keys.items():
        if x + len(f"{key} {action}") > canvas.width:
            break
        x = canvas.text(x, canvas.height - 1, key, "bold")
        x = canvas.text(x, canvas.height - 1, f" {action}   ", theme.DIM)
