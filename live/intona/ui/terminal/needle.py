"""Drawing a tuner's needle."""

from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas
from intona.ui.tuner import IN_TUNE_CENTS


def draw_needle(canvas: Canvas, x: int, y: int, width: int, cents: float | None, tall: bool = False) -> None:
    """A scale from 50 cents flat to 50 sharp on row `y`. A `tall` pointer reaches into the rows beside it."""
    half = max(1, (width - 1) // 2)
    middle = x + half
    scale = ["─"] * (2 * half + 1)
    for tick in range(-50, 51, 10 if half >= 20 else 50):
        scale[half + round(tick * half / 50)] = "┴"
    scale[0], scale[-1] = "└", "┘"
    canvas.cells(x, y, "".join(scale), theme.FAINT)
    reach = round(IN_TUNE_CENTS * half / 50)
    canvas.cells(middle - reach, y, "".join(scale[half - reach : half + reach + 1]), theme.GOOD)
    canvas.cells(middle, y, "┼", theme.GOOD)
    if cents is None:
        return
    style = theme.cents_style(cents)
    whole, between = divmod(round(2 * half * min(max(cents, -50), 50) / 50), 2)
    canvas.fill(middle + min(whole, 0), y, abs(whole) + 1, 1, "━", style)
    canvas.cells(middle, y, "┼", style)
    canvas.cells(middle + whole, y, "▐▌" if between else "█", style)
    if tall:
        canvas.cells(middle + whole, y - 1, "▗▖" if between else "▄", style)
        canvas.cells(middle + whole, y + 1, "▝▘" if between else "▀", style)
