"""A piece as a Standard MIDI File: a track for tempo, metre and key, then a named track for each part."""

import io
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

import mido
import numpy as np

from intona.formats.bars import bars_before, bars_of
from intona.formats.midi.sequence import DRUM_CHANNEL
from intona.formats.part_names import full_name
from intona.formats.words import syllables_of
from intona.formats.writing import VOICE_OOHS
from intona.model.metre import Metre
from intona.model.names import fifths_name
from intona.model.note import PartNote
from intona.model.piece import Part, Piece
from intona.model.timeline import ZERO, Bar, Timeline
from intona.model.units import Frames
from intona.model.velocity import USUAL_VELOCITY, velocities

Pitches = tuple[Frames, Frames]
"""Times in seconds, and the pitch at each as a MIDI number, 0 where nobody sings."""
_Timed = tuple[int, mido.Message]

TICKS_PER_QUARTER = 960
BEND_RANGE = 2
_BEND_STEP = 0.02
_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]
_MOST_TICKS = 0x7FFF
_SLOWEST_US = 0xFFFFFF
_FASTEST_LEAD_IN = 900  # quarter notes a minute; DAWs take up to 960 or 999
_PLAYED_VELOCITY = 60


def midi_bytes(piece: Piece, pitches: Mapping[str, Pitches] | None = None, *, as_kar: bool = False) -> bytes:
    """Written notes go on their beats, and others at their times. A part's `pitches` become its bends."""
    piece = piece.without_grace_notes()
    clock = _Clock(piece)
    tracks = [_track(piece.title, clock.signatures())]
    # A recording's notes alone leave the choice of sound to the synth.
    names_sounds = bool(piece.accompaniment) or piece.path is not None
    for index, part in enumerate(piece.all_parts):
        channel, is_sung = _CHANNELS[index % len(_CHANNELS)], index < len(piece.parts)
        program = VOICE_OOHS if is_sung else part.program or 0
        spans = list(clock.spans(part, is_sung=is_sung))
        timed = [(0, mido.Message("program_change", channel=channel, program=program))] * names_sounds
        timed += _lyrics(part, spans)
        timed += _play(part, spans, channel, (pitches or {}).get(part.name), is_sung=is_sung)
        tracks.append(_track(full_name(part.name), timed))
    if as_kar and piece.parts:
        melody = piece.parts[piece.melody]
        tracks.insert(1, _track("Words", _kar_words(piece, melody, list(clock.spans(melody, is_sung=True)))))
    file = io.BytesIO()
    mido.MidiFile(type=1, ticks_per_beat=clock.ticks, charset="utf-8", tracks=tracks).save(file=file)
    return file.getvalue()


class _Clock:
    """A file starts at 0 s, so a piece that starts later is moved on by `_shift` beats of silence."""

    def __init__(self, piece: Piece) -> None:
        self._piece, self._bars = piece, bars_of(piece)
        places = [
            at for part in piece.all_parts for n in part.notes for at in (n.start, n.end) if at is not None
        ]
        # Finer ticks keep a septuplet exact.
        self.ticks = math.lcm(TICKS_PER_QUARTER, *(place.denominator for place in places))
        if self.ticks > _MOST_TICKS:
            self.ticks = 21 * TICKS_PER_QUARTER
        timeline, self._shift, self._is_written = piece.timeline, ZERO, piece.is_written
        tempos = timeline.tempos
        if not self._is_written:
            self._bars = bars_before(timeline.metres[-1][0] + 1, piece)
        elif places and abs(timeline.start_s) > 1e-4:
            first = min(places)
            self._shift, tempo = _lead_in(timeline, first, self._bars[0])
            kept = [(beat + self._shift, tempo) for beat, tempo in tempos if beat > first]
            tempos = ((ZERO, tempo), (first + self._shift, timeline.tempo_at(first)), *kept)
        self._tempos_us = {beat: min(max(round(60e6 / tempo), 1), _SLOWEST_US) for beat, tempo in tempos}
        self._played = Timeline(tuple((beat, 60e6 / us) for beat, us in self._tempos_us.items()))

    def spans(self, part: Part, *, is_sung: bool) -> Iterator[tuple[int, int]]:
        end = 0
        for note in part.notes:
            if note.start is not None and note.end is not None and self._is_written:
                first, last = self._tick(note.start), self._tick(note.end)
            else:
                first, last = (
                    round(self._played.beat(s) * self.ticks) for s in (note.onset_s, note.offset_s)
                )
            start = max(first, end * is_sung, 0)
            end = max(last, start + 1)
            yield start, end

    def signatures(self) -> Iterator[_Timed]:
        for _, run in groupby(self._tempos_us.items(), lambda change: change[1]):
            beat, tempo_us = next(run)
            yield round(beat * self.ticks), mido.MetaMessage("set_tempo", tempo=tempo_us)
        first, *bars = self._bars
        whole_bars, short = divmod(first.end + self._shift, first.metre.bar_quarters)
        metres = [(0, _metre_of(short, first.metre))] * bool(short)
        metres += [(round(short * self.ticks), first.metre)] * bool(whole_bars)
        metres += [(self._tick(bar.start), _metre_of(bar.end - bar.start, bar.metre)) for bar in bars]
        for metre, ticks in groupby(metres, lambda change: change[1]):
            clocks = min(max(int(24 * metre.beat_quarters), 1), 255)
            values = {"numerator": metre.count, "denominator": metre.unit, "clocks_per_click": clocks}
            yield next(ticks)[0], mido.MetaMessage("time_signature", **values)
        for beat, key in self._piece.timeline.keys:
            name = fifths_name(key.sharps + 3 * key.has_minor_signature) + "m" * key.has_minor_signature
            yield self._tick(beat) if beat else 0, mido.MetaMessage("key_signature", key=name)
        for beat, name in self._piece.chords:
            yield self._tick(beat), mido.MetaMessage("marker", text=_encodable(name))

    def _tick(self, beat: Fraction) -> int:
        return max(round((beat + self._shift) * self.ticks), 0)


