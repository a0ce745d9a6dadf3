"""The search for a singer's range, on the screen and in lines."""

import numpy as np

from intona.apps.practice.vocal_range import TRACE_S, RangeState, nearest_voice
from intona.model.names import note_name
from intona.ui.practice_wording import describe_range, range_cue, span_name
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.loop import Printer, Status
from intona.ui.terminal.practice.frame import draw_cue, framed
from intona.ui.terminal.practice.lines import event
from intona.ui.terminal.roll import Roll


class RangeView:
    def __init__(self) -> None:
        self._told: bool | None = None

    def command(self, key: str, state: RangeState) -> None:
        return None

    def draw(self, state: RangeState, width: int, height: int, status: Status) -> Canvas:
        found, time_s = state.found, state.time_s
        progress = span_name(*found) if found else ""
        canvas = framed(width, height, "Your range", progress, "q finish", status.warning)
        draw_cue(canvas, range_cue(state))
        sung = [midi for _, midi in state.trace[-50:] if midi] + [*(found or (57, 62))]
        box = Box(0, 2, width, max(height - 3, 1))
        roll = Roll(canvas, box, round(min(sung)) - 4, round(max(sung)) + 4, time_s - TRACE_S, time_s + 0.5)
        roll.grid(note_name)
        for key in found or ():
            roll.bar(time_s - TRACE_S, time_s + 0.5, key)
        if state.trace:
            times_s, midi = np.array(state.trace).T
            roll.trace(times_s, midi, theme.INK)
        return canvas

    def tell(self, state: RangeState, out: Printer) -> None:
        if self._told != state.goes_up:
            self._told = state.goes_up
            out.say(str(range_cue(state)))


def range_result(low: int, high: int, as_json: bool) -> str:
    if not as_json:
        return f"Your range: {describe_range(low, high)}."
    names = {"low_name": note_name(low), "high_name": note_name(high), "voice": nearest_voice(low, high)}
    return event("range", low=low, high=high, **names)
