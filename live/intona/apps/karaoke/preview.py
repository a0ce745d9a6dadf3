"""A few seconds of the song that the cursor rests on."""

import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress

import numpy as np

from intona.apps.karaoke.backing import guide
from intona.apps.karaoke.library import Entry, file_beside
from intona.apps.karaoke.setup import load_song
from intona.devices.audio.playback import Playback
from intona.devices.audio.source import Source
from intona.formats.audio.excerpt import read_stereo
from intona.model.errors import IntonaError
from intona.model.units import Samples

LENGTH_S = 15.0

_REST_S = 0.7
_FADE_S = 0.5
_RECORDING_FROM_S = 30.0


class Preview:
    """The speakers are opened when first needed. Without any, the list is silent, and singing says why."""

    def __init__(
        self, open_source: Callable[[], Source], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._open_source: Callable[[], Source] | None = open_source
        self._clock = clock
        self._resources = ExitStack()
        self._playing: tuple[Playback, int] | None = None
        self._entry: Entry | None = None
        self._due_s: float | None = None

    def update(self, entry: Entry | None) -> None:
        """Call it at every frame."""
        if entry != self._entry:
            self._entry, self._due_s = entry, self._clock() + _REST_S
            if self._playing:
                self._playing[0].clear()
        if entry and self._due_s is not None and self._clock() >= self._due_s:
            self._due_s = None
            with suppress(IntonaError), warnings.catch_warnings(record=True):
                self._play(entry)
        if self._playing:
            self._playing[0].refill()

    def close(self) -> None:
        self._resources.close()

    def _play(self, entry: Entry) -> None:
        if open_source := self._open_source:
            self._open_source = None
            source = self._resources.enter_context(open_source())
            playback = Playback(source)
            playback.start()
            source.start()
            self._playing = playback, source.sample_rate
        if self._playing:
            playback, rate = self._playing
            playback.queue(excerpt(entry, rate))


def excerpt(entry: Entry, sample_rate: int) -> Samples:
    """From the chart's `#PREVIEWSTART`, or else from its first note."""
    samples = _excerpt(entry, sample_rate)
    from_edge = np.minimum(np.arange(len(samples)), np.arange(len(samples))[::-1])
    return samples * np.minimum(from_edge / (_FADE_S * sample_rate), 1, dtype=np.float32)[:, None]


def _excerpt(entry: Entry, rate: int) -> Samples:
    if entry.is_recording:
        samples = read_stereo(entry.path, rate, _RECORDING_FROM_S + LENGTH_S)
        return samples[-round(LENGTH_S * rate) :]
    song, _ = load_song(entry.path)
    from_s = max(0, song.parts[0].notes[0].onset_s - _FADE_S)
    with suppress(ValueError):
        given_s = float(dict(song.chart.other_headers).get("PREVIEWSTART", "").replace(",", "."))
        from_s = given_s if 0 <= given_s < song.last_offset_s else from_s
    if entry.has_audio and (audio := song.chart.audio or song.chart.instrumental):
        return read_stereo(file_beside(entry.path, audio), rate, from_s + LENGTH_S, from_s)
    return guide(song, rate).samples[round(from_s * rate) :][: round(LENGTH_S * rate)]
