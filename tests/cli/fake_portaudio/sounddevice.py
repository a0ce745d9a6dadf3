"""Stands in for sounddevice in the driver process, with the faults that users report of real devices."""

import os
import signal
import threading
import time
from types import SimpleNamespace

import numpy as np

FAULT = os.environ["FAKE_FAULT"]
RATE = 44_100

if FAULT == "no library":
    raise OSError("PortAudio library not found")


class PortAudioError(Exception):
    pass


WasapiSettings = dict
default = SimpleNamespace(device={"input": 0, "output": -1})


def query_hostapis():
    return [{"name": "MME"}, {"name": "Windows WASAPI", "default_input_device": 1}]


def query_devices():
    common = {"max_input_channels": 1, "max_output_channels": 0, "default_samplerate": float(RATE)}
    devices = [
        {"name": "Microphone (USB Audi", "hostapi": 0},
        {"name": "Microphone (USB Audio)", "hostapi": 1},
    ]
    return [] if FAULT == "no device" else [common | device for device in devices]


class InputStream:
    """Sings A3 for a while, and then, like a microphone that is unplugged, just stops."""

    active = True
    latency = 89_478.0

    def __init__(self, samplerate, blocksize, callback, **_):
        if FAULT == "busy":
            raise PortAudioError("Error opening InputStream: Device unavailable", -9985)
        time_s = np.arange(round((1.2 if FAULT == "no permission" else 0.6) * RATE)) / RATE
        tone = sum(0.1 / n * np.sin(2 * np.pi * 220 * n * time_s) for n in range(1, 9))
        self._samples = (tone * (samplerate == RATE and FAULT != "no permission")).astype(np.float32)[:, None]
        self._blocksize, self._callback = blocksize, callback

    def start(self):
        if FAULT == "never starts":
            for _ in range(2):  # the user loses patience
                os.kill(os.getppid(), signal.SIGINT)
                time.sleep(0.3)
            time.sleep(600)
        threading.Thread(target=self._run, daemon=True).start()

    def close(self):
        time.sleep(600)

    def _run(self):
        status = SimpleNamespace(input_overflow=FAULT == "false overflows", input_underflow=False)
        for start in range(0, len(self._samples), self._blocksize):
            time.sleep(self._blocksize / RATE / 2)
            block = self._samples[start : start + self._blocksize]
            self._callback(block, len(block), None, status)
        self.active = FAULT == "unplugged"
