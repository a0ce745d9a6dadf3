"""A MIDI file that grows as it is played."""

import struct
from collections.abc import Sequence
from pathlib import Path

from mido.midifiles.meta import encode_variable_int

from intona.formats.growing_file import GrowingFile
from intona.formats.midi.performer import NOTE_OFF, NOTE_ON

_TICKS_PER_BEAT = 960
_TICKS_PER_S = 2 * _TICKS_PER_BEAT  # A file that states no tempo runs at 120 beats a minute.
_END_OF_TRACK = b"\x00\xff\x2f\x00"


class MidiWriter:
    """One track, which always closes by ending the notes that sound, so that a cut file has none stuck."""

    def __init__(self, path: Path) -> None:
        self._tick = 0
        self._sounding: dict[int, int] = {}
        self._file = GrowingFile(path, _header, _END_OF_TRACK)

    def write(self, messages: Sequence[tuple[float, bytes]]) -> None:
        """Append messages, each with its time in seconds."""
        data = bytearray()
        for time_s, message in messages:
            tick = max(self._tick, round(time_s * _TICKS_PER_S))
            data += bytes(encode_variable_int(tick - self._tick)) + message
            self._tick = tick
            kind, channel = message[0] & 0xF0, message[0] & 0x0F
            if kind == NOTE_ON:
                self._sounding[channel] = message[1]
            elif kind == NOTE_OFF:
                self._sounding.pop(channel, None)
        if data:
            endings = (bytes([0, NOTE_OFF | channel, key, 0]) for channel, key in self._sounding.items())
            self._file.append(bytes(data), b"".join(endings) + _END_OF_TRACK)

    def close(self) -> None:
        self._file.close()


def _header(body_bytes: int, footer_bytes: int) -> bytes:
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, _TICKS_PER_BEAT, b"MTrk", body_bytes + footer_bytes)
