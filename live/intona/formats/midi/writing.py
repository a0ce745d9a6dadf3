"""A score as a Standard MIDI File, with one named track for each part."""

import io
from collections.abc import Iterable, Iterator, Mapping

import mido
import numpy as np
from numpy.typing import NDArray

from intona.formats.midi.reading import DRUM_CHANNEL
from intona.formats.part_names import full_name
from intona.model.events import Note
from intona.model.metre import QUARTER
from intona.model.names import fifths_name
from intona.notation.score import Score, WrittenNote

Contour = tuple[NDArray[np.float64], NDArray[np.float64]]
"""Times in seconds, and the pitch at each as a MIDI number, 0 where nobody sings."""
_Timed = tuple[int, mido.Message]

TICKS_PER_QUARTER = 960
BEND_RANGE = 2
_BEND_STEP = 0.02
_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]


def score_to_midi(
    score: Score, title: str = "", quantize: bool = False, contours: Mapping[str, Contour] | None = None
) -> bytes:
    """Notes keep their times in the recording, or with `quantize` are as written. Contours become bends."""
    tempo_us = mido.bpm2tempo(score.quarters_per_minute)
    tracks = [_track(title, [(0, message) for message in _signatures(score, tempo_us)])]
    for index, (name, notes) in enumerate(score.parts.items()):
        channel = _CHANNELS[index % len(_CHANNELS)]
        spans = _written_spans(notes) if quantize else _sung_spans(notes, tempo_us)
        tracks.append(_track(full_name(name), _play(spans, channel, (contours or {}).get(name))))
    return _save(tracks)


def _signatures(score: Score, tempo_us: int) -> list[mido.MetaMessage]:
    is_minor = score.key.has_minor_signature
    metre = score.metre
    return [
        mido.MetaMessage("set_tempo", tempo=tempo_us),
        mido.MetaMessage(
            "time_signature",
            numerator=metre.count,
            denominator=metre.unit,
            clocks_per_click=24 * metre.beat_ticks // QUARTER,
        ),
        mido.MetaMessage("key_signature", key=fifths_name(score.key.sharps + 3 * is_minor) + "m" * is_minor),
    ]


def _written_spans(notes: list[WrittenNote]) -> Iterator[tuple[int, int, Note]]:
    """Grace notes have no place on the grid, and are left out."""
    scale = TICKS_PER_QUARTER // QUARTER
    return ((start * scale, end * scale, sung) for start, end, sung in notes if end > start)


def _sung_spans(notes: list[WrittenNote], tempo_us: int) -> Iterator[tuple[int, int, Note]]:
    end = 0
    for note in notes:
        start = max(_to_tick(note.sung.time_s, tempo_us), end)
        end = max(_to_tick(note.sung.offset_s, tempo_us), start + 1)
        yield start, end, note.sung


def _play(spans: Iterable[tuple[int, int, Note]], channel: int, contour: Contour | None) -> Iterator[_Timed]:
    end = 0
    if contour is not None:
        for control, value in ((101, 0), (100, 0), (6, BEND_RANGE), (38, 0), (101, 127), (100, 127)):
            yield 0, mido.Message("control_change", channel=channel, control=control, value=value)
    for start, end, note in spans:
        # The first bend comes before the note-on, so that the note starts at its own pitch.
        for share, bend in _bends(note, contour) if contour is not None else ():
            yield start + int(share * (end - start)), mido.Message("pitchwheel", channel=channel, pitch=bend)
        yield (
            start,
            mido.Message("note_on", channel=channel, note=note.key, velocity=_velocity(note.level_db)),
        )
        yield end, mido.Message("note_off", channel=channel, note=note.key)
    if contour is not None:
        yield end, mido.Message("pitchwheel", channel=channel, pitch=0)


def _bends(note: Note, contour: Contour) -> Iterator[tuple[float, int]]:
    """Each audible change of pitch: how far into the note it comes, from 0 to 1, and the wheel's value."""
    times_s, midi = contour
    frames = slice(*np.searchsorted(times_s, (note.time_s, note.offset_s)))
    voiced = midi[frames] > 0
    pitches = midi[frames][voiced].tolist() or [note.midi]
    shares = ((times_s[frames][voiced] - note.time_s) / (note.offset_s - note.time_s)).tolist()
    last = np.inf
    for share, pitch in zip([0.0, *shares[1:]], pitches, strict=True):
        if abs(pitch - last) >= _BEND_STEP:
            last = pitch
            yield share, min(max(round((pitch - note.key) / BEND_RANGE * 8192), -8192), 8191)


def _velocity(level_db: float) -> int:
    return round(float(np.interp(level_db, (-50, -6), (30, 127))))


def _to_tick(time_s: float, tempo_us: int) -> int:
    return max(mido.second2tick(time_s, TICKS_PER_QUARTER, tempo_us), 0)


def _track(name: str, timed: Iterable[_Timed]) -> mido.MidiTrack:
    printable = name.encode(errors="replace").decode()
    track = mido.MidiTrack([mido.MetaMessage("track_name", name=printable)] if name else [])
    last = 0
    for tick, message in sorted(timed, key=lambda pair: pair[0]):
        message.time, last = tick - last, tick
        track.append(message)
    return track


def _save(tracks: list[mido.MidiTrack]) -> bytes:
    file = io.BytesIO()
    mido.MidiFile(type=1, ticks_per_beat=TICKS_PER_QUARTER, charset="utf-8", tracks=tracks).save(file=file)
    return file.getvalue()
