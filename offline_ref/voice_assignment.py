"""The voice-assignment HMM of McLeod et al. 2017 (§2.2), decoded over a whole recording.

Voices run from the top down. Pitches keep their decimals, so voices cross when more than half a semitone
out of order.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Voice = tuple[tuple[int, float], ...]  # its latest notes as (frame, pitch), oldest first

HOP_S = 0.02
BEAM, HISTORY, SIGMA_P, SIGMA_G_S, G_MIN, P_CROSS, P_V = 50, 6, 8.0, 0.127, 8e-4, 0.006, 0.99


def voice_pitch(voice: Voice) -> float:
    """Eq. 12."""
    return sum(2**i * pitch for i, (_, pitch) in enumerate(voice)) / (2 ** len(voice) - 1)


def pitch_score(voice: Voice, pitch: Array) -> Array:
    """Eq. 14, scaled to peak at 1, which is what an empty voice scores."""
    if not voice:
        return np.ones_like(pitch)
    return np.exp(-0.5 * ((pitch - voice_pitch(voice)) / SIGMA_P) ** 2)


def gap_score(voice: Voice, frame: int) -> float:
    """Eq. 15."""
    if not voice:
        return 1.0
    left = 1 - (frame - voice[-1][0] - 1) * HOP_S / SIGMA_G_S
    return max(math.log(left) + 1, G_MIN) if left > 0 else G_MIN


def choice_scores(voices: Sequence[Voice], frame: int, pitch: Array, posterior: Array) -> Array:
    """(voices, notes + 1): each voice's factor of eq. 10 and 16, for each note and then for none."""
    scores = np.full((len(voices), len(pitch) + 1), 1 - P_V)
    for w, voice in enumerate(voices):
        score = P_V * pitch_score(voice, pitch) * gap_score(voice, frame) * posterior[w]
        if w > 0 and voices[w - 1]:
            score = np.where(voice_pitch(voices[w - 1]) < pitch - 0.5, score * P_CROSS, score)
        if w + 1 < len(voices) and voices[w + 1]:
            score = np.where(voice_pitch(voices[w + 1]) > pitch + 0.5, score * P_CROSS, score)
        scores[w, :-1] = score
    return scores


@cache
def assignments(voices: int, notes: int, use_all: bool) -> NDArray[np.int64]:
    """Every way to give each voice its own note, or none (the index `notes`)."""
    ways = [(way, [n for n in way if n < notes]) for way in product(range(notes + 1), repeat=voices)]
    return np.array([way for way, used in ways if len(set(used)) == len(used) >= notes * use_all])


def sing(voices: Sequence[Voice], frame: int, pitches: Sequence[float]) -> tuple[Voice, ...]:
    pairs = zip(voices, pitches, strict=True)
    return tuple((*voice, (frame, pitch))[-HISTORY:] if pitch else voice for voice, pitch in pairs)


def assign(observed: Sequence[tuple[Array, Array]], voices: int, use_all: bool = False) -> Array:
    """(frames, voices) pitches, 0 in rests, from each frame's pitches and their P(v | p), (voices, notes)."""
    states: list[tuple[Voice, ...]] = [((),) * voices]
    paths: list[list[list[float]]] = [[]]
    log_p = np.zeros(1)
    for frame, (pitch, posterior) in enumerate(observed):
        ways = assignments(voices, len(pitch), use_all)
        tables = np.log([choice_scores(state, frame, pitch, posterior) for state in states])
        totals = log_p[:, None] + tables[:, np.arange(voices), ways].sum(axis=2)
        parents, best = np.unravel_index(np.argsort(-totals.ravel(), kind="stable")[:BEAM], totals.shape)
        sung = list(zip(parents, np.append(pitch, 0)[ways[best]].tolist(), strict=True))
        states = [sing(states[parent], frame, pitches) for parent, pitches in sung]
        paths = [[*paths[parent], pitches] for parent, pitches in sung]
        log_p = totals[parents, best]
    return np.array(paths[0]).reshape(-1, voices)


def pitch_priors(sung: Array, pitch: Array) -> Array:
    """(frames, voices, pitches): P^a(p | v) of §2.3, from each voice as it was one frame earlier."""
    voices: tuple[Voice, ...] = ((),) * sung.shape[1]
    priors = []
    for frame, pitches in enumerate(sung.tolist()):
        priors.append([pitch_score(voice, pitch) for voice in voices])
        voices = sing(voices, frame, pitches)
    return priors / np.sum(priors, axis=2, keepdims=True)
