"""A page's sound: only what the page shows, in mono, as MP3."""

import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.formats.audio.file import AudioFile
from intona.model.take import Contour

Span = tuple[float, float]

# Every browser plays MP3, and at a constant bit rate seeks in it exactly.
_MP3_RATE_HZ, _MP3_BITS_PER_S = 32_000, 64_000
_MARGIN_S = 0.4  # around a note, for its consonants and the breath before it
_STEP_S = 0.01


class Shown(NamedTuple):
    """The page runs from `start_s` to `end_s` of the recording. `gains` is 1 or 0 at each step from 0."""

    start_s: float
    end_s: float
    gains: NDArray[np.float32]

    @classmethod
    def of(
        cls, start_s: float, end_s: float, notes: Iterable[Span] | None, pauses: Iterable[Span]
    ) -> "Shown":
        """With `notes`, only what lies close to them. Never what lies in a pause."""
        gains = np.full(math.ceil(end_s / _STEP_S) + 1, notes is None, np.float32)
        for spans, margin_s, gain in ((notes or (), _MARGIN_S, 1), (pauses, _STEP_S, 0)):
            for first_s, last_s in spans:
                first, last = (
                    round(min(max(time_s, 0), end_s + 1) / _STEP_S)
                    for time_s in (first_s - margin_s, last_s + margin_s)
                )
                gains[first : last + 1] = gain
        return cls(min(start_s, end_s), end_s, gains)

    def of_contour(self, contour: Contour) -> Contour:
        inside = contour.between(self.start_s, self.end_s)
        return Contour(inside.times_s, inside.f0_hz * (self.gains_at(inside.times_s) == 1))

    def gains_at(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Fading over one step."""
        first = int(times_s[0] / _STEP_S) if len(times_s) else 0
        near = self.gains[first : int(times_s.max(initial=0) / _STEP_S) + 2]
        return np.interp(times_s / _STEP_S - first, np.arange(len(near)), near) if len(near) else 0 * times_s


def mp3_of(path: Path, shown: Shown) -> bytes:
    import av

    from intona.dsp.downmix import Downmix

    encoded = io.BytesIO()
    with AudioFile(path) as file, av.open(encoded, "w", format="mp3") as container:
        stream = container.add_stream("libmp3lame", _MP3_RATE_HZ, layout="mono", bit_rate=_MP3_BITS_PER_S)
        assert isinstance(stream, av.AudioStream)
        rate, downmix = file.sample_rate, Downmix(file.sample_rate)
        position = round(shown.start_s * rate)
        for block in file.between(shown.start_s, shown.end_s):
            gains = shown.gains_at((position + np.arange(len(block))) / rate)
            mono = (gains * downmix.push(np.nan_to_num(block).clip(-1, 1))).astype(np.float32)
            frame = av.AudioFrame.from_ndarray(mono[None], format="fltp", layout="mono")
            frame.sample_rate = rate
            container.mux(stream.encode(frame))
            position += len(block)
        container.mux(stream.encode(None))
    return encoded.getvalue()
