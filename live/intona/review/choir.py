"""Each part of a choir, picked out of the chords with the help of the score."""

from collections.abc import Sequence

import numpy as np

from intona.model.units import HOP_S, Frames
from intona.review.alignment import Heard, Span
from intona.review.excerpt import Target
from intona.review.follower import Score
from intona.review.notes import fold

_NEAR_SEMITONES = 0.75
_DRIFT_S = 2.0
_OPENING_CHORDS = 12
_LEAST_HEARD = 0.3  # of a note


def drift_at_frames(heard: Heard, score: Score, chords: Sequence[Span]) -> Frames:
    """How far the choir lies from the written pitch, in semitones: followed from chord to chord."""

    def errors_in(chord: Span) -> Frames:
        midi = heard.midi[heard.frames_of(chord)]
        return midi[midi > 0, None] - score.keys[chord.note]

    opening, keys = [errors_in(chord) for chord in chords[:_OPENING_CHORDS]], np.arange(-6, 6, 0.1)
    distances = (np.abs(fold(np.concatenate(opening) - key)).min(axis=1) for key in keys)
    drift = float(keys[np.argmin([np.minimum(each, _NEAR_SEMITONES).sum() for each in distances])])
    drifts = np.full(len(heard.times_s), drift)
    for chord in chords:
        frames = heard.frames_of(chord)
        errors = fold(errors_in(chord) - drift)
        errors = errors[np.abs(errors) < _NEAR_SEMITONES]
        if len(errors):
            drift += float(np.median(errors)) * min((frames.stop - frames.start) * HOP_S / _DRIFT_S, 0.5)
        drifts[frames.start :] = drift
    return drifts


def spans_of_part(targets: Sequence[Target], score: Score, chords: Sequence[Span]) -> list[Span]:
    """A note lasts through the chords that it is in."""
    onsets_s = [target.note.onset_s - HOP_S for target in targets]
    spans: list[Span] = []
    for chord in chords:
        written_s = score.onsets_s[chord.note]
        index = int(np.searchsorted(onsets_s, written_s, side="right")) - 1
        if index < 0 or written_s > targets[index].note.offset_s - HOP_S:
            continue
        if spans and (spans[-1].note, spans[-1].run) == (index, chord.run):
            spans[-1] = spans[-1]._replace(end_s=chord.end_s)
        else:
            spans.append(chord._replace(note=index))
    return spans


def pitch_of_part(heard: Heard, drifts: Frames, span: Span, key: int) -> tuple[Frames, Frames]:
    """The times and pitches of whichever voice is on the note, since one may be heard in another's part."""
    frames = heard.frames_of(span)
    midi = heard.midi[frames]
    distances = np.abs(midi - key - drifts[frames, None])
    nearest = midi[np.arange(len(midi)), distances.argmin(axis=1)]
    is_near = distances.min(axis=1) < _NEAR_SEMITONES
    is_near &= is_near.sum() >= _LEAST_HEARD * midi.any(axis=1).sum()
    return heard.times_s[frames][is_near], nearest[is_near]
