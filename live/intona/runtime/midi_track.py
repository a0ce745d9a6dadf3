"""A MIDI file of one track, encoded as it is played."""

import struct
from collections.abc import Iterable

import mido
from mido.midifiles.meta import encode_variable_int

from intona.runtime.metronome import Metronome
from intona.runtime.performer.channel import RELEASE_S, Listener, Timed

_TICKS_PER_QUARTER = 960
_TRACK_NAME, _END_OF_TRACK = b"\x00\xff\x03", b"\x00\xff\x2f\x00"


class MidiTrack:
    """The file is `header`, `opening`, all that `encode` has returned, and `footer`."""

    def __init__(self, name: str, metronome: Metronome) -> None:
        tempo_us, metre = round(1e6 * metronome.quarter_s), metronome.metre
        self._ticks_per_s = _TICKS_PER_QUARTER * 1e6 / tempo_us
        self._tick = 0
        self._listener = Listener()
        text = name.encode(errors="replace")
        signatures = (
            mido.MetaMessage("set_tempo", tempo=tempo_us),
            mido.MetaMessage(
                "time_signature",
                numerator=metre.count,
                denominator=metre.unit,
                clocks_per_click=int(24 * metre.beat_quarters),
            ),
        )
        self.opening = _TRACK_NAME + _number(len(text)) + text
        self.opening += b"".join(bytes([0, *message.bytes()]) for message in signatures)

    def encode(self, messages: Iterable[Timed]) -> bytes:
        data = bytearray()
        for time_s, message in messages:
            if self._listener.hear(message):
                ticks = self._ticks_until(time_s)
                data += _number(ticks) + message
                self._tick += ticks
        return bytes(data)

    def footer(self, time_s: float) -> bytes:
        """Ends the notes that sound, and then rests the controls, so that a cut file leaves nothing stuck."""
        channels, data = self._listener.channels, b""
        if note_offs := [message for channel in channels for message in channel.note_offs()]:
            data += _number(self._ticks_until(time_s)) + b"\x00".join(note_offs)
        if resets := [message for channel in channels for message in channel.resets()]:
            data += _number(round(RELEASE_S * self._ticks_per_s)) + b"\x00".join(resets)
        return data + _END_OF_TRACK

    def _ticks_until(self, time_s: float) -> int:
        return max(0, round(time_s * self._ticks_per_s) - self._tick)


def header(body_bytes: int, footer_bytes: int) -> bytes:
    sizes = (b"MThd", 6, 0, 1, _TICKS_PER_QUARTER, b"MTrk", body_bytes + footer_bytes)
    return struct.pack(">4sIHHH4sI", *sizes)


def midi_file(messages: Iterable[Timed], name: str, metronome: Metronome) -> bytes:
    track = MidiTrack(name, metronome)
    data = track.opening + track.encode(messages) + track.footer(0.0)
    return header(len(data), 0) + data


def _number(value: int) -> bytes:
    return bytes(encode_variable_int(value))
