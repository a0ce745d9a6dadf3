"""MIDI messages, and what they leave behind on a channel."""

import math
from typing import NamedTuple

from intona.model.errors import IntonaError

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, PRESSURE, BEND = 0x80, 0x90, 0xB0, 0xC0, 0xD0, 0xE0
EXPRESSION, ALL_SOUND_OFF, ALL_NOTES_OFF = 11, 120, 123
NO_BEND = 8192
RELEASE_S = 0.25
"""How long a note is taken to ring after its note-off. Meanwhile its bend must not jump."""

# After General MIDI: volume, balance, pan, expression and the sound controllers. All others rest at 0.
_AT_REST = {BEND: NO_BEND, 7: 100, 8: 64, 10: 64, EXPRESSION: 127, **dict.fromkeys(range(70, 80), 64)}
_DRUM_CHANNEL = 10
_PARAMETER_CONTROLS = (6, 38, 100, 101)


class Timed(NamedTuple):
    time_s: float
    message: bytes


class Channel:
    """Makes messages and remembers their effect. A control is a controller's number, `PRESSURE` or `BEND`."""

    def __init__(self, index: int) -> None:
        self._index = index
        self.keys: list[int] = []
        self.values: dict[int, int] = {}
        self.released_s = -math.inf

    def note_on(self, key: int, velocity: int) -> list[bytes]:
        messages = self.note_off(key, self.released_s)
        self.keys.append(key)
        return [*messages, self.message(NOTE_ON, key, velocity)]

    def note_off(self, key: int, time_s: float) -> list[bytes]:
        if key not in self.keys:
            return []
        self.keys.remove(key)
        self.released_s = time_s
        return [self.message(NOTE_OFF, key, 64)]

    def set(self, control: int, value: int) -> list[bytes]:
        if self.values.get(control) == value:
            return []
        self.values[control] = value
        return [self._control(control, value)]

    def set_parameter(self, number: int, value: int) -> list[bytes]:
        """Selects a registered parameter, enters its value, and selects none.

        No fine value follows on controller 38: JUCE would then read a bend range of 48 as 48 × 128.
        """
        steps = ((101, 0), (100, number), (6, value), (101, 127), (100, 127))
        return [self._control(*step) for step in steps]

    def message(self, kind: int, *data: int) -> bytes:
        return bytes([kind | self._index, *data])

    def is_ringing(self, time_s: float) -> bool:
        return bool(self.keys) or time_s - self.released_s < RELEASE_S

    def restated(self) -> list[bytes]:
        """Each control's present value, for a listener that has just come."""
        return [self._control(*pair) for pair in self.values.items()]

    def note_offs(self) -> list[bytes]:
        """What would end every note."""
        return [self.message(NOTE_OFF, key, 64) for key in self.keys]

    def resets(self) -> list[bytes]:
        """What would put every control at rest."""
        rests = {control: _AT_REST.get(control, 0) for control in self.values}
        return [
            self._control(control, rest) for control, rest in rests.items() if self.values[control] != rest
        ]

    def hear(self, message: bytes) -> bool:
        """Follow a message that another has made. False for the end of a note that never began here."""
        kind, first = message[0] & 0xF0, message[1]
        if kind == NOTE_ON:
            self.keys.append(first)
        elif kind == NOTE_OFF:
            return bool(self.note_off(first, self.released_s))
        elif kind == BEND:
            self.values[BEND] = first | message[2] << 7
        elif kind == PRESSURE:
            self.values[PRESSURE] = first
        elif kind == CONTROL and first < ALL_SOUND_OFF and first not in _PARAMETER_CONTROLS:
            self.values[first] = message[2]
        return True

    def _control(self, control: int, value: int) -> bytes:
        if control == BEND:
            return self.message(BEND, value & 0x7F, value >> 7)
        return self.message(PRESSURE, value) if control == PRESSURE else self.message(CONTROL, control, value)


class Listener:
    """The sixteen channels, as a port or a file that may have come in mid-note has heard them."""

    def __init__(self) -> None:
        self.channels = [Channel(index) for index in range(16)]

    def hear(self, message: bytes) -> bool:
        return self.channels[message[0] & 0x0F].hear(message)


def channel_numbers(first: int, count: int) -> list[int]:
    """General MIDI keeps channel 10 for drums, so it is used only if asked for."""
    numbers = [number for number in range(first, 17) if number == first or number != _DRUM_CHANNEL]
    if len(numbers) < count:
        raise IntonaError(
            f"{count} parts need as many MIDI channels from {first} up. Give a lower --channel."
        )
    return numbers[:count]


def playable(key: int) -> int:
    """Brought onto the keyboard by octaves."""
    while not 0 <= key <= 127:
        key += 12 if key < 0 else -12
    return key
