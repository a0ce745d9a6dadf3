"""From live events to MIDI messages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from intona.model.errors import IntonaError
from intona.model.events import Event, NoteOff, NoteOn, Pitch
from intona.model.units import hz_to_midi

NOTE_OFF, NOTE_ON, CONTROL, BEND = 0x80, 0x90, 0xB0, 0xE0
EXPRESSION, ALL_NOTES_OFF = 11, 123

_DRUM_CHANNEL = 10
_NO_BEND = 8192
_BEND_STEP_CENTS = 1.0
_QUIETEST_DB, _LOUDEST_DB = -60.0, -12.0
_LONG_REST_S = 10.0


@dataclass(frozen=True)
class MidiSettings:
    channel: int = 1
    """Of the first part; the others follow."""
    transpose: int = 0
    bend_range: int = 2
    """In semitones; 0 sends no bend."""
    expression: bool = False
    a4_hz: float = 440.0
    keys_are_chosen: bool = False
    """A scale or a tuning method chooses the keys. To bend all the way to the voice would undo that."""


class Performer:
    """Plays each part on a channel of its own. It has no clock and no port: events in, messages out."""

    def __init__(self, parts: Sequence[str], settings: MidiSettings) -> None:
        self.channels = _channels(settings.channel, len(parts))
        self._players = {part: _Player(n - 1, settings) for part, n in zip(parts, self.channels, strict=True)}

    def play(self, event: Event) -> list[bytes]:
        if isinstance(event, Pitch):
            return self._players[event.part].follow(event)
        if isinstance(event, NoteOn):
            return self._players[event.part].start(event)
        if isinstance(event, NoteOff):
            return self._players[event.part].end()
        return []

    def greet(self) -> list[bytes]:
        """For a port just opened: silences whatever a killed run left there, and sets the bend range."""
        return [message for player in self._players.values() for message in player.greet()]

    def finish(self) -> list[bytes]:
        """Ends every note and leaves the controls at rest."""
        return [message for player in self._players.values() for message in player.finish()]


class _Player:
    def __init__(self, channel: int, settings: MidiSettings) -> None:
        self._channel, self._settings = channel, settings
        self._forget()

    def _forget(self) -> None:
        self._key: int | None = None
        self._bend: int | None = None
        self._loudness: int | None = None
        self._centre_midi = 0.0
        self._last_onset_s = -math.inf

    def greet(self) -> list[bytes]:
        self._forget()
        return self._set_up()

    def start(self, note: NoteOn) -> list[bytes]:
        messages = self.end()
        # A synth may have been connected meanwhile, and a virtual port cannot tell.
        if note.decided_s - self._last_onset_s > _LONG_REST_S:
            messages += self.greet()
        self._last_onset_s = note.decided_s
        self._key = _playable(note.key + self._settings.transpose)
        self._centre_midi = note.midi if self._settings.keys_are_chosen else note.key
        messages += self._bend_to(note.midi) + self._express(note.level_db)
        return [*messages, bytes([NOTE_ON | self._channel, self._key, _loudness(note.level_db)])]

    def follow(self, pitch: Pitch) -> list[bytes]:
        if self._key is None:
            return []
        bend = self._bend_to(hz_to_midi(pitch.f0_hz, self._settings.a4_hz)) if pitch.f0_hz else []
        return bend + self._express(pitch.level_db)

    def end(self) -> list[bytes]:
        """The bend stays, or the note's release would jump."""
        key, self._key = self._key, None
        return [] if key is None else [bytes([NOTE_OFF | self._channel, key, 64])]

    def finish(self) -> list[bytes]:
        messages = self.end()
        if self._bend not in (None, _NO_BEND):
            messages.append(self._bend_message(_NO_BEND))
        if self._loudness is not None:
            messages.append(self._control(EXPRESSION, 127))
        self._forget()
        return messages

    def _set_up(self) -> list[bytes]:
        controls = [(ALL_NOTES_OFF, 0)]
        if semitones := self._settings.bend_range:
            # Select RPN 0, the bend range; enter semitones and cents; select none.
            controls += [(101, 0), (100, 0), (6, semitones), (38, 0), (101, 127), (100, 127)]
        return [self._control(*control) for control in controls]

    def _bend_to(self, midi: float) -> list[bytes]:
        reach, semitones = self._settings.bend_range, midi - self._centre_midi
        # Beyond the range it is the next note, or a stray frame.
        if not reach or abs(semitones) > reach:
            return []
        bend = min(2 * _NO_BEND - 1, round(_NO_BEND * (1 + semitones / reach)))
        if self._bend is not None and abs(bend - self._bend) * 100 * reach / _NO_BEND < _BEND_STEP_CENTS:
            return []
        self._bend = bend
        return [self._bend_message(bend)]

    def _express(self, level_db: float) -> list[bytes]:
        if not self._settings.expression or _loudness(level_db) == self._loudness:
            return []
        self._loudness = _loudness(level_db)
        return [self._control(EXPRESSION, self._loudness)]

    def _bend_message(self, bend: int) -> bytes:
        return bytes([BEND | self._channel, bend & 0x7F, bend >> 7])

    def _control(self, number: int, value: int) -> bytes:
        return bytes([CONTROL | self._channel, number, value])


def _channels(first: int, count: int) -> list[int]:
    """General MIDI keeps channel 10 for drums, so it is used only if asked for."""
    channels = [channel for channel in range(first, 17) if channel == first or channel != _DRUM_CHANNEL]
    if len(channels) < count:
        raise IntonaError(
            f"{count} parts need as many MIDI channels from {first} up. Give a lower --channel."
        )
    return channels[:count]


def _playable(key: int) -> int:
    while not 0 <= key <= 127:
        key += 12 if key < 0 else -12
    return key


def _loudness(level_db: float) -> int:
    return min(127, max(1, round(127 * (level_db - _QUIETEST_DB) / (_LOUDEST_DB - _QUIETEST_DB))))
