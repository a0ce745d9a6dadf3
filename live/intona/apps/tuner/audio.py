"""The tuner's sound: the last minutes of the input, and what goes to the speakers."""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from intona.apps.tuner.trail import KEPT_S
from intona.devices.audio.playback import Playback
from intona.devices.audio.ring import Cursor
from intona.devices.audio.source import Source
from intona.dsp.organ import drone
from intona.model.units import SILENCE_DB, Frames, Samples

_MOST_SAMPLES = KEPT_S * 48_000  # so that a high rate keeps less time, and takes no more memory
_FULL_SCALE = 32767
SPECTRUM_S = 0.08  # resolves the harmonics of a bass
_TONE_S, _FADE_S = 1.5, 0.03


class Spectrum(NamedTuple):
    hz: Frames
    level_db: Frames


class History:
    """The input in mono, by its time in the stream."""

    def __init__(self, source: Source) -> None:
        self._rate = source.sample_rate
        self._cursor = Cursor(source.heard, source.heard.capacity - self._rate)
        self._samples = np.zeros(min(KEPT_S * self._rate, _MOST_SAMPLES), np.int16)
        self._count = 0

    @property
    def start_s(self) -> float:
        return max(0, self._count - len(self._samples)) / self._rate

    def update(self) -> None:
        lost, block = self._cursor.take()
        mono = np.zeros(min(lost, len(self._samples))) if lost else np.nan_to_num(block.mean(axis=1))
        self._count = self._cursor.position
        places = np.arange(self._count - len(mono), self._count) % len(self._samples)
        self._samples[places] = _FULL_SCALE * mono.clip(-1, 1)

    def frozen(self) -> "History":
        twin = copy.copy(self)
        twin._samples = self._samples[: max(1, self._count)].copy()
        return twin

    def between(self, start_s: float, end_s: float) -> Samples:
        start, stop = (
            round(max(start_s, self.start_s) * self._rate),
            min(round(end_s * self._rate), self._count),
        )
        first = start % len(self._samples)
        head = self._samples[first : first + max(0, stop - start)]
        tail = self._samples[: max(0, stop - start - len(head))]
        return np.concatenate([head, tail], dtype=np.float32) / np.float32(_FULL_SCALE)

    def spectrum(self, time_s: float) -> Spectrum:
        """Of the audio that leads up to `time_s`. A full-scale sine reads 0 dB."""
        samples, size = self.between(time_s - SPECTRUM_S, time_s), round(2 * SPECTRUM_S * self._rate)
        window = np.blackman(len(samples))
        sizes = np.abs(np.fft.rfft(samples * window, size)) * 2 / max(window.sum(), 1)
        level_db = 20 * np.log10(np.maximum(sizes, 10 ** (SILENCE_DB / 20)))
        return Spectrum(np.fft.rfftfreq(size, 1 / self._rate).astype(float), level_db)


class Speakers:
    """`before_sound` is called before anything is played, to start the echo canceller."""

    def __init__(self, source: Source, playback: Playback, before_sound: Callable[[], None]) -> None:
        self._source, self._playback, self._before_sound = source, playback, before_sound

    @property
    def is_connected(self) -> bool:
        return self._source.output_name is not None

    @property
    def time_s(self) -> float:
        return self._playback.position_s

    def drone(self, midi: float | None) -> None:
        """`midi` is at A440, here and in `tone`."""
        self._before_sound()
        self._playback.loop(None if midi is None else drone(midi, self._source.sample_rate))

    def tone(self, midi: float) -> None:
        rate = self._source.sample_rate
        time_s = np.arange(round(_TONE_S * rate), dtype=np.float32) / rate
        fade = np.minimum(np.minimum(time_s, _TONE_S - time_s) / _FADE_S, 1)
        self.play(2 * fade * drone(midi, rate)[: len(fade)])

    def play(self, samples: Samples) -> float:
        """In the place of any tone or replay. Returns when it starts."""
        self._before_sound()
        self._playback.clear()
        return self._playback.queue(samples)

    def stop(self) -> None:
        self._playback.clear()
