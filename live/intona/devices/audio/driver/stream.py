"""The driver process: opens the stream, and copies between it and the rings."""

import math
import os
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np

from intona.devices.audio.devices import WASAPI, find_device, load_portaudio
from intona.devices.audio.driver.protocol import (
    OVERFLOW,
    TICK,
    Answer,
    Failed,
    Found,
    Request,
    Started,
    shared_rings,
)
from intona.devices.audio.ring import Block
from intona.devices.audio.source import LONGEST_WAIT_S, SPEAKER_CHANNELS, columns_of
from intona.devices.priority import favour_this_thread
from intona.model.errors import IntonaError

_BLOCK_S = 0.005
_MAX_LATENCY_S = 2.0
_CLOSE_TIMEOUT_S = 0.8


class _Driver:
    def __init__(self, request: Request, pipe: int) -> None:
        self._request, self._pipe = request, pipe
        self._input = find_device(request.input, "input")
        # PortAudio runs both directions on one clock only within one API.
        self._output = find_device(request.output, "output", self._input.api) if request.duplex else None
        channels = request.channels or [1, 2][: self._input.channels]
        self._columns = np.array(columns_of(channels, self._input.channels, f'"{self._input.name}"'))
        self.found = Found(
            self._input.name,
            self._output.name if self._output else None,
            request.sample_rate or self._input.sample_rate,
            channels,
        )
        self._announced = False

    def run(self, leaving: threading.Event) -> None:
        self._heard, self._to_play = shared_rings(self._request.memory, self.found)
        portaudio = load_portaudio()
        try:
            stream = self._open(portaudio)
            stream.start()
        except portaudio.PortAudioError as error:
            raise IntonaError(
                f'cannot open "{self.found.name}": {error.args[0].rpartition(": ")[2].lower()}. '
                "Close other programs that use it, or choose another from `intona devices`."
            ) from None
        # Under JACK the figure can be a whole day.
        latency_s = float(np.sum(stream.latency))
        _answer(self._pipe, Started(latency_s if 0 < latency_s < _MAX_LATENCY_S else None))
        if sys.platform != "win32":
            os.set_blocking(self._pipe, False)
        self._announced = True
        while stream.active and not leaving.wait(LONGEST_WAIT_S):
            self._ring_bell(TICK)
        if not stream.active:
            # To close a stream whose server has died would hang, and sounddevice tries that at exit.
            os._exit(0)
        stream.close()

    def _open(self, portaudio: Any) -> Any:
        rate, api = self.found.sample_rate, self._input.api
        settings = {
            "samplerate": rate,
            # JACK's period is the user's choice. Core Audio, left to choose, gives blocks of a few frames.
            "blocksize": 0 if "JACK" in api else 2 ** round(math.log2(_BLOCK_S * rate)),
            "dtype": "float32",
            "extra_settings": portaudio.WasapiSettings(auto_convert=True) if api == WASAPI else None,
        }
        inputs = max(self.found.channels)
        if self._output is None:
            return portaudio.InputStream(
                device=self._input.number, channels=inputs, latency="low", callback=self._hear, **settings
            )
        return portaudio.Stream(
            device=(self._input.number, self._output.number),
            channels=(inputs, min(SPEAKER_CHANNELS, self._output.channels)),
            latency=("low", "high"),
            callback=self._hear_and_play,
            **settings,
        )

    def _hear(self, heard: Block, _frames: int, _time: object, status: Any) -> None:
        self._heard.write(heard[:, self._columns])
        if self._announced:
            self._ring_bell(OVERFLOW if status.input_overflow else TICK)

    def _hear_and_play(self, heard: Block, out: Block, frames: int, when: object, status: Any) -> None:
        start = self._heard.written
        if out.shape[1] == SPEAKER_CHANNELS:
            self._to_play.read_into(out, start)
        else:
            out[:, 0] = self._to_play.read(start, start + frames).mean(axis=1)
        self._hear(heard, frames, when, status)

    def _ring_bell(self, byte: bytes) -> None:
        with suppress(OSError):  # Nobody is listening just now; the ring has the audio all the same.
            os.write(self._pipe, byte)


def _answer(pipe: int, answer: Answer) -> None:
    os.write(pipe, msgspec.json.encode(answer) + b"\n")


def _leave_with_parent(leaving: threading.Event) -> None:
    os.read(0, 1)
    leaving.set()
    time.sleep(_CLOSE_TIMEOUT_S)
    os._exit(0)


def main() -> None:
    # Sound libraries print to both standard streams, so the answers take a private copy.
    pipe = os.dup(1)
    os.dup2(2, 1)
    favour_this_thread()
    try:
        driver = _Driver(msgspec.json.decode(sys.argv[1], type=Request), pipe)
        _answer(pipe, driver.found)
        if os.read(0, 1):
            leaving = threading.Event()
            threading.Thread(target=_leave_with_parent, args=[leaving], daemon=True).start()
            driver.run(leaving)
    except IntonaError as error:
        _answer(pipe, Failed(str(error)))


if __name__ == "__main__":
    main()
