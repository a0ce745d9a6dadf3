"""The stretch of time that the tuner's roll shows."""

from intona.apps.tuner.app import TunerState
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.roll import Roll


def span_s(state: TunerState, columns: int, column_s: float) -> tuple[float, float]:
    """It ends at the present, or has the cursor in its middle.

    In whole columns, so that what is drawn keeps its shape as it moves.
    """
    last_s = (
        state.time_s if state.held_s is None else min(state.held_s, state.time_s + columns * column_s / 2)
    )
    end_s = (last_s // column_s + 1) * column_s
    return end_s - columns * column_s, end_s


def draw_cursor(canvas: Canvas, roll: Roll, state: TunerState) -> None:
    if state.held_s is not None:
        canvas.fill(roll.column(state.time_s), roll.area.y, 1, roll.area.height, "│", theme.ACCENT)
