"""The notes that a chart shows: what the singer meant, without the scoops, falls and stray notes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from intona.analysis.notes.key import DIATONIC_PROFILE, degree_chances
from intona.dsp.filters import gaps_closed
from intona.model.note import HELD, Kind, PartNote
from intona.model.take import TakePart
from intona.model.units import HOP_S, Frames, nearest_key, to_frames

_DROPOUT_FRAMES = 25
_LEAST_VOICED_FRAMES = 3
_UNPITCHED_S = 0.2
_ORNAMENT_S = 0.15  # a shorter note within a syllable is the way into another, or out of it
_SLIDE_S, _WIDEST_SLIDE = 0.12, 3.5
_SAME_PITCH = 0.8
_PITCH_QUANTILE = 0.75  # voices slide in from below, and fall away
_SUNG_SPREAD, _SHORT_NOTE_S = 0.25, 0.1
_KEY_REACH_S = 20.0
_FEWEST_NOTES_FOR_A_KEY = 16
_FADED_DB = 6.0
_NEIGHBOURS, _WIDEST_LEAP = 5, 12


class Melody:
    """Cuts a sung part into a note or a few for each syllable. `level_db` is its harmonics' level."""

    def __init__(self, voice: TakePart, a4_hz: float, level_db: Frames | None = None) -> None:
        self._notes = voice.notes
        self._onsets_s = np.array([note.onset_s for note in voice.notes])
        self._midi = voice.contour.midi(a4_hz)
        self._level_db = np.zeros(len(self._midi)) if level_db is None else level_db
        in_phrase = gaps_closed(np.pad(self._midi > 0, (0, _DROPOUT_FRAMES)), _DROPOUT_FRAMES)
        self._silent = np.flatnonzero(~in_phrase)

    def plain_notes(self) -> list[PartNote]:
        """The take's notes, each with the slide into it."""
        notes: list[PartNote] = []
        for note in self._notes:
            if notes and _slides_into(notes[-1], note):
                note = replace(note, onset_s=notes.pop().onset_s)
            notes.append(note)
        return notes

    def end_s(self, onset_s: float, next_s: float) -> float:
        """A syllable lasts until the next breath, or until `next_s`."""
        first = to_frames(onset_s)
        breath = self._silent[np.searchsorted(self._silent, first + _DROPOUT_FRAMES // 2)]
        voiced = first + np.flatnonzero(self._midi[first : min(breath, to_frames(next_s))])
        if len(voiced) < _LEAST_VOICED_FRAMES:
            return min(next_s, onset_s + _UNPITCHED_S)
        return float(voiced[-1] + 1) * HOP_S

    def syllable(self, text: str, onset_s: float, offset_s: float) -> list[PartNote]:
        """One with no pitch is freestyle."""
        if np.count_nonzero(self._midi[to_frames(onset_s) : to_frames(offset_s)]) < _LEAST_VOICED_FRAMES:
            return [PartNote(onset_s, offset_s, 0, text, Kind.FREESTYLE)]
        notes = self._steps(onset_s, offset_s)
        return [replace(note, syllable=HELD if index else text) for index, note in enumerate(notes)]

    def as_labelled(self, notes: Sequence[PartNote]) -> list[PartNote]:
        """Each with the key of the take's note that sounds in its middle."""
        places = np.searchsorted(self._onsets_s, [(note.onset_s + note.offset_s) / 2 for note in notes]) - 1
        return [
            note.with_key(self._notes[max(place, 0)].key) for note, place in zip(notes, places, strict=True)
        ]

    def _steps(self, onset_s: float, offset_s: float) -> Iterator[PartNote]:
        first, stop = np.searchsorted(self._onsets_s, (onset_s, offset_s))
        held: list[PartNote] = []
        for note in self._notes[max(first - 1, 0) : stop]:
            part = replace(note, onset_s=max(note.onset_s, onset_s), offset_s=min(note.offset_s, offset_s))
            if part.duration_s >= _ORNAMENT_S and not (held and abs(part.midi - held[-1].midi) < _SAME_PITCH):
                held.append(part)
        starts_s = [onset_s, *(note.onset_s for note in held[1:])]
        for start_s, end_s in zip(starts_s, [*starts_s[1:], offset_s], strict=True):
            midi = self._midi[to_frames(start_s) : to_frames(end_s)]
            if midi.any():
                centre = _centre(midi[midi > 0])
                level_db = self._level_db[to_frames(start_s) : to_frames(end_s)]
                is_on_pitch = np.abs(midi - centre) < _SAME_PITCH
                is_loud = level_db >= np.quantile(level_db[is_on_pitch], 0.75) - _FADED_DB
                held_frames = np.flatnonzero(is_on_pitch & is_loud)[-1] + 1
                yield PartNote.at_pitch(start_s, min(end_s, start_s + held_frames * HOP_S), centre)


def in_key(notes: Sequence[PartNote]) -> list[PartNote]:
    """Each note on the key most likely meant, given the recording's tuning and the scale around it."""
    pitched = [index for index, note in enumerate(notes) if note.kind.is_pitched]
    notes = list(notes)
    if len(pitched) < _FEWEST_NOTES_FOR_A_KEY:
        return notes
    midi, times_s, lengths_s = np.array(
        [(notes[i].midi, notes[i].onset_s, notes[i].duration_s) for i in pitched]
    ).T
    weights = np.minimum(lengths_s, 1)
    midi = midi - np.angle(weights**2 @ np.exp(2j * np.pi * midi)) / (2 * np.pi)
    spreads = _SUNG_SPREAD * np.sqrt(1 + _SHORT_NOTE_S / lengths_s)
    # Axes: note, do, degree.
    chances = degree_chances(midi[:, None] - np.arange(12), DIATONIC_PROFILE, spreads[:, None, None])
    fits = np.vstack([np.zeros(12), np.cumsum(weights[:, None] * np.log(chances.sum(axis=2)), axis=0)])
    firsts, stops = (np.searchsorted(times_s, times_s + side * _KEY_REACH_S) for side in (-1, 1))
    dos = (fits[stops] - fits[firsts]).argmax(axis=1)
    classes = dos + chances[np.arange(len(midi)), dos].argmax(axis=1)
    for index, pitch, pitch_class in zip(pitched, midi, classes, strict=True):
        notes[index] = notes[index].with_key(nearest_key(pitch + (pitch_class - pitch + 6) % 12 - 6))
    return notes


def in_one_octave(notes: Sequence[PartNote]) -> list[PartNote]:
    """A note far from its neighbours moves to their octave, and one with no pitch takes theirs."""
    pitched = [index for index, note in enumerate(notes) if note.kind.is_pitched]
    moved = []
    for note, place in zip(notes, np.searchsorted(pitched, range(len(notes))), strict=True):
        near = sorted(notes[i].key for i in pitched[max(0, place - _NEIGHBOURS) : place + _NEIGHBOURS + 1])
        middle = near[len(near) // 2] if near else 60
        leap = note.key - middle
        octaves = round(leap / 12) if abs(leap) > _WIDEST_LEAP else 0
        moved.append(replace(note, key=note.key - 12 * octaves if note.kind.is_pitched else middle))
    return moved


def _slides_into(before: PartNote, note: PartNote) -> bool:
    is_short = before.duration_s < _SLIDE_S and note.duration_s >= _ORNAMENT_S
    return (
        is_short
        and 0 < note.midi - before.midi < _WIDEST_SLIDE
        and note.onset_s - before.offset_s < 2 * HOP_S
    )


def _centre(midi: Frames) -> float:
    """The pitch that the voice dwells on."""
    typical = np.quantile(midi, _PITCH_QUANTILE, method="nearest")
    return float(np.mean(midi[np.abs(midi - typical) < _SAME_PITCH]))
