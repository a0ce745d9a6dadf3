"""Finding a singer's lowest and highest notes."""

import re
from collections.abc import Callable, Sequence
from typing import Never

import msgspec
import numpy as np

from intona.apps.practice.exercise import HIGHEST_KEY, LOWEST_KEY
from intona.apps.practice.turn import Turn
from intona.model.errors import IntonaError
from intona.model.events import VOICE, Event
from intona.model.names import note_name, parse_note
from intona.model.take import Take
from intona.model.units import HOP_S

NARROWEST = 7
TRACE_S = 8.0
_HELD_FRAMES = 40
_HELD_SPREAD = 1.0  # semitones from the mean, RMS: room for a wide vibrato or a slow slide
_SLIP = 10.0  # semitones in one frame: the voice fell into a creak, or the tracker slipped an octave
_SLIDE_S = 8.0
_REFRESH_S = 0.25
_VOICES = {"bass": (40, 64), "baritone": (45, 67), "tenor": (48, 71)}
_VOICES |= {"alto": (53, 77), "mezzo-soprano": (57, 81), "soprano": (60, 84)}


def held_range(take: Take) -> tuple[int, int] | None:
    """The lowest and highest keys that were held for a moment. A squeak or a creak does not count."""
    times_s, midi = take.first.contour.voiced(take.a4_hz)
    rests = np.flatnonzero(np.diff(times_s) > 3.5 * HOP_S) + 1
    held: list[float] = []
    for breath in np.split(midi, rests):
        # Where the contour jumps, believe the longest stretch and those in its octave.
        steps = np.diff(breath, prepend=breath[:1])
        octaves = np.cumsum(np.where(np.abs(steps) > _SLIP, np.sign(steps), 0))
        believed = np.abs(octaves - np.median(octaves)) < 1 if len(breath) else octaves > 0
        if len(breath) >= _HELD_FRAMES:
            windows = np.lib.stride_tricks.sliding_window_view(
                np.where(believed, breath, np.nan), _HELD_FRAMES
            )
            held += list(np.median(windows[windows.std(axis=1) < _HELD_SPREAD], axis=1))
    keys = [round(midi) for midi in held if LOWEST_KEY <= midi <= HIGHEST_KEY]
    return (min(keys), max(keys)) if keys else None


def usable_range(found: tuple[int, int] | None) -> tuple[int, int]:
    if found is None:
        raise IntonaError("no held note was heard. Check the microphone with `intona tune`, and try again.")
    if found[1] - found[0] < NARROWEST:
        raise IntonaError(
            f"only {note_name(found[0])} to {note_name(found[1])} was heard, too little to set exercises in. "
            "Try again: slide further each way, and hold the last note for a second."
        )
    return found


def parse_range(text: str) -> tuple[int, int]:
    """From "A2-E4"."""
    ends = re.split(r"\s*(?:-|–|:|,|\.\.|\bto\b)\s*|\s+", text.strip(), maxsplit=1)
    if len(ends) == 2:
        low, high = map(parse_note, ends)
        if LOWEST_KEY <= low < high <= HIGHEST_KEY:
            return low, high
    raise IntonaError(f"{text[:40]!r} is not a singer's range. Give the low note, then the high one: A2-E4.")


def nearest_voice(low: int, high: int) -> str:
    """The choir part whose usual range is nearest. The low end says more: falsetto stretches the other."""
    return min(_VOICES, key=lambda name: 3 * (_VOICES[name][0] - low) ** 2 + (_VOICES[name][1] - high) ** 2)


class RangeState(msgspec.Struct, frozen=True):
    """`trace` is the voice of the last seconds, and `found` the lowest and the highest key so far."""

    time_s: float
    goes_up: bool
    trace: tuple[tuple[float, float], ...]
    found: tuple[int, int] | None
    is_over: bool


class RangeTest:
    """Two turns: a slide down, then a slide up. `found` grows as the singer goes."""

    def __init__(self, a4_hz: float, clock: Callable[[], float], part: str = VOICE) -> None:
        self._a4_hz, self._clock, self._part = a4_hz, clock, part
        self.turns = [Turn(0.0, _SLIDE_S, a4_hz)]
        self.found: tuple[int, int] | None = None
        self.is_over = False
        self._measured_s = 0.0

    def state(self) -> RangeState:
        time_s = self._clock()
        trace = tuple(point for turn in self.turns for point in turn.trace if point[0] > time_s - TRACE_S)
        return RangeState(time_s, len(self.turns) > 1, trace, self.found, self.is_over)

    def handle(self, command: Never) -> None:
        """It takes no commands."""

    def push(self, events: Sequence[Event]) -> None:
        if self.is_over:
            return
        turn, time_s = self.turns[-1], self._clock()
        turn.push(event for event in events if event.part == self._part)
        if turn.is_over or time_s > self._measured_s + _REFRESH_S:
            keys = [key for each in self.turns for key in held_range(each.take()) or ()]
            self.found, self._measured_s = (min(keys), max(keys)) if keys else None, time_s
        if turn.is_over and not turn.is_answered:
            self.is_over = time_s - turn.opens_s > 2 * _SLIDE_S
        elif turn.is_over and len(self.turns) == 1:
            self.turns.append(Turn(time_s, _SLIDE_S, self._a4_hz))
        elif turn.is_over:
            self.is_over = True
