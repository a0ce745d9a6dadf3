"""Stands in for sounddevice on a Windows laptop or a Mac, behaving as PortAudio's source says it does."""

import os
import threading
import time
from types import SimpleNamespace

import numpy as np

SYSTEM, _, FAULT = os.environ["FAKE_LAPTOP"].partition(", ")
APIS = ["MME", "Windows WASAPI"] if SYSTEM == "Windows" else ["Core Audio"]
LEVELS = np.float32([0.1, 0.3])
"""What the two inputs of a microphone hear."""

_HARDWARE = [
    ("Microphone (Scarlett 2i2 USB Audio)", 2, 0, 48_000),
    ("Headset (WH-1000XM3)", 1, 0, 16_000),
    ("Headphones (WH-1000XM3)", 0, 2, 44_100),
    ("Speakers (Realtek High Definition Audio)", 0, 2, 48_000),
]
DEVICES = [
    {
        "name": name[:31] if api == "MME" else name,
        "hostapi": number,
        "max_input_channels": inputs,
        "max_output_channels": outputs,
        "default_samplerate": float(rate),
    }
    for number, api in enumerate(APIS)
    for name, inputs, outputs, rate in _HARDWARE
    if not (outputs and FAULT == "no speakers")
]
default = SimpleNamespace(device={"input": 0, "output": 3})


class PortAudioError(Exception):
    pass


class WasapiSettings:
    def __init__(self, auto_convert):
        self._streaminfo = SimpleNamespace(streamOption=0)


def query_hostapis():
    return [
        {"name": api, "default_input_device": 4 * number, "default_output_device": 4 * number + 3}
        for number, api in enumerate(APIS)
    ]


def query_devices():
    return DEVICES


class InputStream:
    active = True
    latency = 0.022

    def __init__(self, samplerate, blocksize, device, channels, extra_settings, callback, **_):
        is_raw = extra_settings and extra_settings._streaminfo.streamOption == 1
        if FAULT == "denied" or (FAULT == "no raw mode" and is_raw):
            raise PortAudioError("Error opening InputStream: Invalid device", -9996)
        levels = LEVELS[: DEVICES[device]["max_input_channels"]]
        if channels < len(levels):
            levels = levels.mean(keepdims=True)
        if FAULT == "noise suppression" and not is_raw:
            levels = 0 * levels
        self._block, self._period_s = np.tile(levels, (blocksize, 1)), blocksize / samplerate
        self._callback = callback

    def start(self):
        threading.Thread(target=self._run, daemon=True).start()

    def close(self):
        pass

    def _run(self):
        while True:
            time.sleep(self._period_s)
            self._call(SimpleNamespace(input_overflow=False, input_underflow=False))

    def _call(self, status):
        self._callback(self._block, len(self._block), None, status)


class Stream(InputStream):
    def __init__(self, samplerate, device, channels, extra_settings, **others):
        if FAULT == "busy speakers":
            raise PortAudioError("Error opening Stream: Device unavailable", -9985)
        super().__init__(
            samplerate, device=device[0], channels=channels[0], extra_settings=extra_settings[0], **others
        )
        self.latency = (0.022, 0.022) if SYSTEM == "Windows" else (0.03 + 8192 / samplerate, 0.02)

    def _call(self, status):
        self._callback(self._block, np.empty((len(self._block), 2)), len(self._block), None, status)
