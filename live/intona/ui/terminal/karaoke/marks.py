"""Colours and small signs that the game's screens have in common."""

from collections.abc import Mapping

from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas

GOLD = theme.NEAR


def singer_colour(number: int) -> str:
    colours = (theme.ACCENT, *theme.PART_COLOURS)
    return colours[number % len(colours)]


def hit_style(share: float) -> str:
    return theme.GOOD if share >= 0.8 else theme.NEAR if share >= 0.5 else theme.OFF


def clock(time_s: float) -> str:
    minutes, seconds = divmod(int(max(time_s, 0)), 60)
    return f"{minutes}:{seconds:02}"


def manner(difficulty: str, semitones: int, speed: float) -> str:
    """How a song is sung: "hard, key -3, 80%"."""
    return difficulty + f", key {semitones:+d}" * (semitones != 0) + f", {speed:.0%}" * (speed != 1)


def draw_keys(canvas: Canvas, keys: Mapping[str, str]) -> None:
    """On the last row, each key with what it does, as many as fit."""
    x = 1
    for key, action in keys.items():
        if x + len(f"{key} {action}") > canvas.width:
            break
        x = canvas.text(x, canvas.height - 1, key, "bold")
        x = canvas.text(x, canvas.height - 1, f" {action}   ", theme.DIM)
