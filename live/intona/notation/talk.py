"""Finds talk before and after the song in a memo. Talk glides, falls, is short and has many consonants."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from intona.model.note import PartNote
from intona.model.take import Contour
from intona.notation.timing import measured

_PAUSE_S = 0.6
_GLIDE_FRAMES = 8
_LEAST_ODDS = 1.2
_UNLIKE_SONG = 3.0
"""In log odds. Quick pop is much like talk, so talk must also differ from the rest of the take."""
_SURE_ODDS, _DOUBT = 4.0, 1.5


def sung_span(notes: Sequence[PartNote], contour: Contour) -> slice:
    """The notes without the talk at either end. A pause must part it from the song."""
    edges = phrase_edges(notes)
    if len(edges) <= 2 or not len(contour.f0_hz):  # notes alone cannot tell talk from quick singing
        return slice(0, len(notes))
    phrases = [notes[first:end] for first, end in pairwise(edges)]
    odds = np.array([talk_features(phrase, contour) for phrase in phrases]) @ measured().talk_weights
    lengths_s = np.array([sum(note.duration_s for note in phrase) for phrase in phrases])
    order = odds.argsort()
    song = order[np.searchsorted(np.cumsum(lengths_s[order]), lengths_s.sum() / 3)]
    bound = max(_LEAST_ODDS, odds[song] + _UNLIKE_SONG)

    def spoken(side: slice) -> int:
        """How many phrases, from that end inwards. Next to talk, a doubtful phrase is talk too."""
        votes = np.sqrt(lengths_s[side]) * np.clip(odds[side] - bound + _DOUBT, -_SURE_ODDS, _SURE_ODDS)
        count = int(np.cumsum(np.append(0, votes)).argmax())
        return count if np.any(odds[side][:count] > bound) else 0

    before, after = spoken(slice(song)), spoken(slice(None, song, -1))
    return slice(edges[before], edges[-1 - after])


def phrase_edges(notes: Sequence[PartNote]) -> list[int]:
    """The index of each phrase's first note, and the number of notes."""
    paused = (i for i in range(1, len(notes)) if notes[i].onset_s - notes[i - 1].offset_s > _PAUSE_S)
    return [0, *paused, len(notes)]


def talk_features(phrase: Sequence[PartNote], contour: Contour) -> NDArray[np.float64]:
    f0_hz = contour.between(phrase[0].onset_s, phrase[-1].offset_s).f0_hz
    semitones = 12 * np.log2(np.where(f0_hz > 0, f0_hz, np.nan))
    glides = semitones[_GLIDE_FRAMES:] - semitones[:-_GLIDE_FRAMES]
    glides = glides[np.isfinite(glides)] if np.isfinite(glides).any() else np.zeros(1)
    lengths_s = np.array([note.duration_s for note in phrase]) + 0.01
    return np.array(
        [
            1,
            min(np.median(np.abs(glides)), 2),
            np.clip(np.median(glides), -1, 1),
            np.log(np.average(lengths_s, weights=lengths_s)),
            np.sum(f0_hz > 0) / max(len(f0_hz), 1),
        ]
    )
