"""A recording in another key, or at another speed."""

from importlib.util import find_spec

import numpy as np
import soxr

from intona.model.units import Samples

_SLOWEST_STEP = 0.5  # below this, neither stretcher keeps the pitch


def shift(samples: Samples, sample_rate: int, semitones: float, speed: float = 1.0) -> Samples:
    """`samples` is (n, 1 or 2). What sounded at t sounds at t / `speed`. The first and last 0.2 s fade.

    It stretches and then resamples: the stretcher's own transposing is up to 26 cents off in the bass.
    """
    ratio = 2 ** (semitones / 12)
    stretch = _signalsmith if find_spec("python_stretch") else _atempo
    stretched, steps = samples, 0 if speed == ratio else 1 if speed / ratio >= _SLOWEST_STEP else 2
    for _ in range(steps):
        stretched = stretch(stretched, sample_rate, (speed / ratio) ** (1 / steps))
    shifted = soxr.resample(stretched, sample_rate * ratio, sample_rate) if semitones else stretched
    length = round(len(samples) / speed)
    return np.pad(shifted[:length], ((0, max(0, length - len(shifted))), (0, 0)))


def _signalsmith(samples: Samples, sample_rate: int, speed: float) -> Samples:
    from python_stretch import Signalsmith

    stretcher = Signalsmith.Stretch()
    stretcher.preset(samples.shape[1], sample_rate)
    stretcher.setTimeFactor(speed)
    # It reads the array's memory as it lies, whatever the strides say.
    return np.ascontiguousarray(np.transpose(stretcher.process(np.ascontiguousarray(samples.T, np.float32))))


def _atempo(samples: Samples, sample_rate: int, speed: float) -> Samples:
    """FFmpeg's, for systems on which python-stretch has no wheel."""
    import av

    layout, graph = "stereo" if samples.shape[1] == 2 else "mono", av.filter.Graph()
    graph.link_nodes(
        graph.add_abuffer(sample_rate=sample_rate, format="flt", layout=layout),
        graph.add("atempo", f"{speed:.9f}"),
        graph.add("abuffersink"),
    ).configure()
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples).reshape(1, -1), "flt", layout)
    frame.sample_rate, frame.pts = sample_rate, 0
    graph.push(frame)
    graph.push(None)
    pieces = [samples[:0]]
    while True:
        try:
            pulled = graph.pull()
            assert isinstance(pulled, av.AudioFrame)
            pieces.append(np.asarray(pulled.to_ndarray(), np.float32).reshape(-1, samples.shape[1]))
        except av.EOFError:
            return np.concatenate(pieces)
