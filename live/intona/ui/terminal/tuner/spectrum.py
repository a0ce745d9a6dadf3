"""The voice's spectrum, with its harmonics numbered."""

import numpy as np

from intona.apps.tuner.audio import Spectrum
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas

_TOP_HZ = 4000.0  # takes in the singer's formant
_RANGE_DB, _STEP_DB, _QUIETEST_TOP_DB = 60, 10, -40
_AXIS_WIDTH = 6
_BLOCKS = " ▁▂▃▄▅▆▇█"


def draw_spectrum(canvas: Canvas, box: Box, spectrum: Spectrum, f0_hz: float) -> None:
    """A bar for each column, as high as its loudest bin. `f0_hz` is 0 in a rest."""
    x, columns, rows = box.x + _AXIS_WIDTH, box.width - _AXIS_WIDTH - 1, box.height - 2
    if columns < 1 or rows < 1:
        return
    # For a low voice, less: harmonics must lie two columns apart to be told from each other.
    top_hz = min(spectrum.hz[-1], _TOP_HZ / 2 if 0 < f0_hz < 2 * _TOP_HZ / columns else _TOP_HZ)
    column_hz = top_hz / columns
    edges = np.searchsorted(spectrum.hz, np.arange(columns + 1) * column_hz).clip(max=len(spectrum.hz) - 1)
    levels_db = np.maximum.reduceat(spectrum.level_db, edges)[:-1]
    top_db = max(_QUIETEST_TOP_DB, _STEP_DB * int(np.ceil(levels_db.max() / _STEP_DB)))
    eighths = (8 * rows * (1 + (levels_db - top_db) / _RANGE_DB)).clip(0).astype(int)
    floor = box.y + rows
    for row in range(rows):
        blocks = "".join([_BLOCKS[height] for height in (eighths - 8 * row).clip(0, 8).tolist()])
        canvas.cells(x, floor - row, blocks, theme.ACCENT)
    canvas.text(box.x, box.y + 1, f"{top_db:>3}dB", theme.DIM)
    canvas.text(box.x, floor, f"{top_db - _RANGE_DB:>3}dB", theme.DIM)
    for hz in range(500, int(top_hz), 500 if columns >= 60 else 1000):
        canvas.text(x + int(hz / column_hz), floor + 1, f"╵{hz / 1000:g}k", theme.DIM)
    canvas.text(box.x + 3, floor + 1, "Hz", theme.DIM)
    free = x
    for number in range(1, int(top_hz / f0_hz) + 1 if f0_hz else 0):
        column = min(int(number * f0_hz / column_hz), columns - 1)
        if x + column >= free and eighths[column]:
            free = canvas.text(x + column, floor - -(-int(eighths[column]) // 8), str(number), theme.INK) + 1
