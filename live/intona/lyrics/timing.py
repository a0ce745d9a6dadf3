"""When each syllable of a known text is sung, by where the speech model listens as it reads the text.

A few of Whisper's heads attend to the sound of the token that comes next. Whisper's own method warps time
over them, so a word starts where the one before ends, however long the rest. Here each token gets its own
peak, and the peaks need only be in order.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from intona.dsp.filters import blurred
from intona.lyrics.whisper import FRAME_S, Array, Decoder

_SMOOTHING_FRAMES = 3
_LEAST_ATTENTION = 1e-3
_LEAST_STEP_FRAMES = 2


def syllable_starts_s(
    decoder: Decoder, language: str, syllables: Sequence[tuple[str, bool]], duration_s: float
) -> list[float]:
    """Each syllable comes with whether it opens a line. Empty if they are too many for the stretch."""
    model = decoder.model
    tokens = [model.start, model.languages[language], model.transcribe, model.untimed]
    opening, firsts = len(tokens), list[int]()
    for text, opens_line in syllables:
        if opens_line and firsts:
            tokens += model.tokens(",")
        firsts.append(len(tokens) - opening)
        bare = re.sub(r'[\s",.;:!?()¿¡«»“”…]', "", text).replace("’", "'")
        tokens += model.tokens(" " * (opens_line or text[0] == " ") + (bare or text.strip()))
    frames = round(duration_s / FRAME_S)
    if len(tokens) > min(len(model.positions), frames // _LEAST_STEP_FRAMES):
        return []
    attention = decoder.read(tokens).attention[:, opening - 1 : -1, :frames]
    # The geometric mean, so that the heads must agree.
    gains = np.log(blurred(attention, _SMOOTHING_FRAMES) + _LEAST_ATTENTION).mean(axis=0)
    return (peaks_in_order(gains)[firsts] * FRAME_S).tolist()


def peaks_in_order(gains: Array) -> NDArray[np.int64]:
    """The frame of each row of (tokens, frames) on the rising path that gains most."""
    frames = np.arange(gains.shape[1])
    total, origins = gains[0], []
    for row in gains[1:]:
        earlier = np.pad(total[:-_LEAST_STEP_FRAMES], (_LEAST_STEP_FRAMES, 0), constant_values=-np.inf)
        best = np.maximum.accumulate(earlier)
        origins.append(np.maximum.accumulate(np.where(earlier == best, frames - _LEAST_STEP_FRAMES, 0)))
        total = best + row
    path = [total.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])
