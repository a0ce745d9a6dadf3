"""The melody of a recording, as notes to sing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from intona.model.note import PartNote
from intona.model.take import Take
from intona.model.units import HOP_S, nearest_key
from intona.review.notes import QUICK_S
from intona.review.tone import measure_tone

_TUNING_NOTES = 20  # on each side
_SURE_SEMITONES = 0.35
_TOUCHING_S = 0.03
_SLIDE_SHARE, _TAIL_SHARE = 2 / 3, 0.4  # of the main note. A longer tail would be measured as part of it.
_LEAST_LONE_S = 0.075
_LONE_PHRASE_S, _PHRASE_REST_S = 0.4, 1.0


def melody_of(take: Take) -> list[PartNote]:
    """Each on the key that was meant, in the recording's own tuning. One between two keys stays there.

    Slides and ornaments belong to the note beside them: nobody is asked to copy those, or the singer's slips.
    """
    notes = []
    for onset_s, held in _with_ornaments(take.first.notes):
        frames = take.first.contour.between(held.onset_s - HOP_S / 2, held.offset_s - HOP_S / 2)
        tone = measure_tone(*frames.voiced(take.a4_hz), held.onset_s)
        notes.append(PartNote.at_pitch(onset_s, held.offset_s, tone.midi if tone else held.midi))
    notes = [note for phrase in _phrases(notes) for note in phrase]
    if not notes:
        return []
    midi, lengths_s = np.array([(note.midi, note.duration_s) for note in notes]).T
    directions = np.minimum(lengths_s, 1) ** 2 * np.exp(2j * np.pi * midi)
    around = np.convolve(directions, np.hanning(2 * _TUNING_NOTES + 1))[_TUNING_NOTES:-_TUNING_NOTES]
    tuning = np.angle(directions.sum()) / (2 * np.pi)
    # A voice alone drifts, and its key is where it stood.
    drifts = np.unwrap(np.angle(around / directions.sum())) / (2 * np.pi)
    drifts -= np.round(np.median(drifts))
    meant = []
    for note, pitch in zip(notes, (midi - tuning - drifts).tolist(), strict=True):
        key = nearest_key(pitch)
        between = 0.0 if abs(pitch - key) <= _SURE_SEMITONES else pitch - key
        meant.append(replace(note, key=key, cents=100 * float(tuning + between)))
    return meant


def _with_ornaments(notes: list[PartNote]) -> Iterator[tuple[float, PartNote]]:
    """Each main note, and the onset of any slide into it."""

    def leans_on(index: int, other: int, most_share: float) -> bool:
        if not 0 <= other < len(notes):
            return False
        before, after = notes[min(index, other)], notes[max(index, other)]
        is_minor = notes[index].duration_s < min(QUICK_S, most_share * notes[other].duration_s)
        return is_minor and after.onset_s - before.offset_s < _TOUCHING_S

    slide_s = None
    for index, note in enumerate(notes):
        follows_a_rest = not index or note.onset_s - notes[index - 1].offset_s >= _TOUCHING_S
        ends_a_sound = index + 1 == len(notes) or notes[index + 1].onset_s - note.offset_s >= _TOUCHING_S
        is_tail = ends_a_sound and leans_on(index, index - 1, _TAIL_SHARE)
        if follows_a_rest and leans_on(index, index + 1, _SLIDE_SHARE):
            slide_s = note.onset_s
        elif not is_tail and note.duration_s >= _LEAST_LONE_S:
            yield note.onset_s if slide_s is None else slide_s, note
            slide_s = None
        else:
            slide_s = None


def _phrases(notes: list[PartNote]) -> Iterator[list[PartNote]]:
    """But for a short sound that stands alone, which is a cough, a word or an instrument."""
    phrase: list[PartNote] = []
    for note, following in zip(notes, [*notes[1:], None], strict=False):
        phrase.append(note)
        if following is None or following.onset_s - note.offset_s > _PHRASE_REST_S:
            if sum(each.duration_s for each in phrase) >= _LONE_PHRASE_S:
                yield phrase
            phrase = []