def _lead_in(timeline: Timeline, first: Fraction, bar: Bar) -> tuple[Fraction, float]:
    """The beats to add, and the tempo that brings the first note in on time. Whole bars, if they fit."""
    time_s = max(timeline.seconds(first), 0.0)
    wanted, length = time_s * timeline.tempo_at(first) / 60, bar.metre.bar_quarters
    in_bar = (first - bar.end) % length
    beats = in_bar + length * max(round((wanted - in_bar) / length), 0) or length
    if 60 * beats > _FASTEST_LEAD_IN * time_s and beats > wanted + 1e-3:
        sixteenths = math.floor(4 * (in_bar - Fraction(wanted)) + Fraction(1, 2))
        beats = in_bar - Fraction(sixteenths, 4)
        beats += Fraction(1, 4) * (beats <= 0 and time_s > 0.005)
    return max(beats, ZERO) - first, 60 * beats / time_s if beats > 0 and time_s else timeline.tempo_at(first)


def _metre_of(length: Fraction, metre: Metre) -> Metre:
    """MIDI has no pickups or cadenzas: a bar of another length has a metre of its own."""
    unit = 1 << (metre.unit.bit_length() - 1)
    while length * unit % 4 and unit < 64:
        unit *= 2
    return replace(metre, count=min(max(math.ceil(length * unit / 4), 1), 255), unit=unit)


def _lyrics(part: Part, spans: list[tuple[int, int]]) -> Iterator[_Timed]:
    """As MIDI's recommended practice has them: a space ends a word, and a carriage return a line."""
    for syllable in syllables_of(part):
        text = syllable.text + " " * syllable.ends_word + "\r" * syllable.ends_line
        yield spans[syllable.first][0], mido.MetaMessage("lyrics", text=_encodable(text))


def _kar_words(piece: Piece, part: Part, spans: list[tuple[int, int]]) -> Iterator[_Timed]:
    """Karaoke players read text events, in which a space starts a word, and a slash a line."""
    for header in ("@KMIDI KARAOKE FILE", f"@T{piece.title}", f"@T{piece.artist}"):
        yield 0, mido.MetaMessage("text", text=_encodable(header))
    before = "\\"
    for syllable in syllables_of(part):
        yield spans[syllable.first][0], mido.MetaMessage("text", text=_encodable(before + syllable.text))
        before = "/" if syllable.ends_line else " " * syllable.ends_word


def _play(
    part: Part, spans: list[tuple[int, int]], channel: int, pitches: Pitches | None, *, is_sung: bool
) -> Iterator[_Timed]:
    end = 0
    if pitches is not None:
        for control, value in ((101, 0), (100, 0), (6, BEND_RANGE), (38, 0), (101, 127), (100, 127)):
            yield 0, mido.Message("control_change", channel=channel, control=control, value=value)
    for (start, end), note, velocity in zip(
        spans, part.notes, _velocities(part, is_sung=is_sung), strict=True
    ):
        # The first bend comes before the note-on, so that the note starts at its own pitch.
        for share, bend in _bends(note, pitches) if pitches is not None else ():
            yield start + int(share * (end - start)), mido.Message("pitchwheel", channel=channel, pitch=bend)
        yield start, mido.Message("note_on", channel=channel, note=note.key, velocity=velocity)
        yield end, mido.Message("note_off", channel=channel, note=note.key)
    if pitches is not None:
        yield end, mido.Message("pitchwheel", channel=channel, pitch=0)


def _velocities(part: Part, *, is_sung: bool) -> list[int]:
    levels_db = [note.level_db for note in part.notes if note.level_db is not None]
    if len(levels_db) == len(part.notes):
        return velocities(levels_db)
    return [note.velocity or (USUAL_VELOCITY if is_sung else _PLAYED_VELOCITY) for note in part.notes]


def _bends(note: PartNote, pitches: Pitches) -> Iterator[tuple[float, int]]:
    """Each audible change of pitch: how far into the note it comes, from 0 to 1, and the wheel's value."""
    times_s, midi = pitches
    frames = slice(*np.searchsorted(times_s, (note.onset_s, note.offset_s)))
    voiced = midi[frames] > 0
    sung = midi[frames][voiced].tolist() or [note.midi]
    shares = ((times_s[frames][voiced] - note.onset_s) / note.duration_s).tolist()
    last = np.inf
    for share, pitch in zip([0.0, *shares[1:]], sung, strict=True):
        if abs(pitch - last) >= _BEND_STEP:
            last = pitch
            yield share, min(max(round((pitch - note.key) / BEND_RANGE * 8192), -8192), 8191)


def _track(name: str, timed: Iterable[_Timed]) -> mido.MidiTrack:
    track = mido.MidiTrack([mido.MetaMessage("track_name", name=_encodable(name))] if name else [])
    last = 0
    for tick, message in sorted(timed, key=lambda pair: (pair[0], pair[1].type != "note_off")):
        message.time, last = tick - last, tick
        track.append(message)
    return track


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()
