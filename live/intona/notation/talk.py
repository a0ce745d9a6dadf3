"""Finds talk before and after the song in a memo. Talk glides, falls, is short and has many consonants."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from intona.model.note import PartNote
from intona.model.take import Contour
from intona.notation.timing import measured

_PAUSE_S, _BREATH_S = 0.6, 0.2
_LOUD_BAND_DB, _FAINT_BAND_DB = -11.0, -22.0
"""In the rests: what is taken for a band unheard, and what still is where one was heard in the take."""
_GLIDE_FRAMES = 8
_LEAST_ODDS = 1.2
_UNLIKE_SONG = 3.0
"""In log odds. Quick pop is much like talk, so talk must also differ from the rest of the take."""
_SURE_ODDS, _DOUBT = 4.0, 1.5


def sung_span(notes: Sequence[PartNote], contour: Contour, has_band: bool = False) -> slice:
    """The notes without the talk at either end. A pause must part it from the song, and no band play."""
    edges = phrase_edges(notes)
    if len(edges) <= 2 or not len(contour.f0_hz):  # notes alone cannot tell talk from quick singing
        return slice(0, len(notes))
    phrases = [notes[first:end] for first, end in pairwise(edges)]
    odds = np.array([talk_features(phrase, contour) for phrase in phrases]) @ measured().talk_weights
    # Over a band, short and gliding notes are rap, or the band's own.
    rests_db = np.array([_rests_db(phrase, contour) for phrase in phrases])
    odds[(odds > 0) & (rests_db > (_FAINT_BAND_DB if has_band else _LOUD_BAND_DB))] = -_SURE_ODDS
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


def _rests_db(phrase: Sequence[PartNote], contour: Contour) -> float:
    """How loud it is around the phrase where nobody sings, against the phrase."""
    start_s, end_s = phrase[0].onset_s, phrase[-1].offset_s
    around = contour.between(start_s - _PAUSE_S, end_s + _PAUSE_S)
    is_within = (around.times_s > start_s - _BREATH_S) & (around.times_s < end_s + _BREATH_S)
    is_sung, is_rest = is_within & (around.f0_hz > 0), ~is_within & (around.f0_hz == 0)
    if around.level_db is None or not is_sung.any() or not is_rest.any():
        return -np.inf
    return float(np.median(around.level_db[is_rest]) - np.median(around.level_db[is_sung]))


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
