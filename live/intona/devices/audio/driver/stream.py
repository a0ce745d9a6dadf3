"""The driver process: opens the stream, and copies between it and the rings."""

import math
import os
import sys
import threading
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np

from intona.devices.audio.devices import WASAPI, Device, find_device, load_portaudio
from intona.devices.audio.driver import host_apis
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
from intona.devices.priority import raise_thread_priority
from intona.model.errors import IntonaError

_CLOSE_TIMEOUT_S = 0.8


class _Driver(ABC):
    found: Found

    def __init__(self, request: Request, pipe: int) -> None:
        self._request, self._pipe = request, pipe
        self._portaudio: Any = load_portaudio()
        self._output_latency = "low" if request.low_latency else "high"
        self._announced = False

    def run(self, leaving: threading.Event) -> None:
        self._heard, self._to_play = shared_rings(self._request.memory, self.found)
        stream, started = self._start()
        _answer(self._pipe, started)
        if sys.platform != "win32":
            os.set_blocking(self._pipe, False)
        self._announced = True
        while stream.active and not leaving.wait(LONGEST_WAIT_S):
            self._notify(TICK)
        if not stream.active:
            # To close a stream whose server has died would hang, and sounddevice tries that at exit.
            os._exit(0)
        stream.close()

    @abstractmethod
    def _start(self) -> tuple[Any, Started]: ...

    def _open(self, kind: Any, device: Device, rate: int, /, **settings: object) -> Any:
        """A running stream. `device` is the one to blame if there is none."""
        blocksize = host_apis.block_frames(device.api, rate)
        try:
            stream = kind(samplerate=rate, blocksize=blocksize, dtype="float32", **settings)
            stream.start()
        except self._portaudio.PortAudioError as error:
            text, code = (*error.args, None)[:2]
            advice = host_apis.advice_on_refusal(device.api, code)
            raise IntonaError(
                f'cannot open "{device.name}": {str(text).rpartition(": ")[2].lower()}. {advice}'
            ) from None
        return stream

    def _notify(self, byte: bytes) -> None:
        if self._announced:
            with suppress(OSError):  # Nobody is listening just now; the ring has the audio all the same.
                os.write(self._pipe, byte)


class _MicrophoneDriver(_Driver):
    def __init__(self, request: Request, pipe: int) -> None:
        super().__init__(request, pipe)
        self._input = find_device(request.input, "input")
        self._output: Device | None = None
        self._output_error: str | None = None
        if request.duplex:
            try:
                # PortAudio runs both directions on one clock only within one API.
                self._output = find_device(request.output, "output", self._input.api)
            except IntonaError as error:
                self._do_without_output(error)
        channels = request.channels or [1, 2][: self._input.channels]
        self._columns = np.array(columns_of(channels, self._input.channels, f'"{self._input.name}"'))
        self.found = Found(
            self._input.name,
            self._output.name if self._output else None,
            request.sample_rate or host_apis.stream_rate(self._input, self._output),
            channels,
            self._input.sample_rate,
            self._output_error,
        )
        self._dropouts = host_apis.DropoutDetector(self._input.api, self.found.sample_rate)

    def _start(self) -> tuple[Any, Started]:
        try:
            stream = self._open_unprocessed()
        except IntonaError as error:
            if not self._output:
                raise
            name = self._output.name
            self._do_without_output(error)
            stream = self._open_unprocessed()
            self._output_error = f'cannot open "{name}". Close other programs that use it.'
        latency_s = host_apis.real_latency_s(
            stream.latency, self._input, self._output, self.found.sample_rate
        )
        return stream, Started(latency_s, self._output_error)

    def _do_without_output(self, error: IntonaError) -> None:
        if not self._request.output_optional:
            raise error
        self._output, self._output_error = None, str(error)

    def _open_unprocessed(self) -> Any:
        if self._input.api == WASAPI:
            with suppress(IntonaError):  # Not every device has a raw mode.
                return self._open_input(raw=True)
        return self._open_input(raw=False)

    def _open_input(self, raw: bool) -> Any:
        microphone, speakers, rate = self._input, self._output, self.found.sample_rate
        inputs = host_apis.channels_to_open(microphone, self.found.channels)
        settings = host_apis.extra_settings(self._portaudio, microphone.api, raw)
        if speakers is None:
            return self._open(
                self._portaudio.InputStream,
                microphone,
                rate,
                device=microphone.number,
                channels=inputs,
                latency="low",
                extra_settings=settings,
                callback=self._hear,
            )
        return self._open(
            self._portaudio.Stream,
            microphone,
            rate,
            device=(microphone.number, speakers.number),
            channels=(inputs, min(SPEAKER_CHANNELS, speakers.channels)),
            latency=("low", self._output_latency),
            extra_settings=(settings, host_apis.extra_settings(self._portaudio, speakers.api)),
            callback=self._hear_and_play,
        )

    def _hear(self, heard: Block, frames: int, _time: object, status: Any) -> None:
        self._heard.write(heard[:, self._columns])
        self._notify(OVERFLOW if self._dropouts.push(frames, status, time.perf_counter()) else TICK)

    def _hear_and_play(self, heard: Block, out: Block, frames: int, when: object, status: Any) -> None:
        start = self._heard.written
        if out.shape[1] == SPEAKER_CHANNELS:
            self._to_play.read_into(out, start)
        else:
            out[:, 0] = self._to_play.read(start, start + frames).mean(axis=1)
        self._hear(heard, frames, when, status)


class _SpeakerDriver(_Driver):
    """Plays at the speakers' own rate. The silence that it hears is their clock, at the rate asked for."""

    def __init__(self, request: Request, pipe: int) -> None:
        super().__init__(request, pipe)
        self._output = find_device(request.output, "output")
        rate = request.sample_rate or self._output.sample_rate
        self.found = Found(self._output.name, self._output.name, rate, [1], self._output.sample_rate)
        self._step, self._played = rate / self._output.sample_rate, 0

    def _start(self) -> tuple[Any, Started]:
        stream = self._open(
            self._portaudio.OutputStream,
            self._output,
            self._output.sample_rate,
            device=self._output.number,
            channels=min(SPEAKER_CHANNELS, self._output.channels),
            latency=self._output_latency,
            extra_settings=host_apis.extra_settings(self._portaudio, self._output.api),
            callback=self._play,
        )
        return stream, Started(None)

    def _play(self, out: Block, frames: int, _time: object, _status: object) -> None:
        places = (self._played + np.arange(frames)) * self._step
        self._played += frames
        first = math.floor(places[0])
        samples = self._to_play.read(first, math.floor(places[-1]) + 2)
        sides = samples.T if out.shape[1] == SPEAKER_CHANNELS else [samples.mean(axis=1)]
        for column, side in enumerate(sides):
            out[:, column] = np.interp(places - first, np.arange(len(side)), side)
        self._heard.write(
            np.zeros((math.floor(self._played * self._step) - self._heard.written, 1), np.float32)
        )
        self._notify(TICK)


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
    raise_thread_priority()
    try:
        request = msgspec.json.decode(sys.argv[1], type=Request)
        driver = _SpeakerDriver(request, pipe) if request.output_only else _MicrophoneDriver(request, pipe)
        _answer(pipe, driver.found)
        if os.read(0, 1):
            leaving = threading.Event()
            threading.Thread(target=_leave_with_parent, args=[leaving], daemon=True).start()
            driver.run(leaving)
    except IntonaError as error:
        _answer(pipe, Failed(str(error)))


if __name__ == "__main__":
    main()
