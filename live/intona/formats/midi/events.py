"""The events of a Standard MIDI File, read as forgivingly as players read them.

mido refuses a file for one odd key signature, chunk or length, and loses the delta time of a meta event that
it does not know. symusic drops text events, which are a .kar file's lyrics, and garbles all but UTF-8.
"""

from collections.abc import Iterator
from typing import NamedTuple

from intona.model.errors import IntonaError, warn

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, PRESSURE, META = 0x80, 0x90, 0xB0, 0xC0, 0xD0, 0xFF
TEXT, TRACK_NAME, LYRIC, END_OF_TRACK, TEMPO, METRE, KEY = 0x01, 0x03, 0x05, 0x2F, 0x51, 0x58, 0x59

_TRACK = b"MTrk"
_TRACK_END = bytes([META, END_OF_TRACK, 0])
_SYSTEM_EXCLUSIVE = (0xF0, 0xF7)
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_LONGEST_WRAPPER = 256  # RIFF (.rmi) and MacBinary put a header of their own in front
_SEQUENTIAL_FORMAT = 2


class MidiEvent(NamedTuple):
    """The `data` of a meta event starts with its type."""

    tick: int
    status: int
    data: bytes


def is_midi(data: bytes) -> bool:
    return data.find(b"MThd\0\0\0", 0, _LONGEST_WRAPPER) >= 0


def read_tracks(data: bytes, name: str) -> tuple[int, list[list[MidiEvent]]]:
    """The header's division of time, and every track that is there, whatever the header counts."""
    start = data.find(b"MThd", 0, _LONGEST_WRAPPER)
    if start < 0:
        raise IntonaError(f'"{name}" is not a MIDI file. Export it again as a Standard MIDI File.')
    division = int.from_bytes(data[start + 12 : start + 14], signed=True)
    position = data.find(_TRACK, start + 14)
    if position < 0 or division == 0 or (division < 0 and division & 0xFF == 0):
        fault = "it has no tracks" if position < 0 else "its beats have no length"
        raise IntonaError(f'"{name}" is a damaged MIDI file: {fault}. Export it again.')
    is_sequential = int.from_bytes(data[start + 8 : start + 10]) == _SEQUENTIAL_FORMAT
    tracks: list[list[MidiEvent]] = []
    damaged, tick = [], 0
    while position >= 0:
        end = _track_end(data, position)
        events: list[MidiEvent] = []
        try:
            events.extend(_events(data[position + 8 : end], tick))
        except (IndexError, ValueError):
            damaged.append(len(tracks) + 1)
        tracks.append(events)
        if is_sequential and events:
            tick = events[-1].tick
        position = data.find(_TRACK, end)
    if damaged:
        warn(
            f'track {damaged[0]} of "{name}" is damaged or cut short, and was read only that far. '
            "Export the file again if notes are missing."
        )
    return division, tracks


def _track_end(data: bytes, start: int) -> int:
    """Where the track says that it ends, if the file bears that out, and otherwise at the next track."""
    end = start + 8 + int.from_bytes(data[start + 4 : start + 8])
    following = data.find(_TRACK, start + 8)
    following = len(data) if following < 0 else following
    if data.endswith(_TRACK_END, start + 8, following):
        return end if end < following and data.endswith(_TRACK_END, start + 8, end) else following
    is_borne_out = end <= len(data) and (
        data.endswith(_TRACK_END, start, end) or data.startswith(_TRACK, end)
    )
    return end if is_borne_out else following


def _events(track: bytes, tick: int) -> Iterator[MidiEvent]:
    """Raises IndexError where the track is cut short, and ValueError where it makes no sense."""
    position = running_status = 0
    while position < len(track):
        delta, position = _number(track, position)
        tick += delta
        status = track[position] if track[position] & 0x80 else running_status
        position += track[position] >> 7
        if not status:
            raise ValueError("data with no status")
        if status == META:
            kind = track[position]
            if kind == END_OF_TRACK and not track.endswith(_TRACK_END, position + 2):
                yield MidiEvent(tick, META, bytes([kind]))
                return
            length, position = _number(track, position + 1)
            data = bytes([kind]) + track[position : position + length]
        elif status in _SYSTEM_EXCLUSIVE:
            length, position = _number(track, position)
            data = b""
        elif status > 0xF0:
            length, data = _SYSTEM_DATA_BYTES.get(status, 0), b""
        else:
            running_status = status
            length = 1 if status & 0xF0 in (PROGRAM, PRESSURE) else 2
            data = track[position : position + length]
            data = data if data.isascii() else bytes(min(byte, 127) for byte in data)
        position += length
        if position > len(track):
            raise IndexError("the event runs past its track")
        if data:
            yield MidiEvent(tick, status, data)


def _number(track: bytes, position: int) -> tuple[int, int]:
    """A variable-length quantity, and the position after it."""
    value = 0
    for index in range(position, position + 5):
        value = value << 7 | track[index] & 0x7F
        if track[index] < 0x80:
            return value, index + 1
    raise ValueError("a number with no end")
