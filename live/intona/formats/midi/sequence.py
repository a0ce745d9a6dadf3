"""What a MIDI file holds, before anybody asks which part is sung: notes by channel, texts and a timeline."""

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, TypeVar

from intona.files.reading import MEGABYTE
from intona.formats.midi import events
from intona.formats.midi.events import MidiEvent
from intona.model.errors import IntonaError, warn
from intona.model.metre import Metre
from intona.model.note import PartNote
from intona.model.scales import Key
from intona.model.timeline import ZERO, Changes, Timeline

T = TypeVar("T")

MAX_BYTES = 4 * MEGABYTE
MAX_NOTES = 100_000
DRUM_CHANNEL = 9
_LAST_CHANNEL = 15
_MPE_ZONE, _DATA_ENTRY = {101: 0, 100: 6}, 6  # the controllers that choose this parameter, and that set it
_DEFAULT_TEMPO_US = 500_000
_SHORTEST_UNIT_POWER = 5  # of two: a metre counts 32nd notes at the finest


class MidiText(NamedTuple):
    """`kind` is the meta event's type. The bytes are in no stated encoding."""

    time_s: float
    data: bytes
    kind: int
    track: int


class _Span(NamedTuple):
    start: int
    end: int
    key: int
    velocity: int
    channel: int


@dataclass(frozen=True)
class Channel:
    """The notes of one channel in one track, by onset. `name` is the track's; both count from 0."""

    name: bytes
    track: int
    number: int
    program: int | None
    notes: tuple[PartNote, ...]


@dataclass(frozen=True)
class Sequence:
    """`channels` leaves out the drums. `title` is the name of a first track that has no notes."""

    title: bytes
    timeline: Timeline
    channels: tuple[Channel, ...]
    texts: tuple[MidiText, ...]

    @property
    def notes(self) -> list[PartNote]:
        return [note for channel in self.channels for note in channel.notes]


def parse_sequence(data: bytes, name: str) -> Sequence:
    """`name` stands for the file in messages."""
    division, tracks = events.read_tracks(data, name)
    metas = sorted((e for track in tracks for e in track if e.status == events.META), key=lambda e: e.tick)
    clock = _Clock(division, metas)
    played_by = _mpe_managers(tracks)
    spans = [[span for span in _spans(track, played_by) if span.channel != DRUM_CHANNEL] for track in tracks]
    if sum(map(len, spans)) > MAX_NOTES:
        raise IntonaError(f'"{name}" has more than {MAX_NOTES:,} notes. Split it.')
    if empty := sum(span.start == span.end for track in spans for span in track):
        warn(f'"{name}" has notes of no length, which were left out: {empty}. Lengthen them to hear them.')
    programs = {e.status & 0x0F: e.data[0] for t in tracks[::-1] for e in t[::-1] if _is_program(e)}
    channels = [
        channel
        for number, track in enumerate(tracks)
        for channel in _channels(number, track, spans[number], programs, clock)
    ]
    texts = [
        MidiText(clock.seconds(event.tick), event.data[1:].replace(b"\0", b""), event.data[0], number)
        for number, track in enumerate(tracks)
        for event in track
        if event.status == events.META and event.data[0] in (events.LYRIC, events.TEXT)
    ]
    title = b"" if spans[0] and len(tracks) > 1 else _track_name(tracks[0])
    texts.sort(key=lambda text: text.time_s)
    return Sequence(title, _timeline(metas, clock), tuple(channels), tuple(texts))


class _Clock:
    """Ticks to seconds and to beats. A file in SMPTE time has no beats, and gets two a second."""

    def __init__(self, division: int, metas: list[MidiEvent]) -> None:
        tempos_us = {0: _DEFAULT_TEMPO_US}
        if division > 0:
            self._per_quarter = Fraction(division)
            stated = ((e.tick, int.from_bytes(e.data[1:4])) for e in metas if e.data[0] == events.TEMPO)
            tempos_us |= {tick: tempo_us for tick, tempo_us in stated if tempo_us}
        else:
            frame_rate = -(division >> 8)
            self._per_quarter = Fraction("29.97" if frame_rate == 29 else frame_rate) * (division & 0xFF) / 2
        self.tempos = tuple((self.beat(tick), 60e6 / tempo_us) for tick, tempo_us in tempos_us.items())
        self._ticks = list(tempos_us)
        self._tick_s = [tempo_us / 1e6 / float(self._per_quarter) for tempo_us in tempos_us.values()]
        self._starts_s = [0.0]
        for start, end, tick_s in zip(self._ticks, self._ticks[1:], self._tick_s, strict=False):
            self._starts_s.append(self._starts_s[-1] + (end - start) * tick_s)

    def beat(self, tick: int) -> Fraction:
        return tick / self._per_quarter

    def seconds(self, tick: int) -> float:
        index = bisect_right(self._ticks, tick) - 1
        return self._starts_s[index] + (tick - self._ticks[index]) * self._tick_s[index]


