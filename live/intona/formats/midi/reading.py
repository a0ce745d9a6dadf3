"""Reading MIDI files: notes and lyrics, timed in seconds through the tempo map."""

import io
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import mido

from intona.formats.storage import MEGABYTE, decode_text, read_bytes
from intona.model.errors import IntonaError

MAX_BYTES = 4 * MEGABYTE
DRUM_CHANNEL = 9
_DEFAULT_TEMPO_US = 500_000

_Timed = list[tuple[int, mido.Message]]


class MidiNote(NamedTuple):
    onset_s: float
    offset_s: float
    key: int
    velocity: int


class MidiText(NamedTuple):
    """`kind` is "lyrics", or "text" as in .kar files. `track` counts from 0."""

    time_s: float
    text: str
    kind: str
    track: int


@dataclass(frozen=True)
class MidiPart:
    """The notes of one channel in one track, by onset. Both count from 0."""

    name: str
    track: int
    channel: int
    notes: tuple[MidiNote, ...]

    @property
    def is_drums(self) -> bool:
        return self.channel == DRUM_CHANNEL


@dataclass(frozen=True)
class MidiSong:
    """`title` is the first track's name, and `bpm` the tempo at the first note."""

    title: str
    bpm: float
    parts: tuple[MidiPart, ...]
    texts: tuple[MidiText, ...]


def read_midi(path: Path) -> MidiSong:
    return parse_midi(read_bytes(path, MAX_BYTES, "MIDI file"), str(path))


def parse_midi(data: bytes, name: str) -> MidiSong:
    """`name` stands for the file in messages."""
    file = _load(data, name)
    tracks = [list(zip(accumulate(m.time for m in track), track, strict=True)) for track in file.tracks]
    clock = _TempoMap(file.ticks_per_beat, tracks)
    parts = [part for number, track in enumerate(tracks) for part in _parts(number, track, clock)]
    texts = [
        MidiText(clock.seconds(tick), _decode(message.text), message.type, number)
        for number, track in enumerate(tracks)
        for tick, message in track
        if message.type in ("lyrics", "text")
    ]
    first_s = min((part.notes[0].onset_s for part in parts), default=0.0)
    title = _track_name(tracks[0]) if tracks else ""
    return MidiSong(title, clock.bpm(first_s), tuple(parts), tuple(sorted(texts, key=lambda t: t.time_s)))


def _load(data: bytes, name: str) -> mido.MidiFile:
    # RIFF (.rmi) and MacBinary put a header of their own in front.
    start = data.find(b"MThd", 0, 256)
    if start < 0:
        raise IntonaError(f'"{name}" is not a MIDI file. Export it again as a Standard MIDI File.')
    try:
        file = mido.MidiFile(file=io.BytesIO(data[start:]), clip=True)
        division = file.ticks_per_beat
        if division == 0 or (division < 0 and division & 0xFF == 0):
            raise ValueError("its beats have no length")
    except (OSError, EOFError, ValueError, TypeError, LookupError, mido.KeySignatureError) as error:
        cause = "it ends too early" if isinstance(error, EOFError) else str(error)
        raise IntonaError(f'"{name}" is a damaged MIDI file: {cause}. Export it again.') from None
    return file


class _TempoMap:
    def __init__(self, division: int, tracks: list[_Timed]) -> None:
        changes = {0: _DEFAULT_TEMPO_US} | {
            tick: message.tempo
            for track in tracks
            for tick, message in track
            if message.type == "set_tempo" and message.tempo > 0
        }
        self._ticks = sorted(changes)
        self._tempos_us = [changes[tick] for tick in self._ticks]
        self._tick_s = [_tick_length_s(division, tempo_us) for tempo_us in self._tempos_us]
        self._starts_s = [0.0]
        for start, end, tick_s in zip(self._ticks, self._ticks[1:], self._tick_s, strict=False):
            self._starts_s.append(self._starts_s[-1] + (end - start) * tick_s)

    def seconds(self, tick: int) -> float:
        index = bisect_right(self._ticks, tick) - 1
        return self._starts_s[index] + (tick - self._ticks[index]) * self._tick_s[index]

    def bpm(self, time_s: float) -> float:
        return 60e6 / self._tempos_us[bisect_right(self._starts_s, time_s) - 1]


def _tick_length_s(division: int, tempo_us: int) -> float:
    if division > 0:
        return tempo_us / 1e6 / division
    # SMPTE time: frames a second, negated, then ticks a frame.
    frame_rate = -(division >> 8)
    return 1 / ((29.97 if frame_rate == 29 else frame_rate) * (division & 0xFF))


def _parts(number: int, track: _Timed, clock: _TempoMap) -> list[MidiPart]:
    channels = defaultdict(list)
    for start, end, note_on in _pairs(track):
        if end > start:
            note = MidiNote(clock.seconds(start), clock.seconds(end), note_on.note, note_on.velocity)
            channels[note_on.channel].append(note)
    name = _track_name(track)
    return [MidiPart(name, number, channel, tuple(sorted(channels[channel]))) for channel in sorted(channels)]


def _pairs(track: _Timed) -> Iterator[tuple[int, int, mido.Message]]:
    """Each note-on with its start and end. One that is never ended lasts as long as its track."""
    sounding: dict[tuple[int, int], deque[tuple[int, mido.Message]]] = defaultdict(deque)
    for tick, message in track:
        if message.type in ("note_on", "note_off"):
            waiting = sounding[message.channel, message.note]
            if message.type == "note_on" and message.velocity > 0:
                waiting.append((tick, message))
            elif waiting:
                start, note_on = waiting.popleft()
                yield start, tick, note_on
    for waiting in sounding.values():
        yield from ((start, track[-1][0], note_on) for start, note_on in waiting)


def _track_name(track: _Timed) -> str:
    return next((_decode(message.name).strip() for _, message in track if message.type == "track_name"), "")


def _decode(text: str) -> str:
    """mido reads every text as Latin-1; files hold UTF-8 or CP1252, at times padded with zeros."""
    return decode_text(text.encode("latin-1").replace(b"\0", b""))
