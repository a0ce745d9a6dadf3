"""A private JACK server on its dummy driver, with a microphone, speakers and a synth on one clock."""

import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import jack
import numpy as np
import soxr

from tools.rig.program import PATIENCE_S, Program, wait_until

PERIOD = 256
_KEPT_S = 120


class Message(NamedTuple):
    time_s: float
    """From the start of the last take."""
    data: bytes


@dataclass
class _Take:
    samples: np.ndarray
    frames: int
    start: int | None


class Studio:
    """Offers the input device "singer", the output device "speakers" and the MIDI port "synth:in"."""

    def __init__(self, sample_rate: int = 48_000, period: int = PERIOD) -> None:
        self.sample_rate, self.period = sample_rate, period
        self.xruns = self.frame = 0
        self._name = f"intona-test-{os.getpid()}"
        self.env = {
            "JACK_DEFAULT_SERVER": self._name,
            "JACK_NO_AUDIO_RESERVATION": "1",
            "JACK_NO_START_SERVER": "1",
        }
        self._clients: dict[str, jack.Client] = {}
        self._takes: dict[str, _Take] = {}
        self._messages: list[tuple[int, bytes]] = []
        self._played = np.zeros((_KEPT_S * sample_rate, 2), np.float32)
        self._echo = (period, 0.0)
        self._cycle, self._clock_lock = -1, threading.Lock()
        self._programs = ExitStack()
        self._server: subprocess.Popen | None = None

    def __enter__(self) -> Self:
        # The callbacks are Python's, and the server waits for them.
        self._interval_s = sys.getswitchinterval()
        sys.setswitchinterval(0.0002)
        try:
            self.start_server()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._programs.close()
        self.stop_server()
        sys.setswitchinterval(self._interval_s)

    def start_server(self) -> None:
        # The server ends with us, however we end: the system has room for only eight. In sync mode it
        # waits ten times -t milliseconds for a late client, so a busy machine loses no audio.
        command = f"setpriv --pdeathsig TERM jackd --no-realtime --sync -t 50 -n {self._name}"
        command += f" -d dummy -r {self.sample_rate} -p {self.period}"
        quiet: dict[str, Any] = {
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.DEVNULL,
            "env": os.environ | self.env,
        }
        self._server = subprocess.Popen(command.split(), **quiet)
        jack.set_error_function(lambda _: None)
        wait_until(self._server_answers, "the JACK server")
        self.plug_in("singer")
        self._add("speakers", self._sound, lambda client: [client.inports.register(side) for side in "LR"])
        self.plug_in_synth()

    def stop_server(self) -> None:
        if self._server:
            for name in list(self._clients):
                self.unplug(name)
            self._server.terminate()
            self._server.wait()
            self._server = None

    def plug_in(self, name: str, channels: int = 1) -> None:
        """Another input device."""
        self._add(
            name, self._sing, lambda client: [client.outports.register(f"out{n}") for n in range(channels)]
        )

    def plug_in_synth(self) -> None:
        self._add("synth", self._listen, lambda client: client.midi_inports.register("in"))

    def unplug(self, name: str) -> None:
        client = self._clients.pop(name)
        client.deactivate()
        client.close()

    def launch(self, *args: object, listens_to: str = "singer", **options: Any) -> Program:
        """Run a command, wait until it listens, and connect its virtual MIDI port, if any, to the synth."""
        program = self._programs.enter_context(
            Program(args, **options | {"env": self.env | options.get("env", {})})
        )
        self.wait_listening(program, listens_to)
        return program

    def wait_listening(self, program: Program, device: str = "singer") -> None:
        def listens() -> bool:
            assert program.process.poll() is None, f"ended without listening:\n{program.stderr}"
            return any(port.number_of_connections for port in self._clients[device].outports)

        wait_until(listens, f"a listener on {device}", PATIENCE_S)
        if synth := self._clients.get("synth"):
            for port in synth.get_ports(is_midi=True, is_output=True):
                if not synth.get_all_connections(port):
                    synth.connect(port, synth.midi_inports[0])

    def connect(self, source: str, target: str) -> bool:
        """The first ports whose names match these patterns. False until both are there."""
        client = self._clients["speakers"]
        sources, targets = client.get_ports(source, is_output=True), client.get_ports(target, is_input=True)
        with suppress(jack.JackError, IndexError):
            client.connect(sources[0], targets[0])
            return True
        return False

    def wait_unheard(self) -> None:
        wait_until(
            lambda: not self._clients["singer"].outports[0].number_of_connections, "the listener to go"
        )

    @property
    def synth_is_connected(self) -> bool:
        return bool(self._clients["synth"].midi_inports[0].number_of_connections)

    def sing(
        self,
        samples: np.ndarray,
        sample_rate: int,
        *,
        device: str = "singer",
        on_cue: bool = False,
        duration_s: float | None = None,
    ) -> None:
        """Start now or, `on_cue`, with the first sound at the speakers. Repeats to fill `duration_s`."""
        if sample_rate != self.sample_rate:
            samples = soxr.resample(samples, sample_rate, self.sample_rate)
        frames = len(samples) if duration_s is None else round(duration_s * self.sample_rate)
        start = None if on_cue else self.frame + 16 * self.period
        self._takes[device] = _Take(samples.reshape(len(samples), -1), frames, start)

    @property
    def time_s(self) -> float:
        """From the start of the last take."""
        return (self.frame - self._origin()) / self.sample_rate

    def wait_sung(self) -> None:
        takes = self._takes.values()
        wait_until(
            lambda: all(take.start is not None and self.frame > take.start + take.frames for take in takes),
            "the end of the take",
            60 + 2 * max(take.frames for take in takes) / self.sample_rate,
        )

    def wait(self, seconds: float) -> None:
        """On the audio clock."""
        until = self.frame + seconds * self.sample_rate
        wait_until(lambda: self.frame >= until, "the audio clock", 60 + 2 * seconds)

    def loop_back(self, delay_s: float, gain: float = 1.0) -> None:
        """Let the microphone hear the speakers, exactly `delay_s` later: a period at least."""
        delay = round(delay_s * self.sample_rate)
        assert delay >= self.period
        self._echo = (delay, gain)

    def played(self) -> np.ndarray:
        """What has reached the speakers since the server started, of shape (n, 2); two minutes at most."""
        return self._played[: self.frame].copy()

    @property
    def midi(self) -> list[Message]:
        origin = self._origin()
        return [Message((frame - origin) / self.sample_rate, data) for frame, data in list(self._messages)]

    def _origin(self) -> int:
        return max((take.start or 0 for take in self._takes.values()), default=0)

    def _server_answers(self) -> bool:
        """The client stays open, to hear of others that leave while ours are opening.

        libjack misses those while a process's first client opens, and would then never wake their successors.
        """
        with suppress(jack.JackOpenError):
            self._clients["first"] = jack.Client("first", no_start_server=True, servername=self._name)
            if not re.search(r"jack_sem.*\(deleted\)", Path("/proc/self/maps").read_text()):
                return True
            self.unplug("first")
        return False

    def _add(
        self,
        name: str,
        process: Callable[[jack.Client, int], None],
        register: Callable[[jack.Client], object],
    ) -> None:
        client = self._clients[name] = jack.Client(name, no_start_server=True, servername=self._name)
        register(client)
        client.set_process_callback(lambda _: process(client, self._now(client)))
        if name == "singer":
            client.set_xrun_callback(lambda _: setattr(self, "xruns", self.xruns + 1))
        client.activate()

    def _now(self, client: jack.Client) -> int:
        """Our own count of frames, since the server's jumps after an xrun."""
        with self._clock_lock:
            if (cycle := client.last_frame_time) != self._cycle:
                self._cycle, self.frame = cycle, self.frame + self.period
            return self.frame

    def _sing(self, client: jack.Client, frame: int) -> None:
        frames = np.arange(frame, frame + self.period)
        block = np.zeros((self.period, len(client.outports)), np.float32)
        take = self._takes.get(client.name)
        if take and take.start is not None:
            places = frames - take.start
            sung = (places >= 0) & (places < take.frames)
            block[sung] = take.samples[places[sung] % len(take.samples)]
        delay, gain = self._echo
        if gain and client.name == "singer":
            block += gain * self._played[(frames - delay) % len(self._played)].mean(axis=1, keepdims=True)
        for port, samples in zip(client.outports, block.T, strict=True):
            port.get_array()[:] = samples

    def _sound(self, client: jack.Client, frame: int) -> None:
        block = np.column_stack([port.get_array() for port in client.inports])
        self._played[np.arange(frame, frame + self.period) % len(self._played)] = block
        for take in list(self._takes.values()):
            if take.start is None and block.any():
                take.start = frame + int(block.any(axis=1).argmax())

    def _listen(self, client: jack.Client, frame: int) -> None:
        for offset, data in client.midi_inports[0].incoming_midi_events():
            self._messages.append((frame + offset, bytes(data)))