def _timeline(metas: list[MidiEvent], clock: _Clock) -> Timeline:
    """Signatures that make no sense are passed over, as players pass over them all."""
    metres, keys = {ZERO: Metre()}, {}
    for tick, _, data in metas:
        if data[0] == events.METRE and len(data) >= 3 and data[1] and data[2] <= _SHORTEST_UNIT_POWER:
            metres[clock.beat(tick)] = Metre(data[1], 2 ** data[2])
        elif data[0] == events.KEY and len(data) >= 3:
            sharps = int.from_bytes(data[1:2], signed=True)
            if abs(sharps) < 12:
                keys[clock.beat(tick)] = Key.of_signature(sharps, "minor" if data[2] == 1 else "major")
    timeline = Timeline(_changes(dict(clock.tempos)), _changes(metres), _changes(keys))
    if len(timeline.metres) > 1:
        # MIDI has no pickup, so score editors give the first bar a shorter metre of its own.
        (_, first), (start, second), *later = timeline.metres
        if start == first.bar_quarters < second.bar_quarters:
            return replace(timeline, metres=((ZERO, second), *later), pickup=start)
    return timeline


def _changes(values: dict[Fraction, T]) -> Changes[T]:
    changes: list[tuple[Fraction, T]] = []
    for beat, value in values.items():
        if not changes or changes[-1][1] != value:
            changes.append((beat, value))
    return tuple(changes)


def _channels(
    number: int,
    track: list[MidiEvent],
    spans: list[_Span],
    programs: dict[int, int],
    clock: _Clock,
) -> Iterator[Channel]:
    notes = defaultdict(list)
    for start, end, key, velocity, channel in sorted(spans):
        if end > start:
            note = PartNote(clock.seconds(start), clock.seconds(end), key, velocity=velocity)
            notes[channel].append(note)
    own_programs = {event.status & 0x0F: event.data[0] for event in track[::-1] if _is_program(event)}
    for channel in sorted(notes):
        program = own_programs.get(channel, programs.get(channel))
        yield Channel(_track_name(track), number, channel, program, tuple(notes[channel]))


def _mpe_managers(tracks: list[list[MidiEvent]]) -> dict[int, int]:
    """For each member channel of an MPE zone, the zone's own: its notes take turns on them."""
    managers: dict[int, int] = {}
    for track in tracks:
        controls: dict[int, dict[int, int]] = defaultdict(dict)
        for _, status, data in track:
            if status in (events.CONTROL, events.CONTROL | _LAST_CHANNEL):
                manager, own = status & 0x0F, controls[status]
                own[data[0]] = data[1]
                if data[0] == _DATA_ENTRY and own.items() >= _MPE_ZONE.items():
                    steps = range(1, min(data[1], _LAST_CHANNEL) + 1)
                    managers |= {abs(manager - step): manager for step in steps}
    return managers


def _spans(track: list[MidiEvent], played_by: dict[int, int]) -> Iterator[_Span]:
    """Each note with its start and end. One that is never ended lasts as long as its track."""

    def span(note_on: MidiEvent, end: int) -> _Span:
        (key, velocity), channel = note_on.data, note_on.status & 0x0F
        return _Span(note_on.tick, end, key, velocity, played_by.get(channel, channel))

    sounding: dict[tuple[int, int], deque[MidiEvent]] = defaultdict(deque)
    for event in track:
        if event.status & 0xF0 in (events.NOTE_ON, events.NOTE_OFF):
            waiting = sounding[event.status & 0x0F, event.data[0]]
            if event.status & 0xF0 == events.NOTE_ON and event.data[1]:
                waiting.append(event)
            elif waiting:
                yield span(waiting.popleft(), event.tick)
    for waiting in sounding.values():
        yield from (span(note_on, track[-1].tick) for note_on in waiting)


def _is_program(event: MidiEvent) -> bool:
    return event.status & 0xF0 == events.PROGRAM


def _track_name(track: list[MidiEvent]) -> bytes:
    names = (e.data[1:] for e in track if e.status == events.META and e.data[0] == events.TRACK_NAME)
    return next(names, b"").replace(b"\0", b"").strip()
