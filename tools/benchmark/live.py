"""How long a block of 256 samples at 48 kHz takes on the live path, while the tuner draws.

python -m tools.benchmark.live DATA/check/ssvd [--seconds 60] [--preset solo] [--size 80x24]
"""

import argparse
import os
import subprocess
import termios
import time
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from intona import Config, load_config
from intona.apps.instrument.app import Instrument
from intona.apps.tuner.app import Tuner
from intona.devices.audio.source import Source, make_rings
from intona.model.events import Event
from intona.runtime.performance import MidiSink
from intona.runtime.performer.channel import Timed
from intona.runtime.recorders import Recording
from intona.runtime.session import Session
from intona.ui.terminal.instrument import InstrumentView
from intona.ui.terminal.loop import run_live
from intona.ui.terminal.screen import Screen
from tools.rig.singing import read_singing

RATE, BLOCK = 48_000, 256


class Stopwatch(Source):
    """Delivers one block at a time, on time, and notes how long the analysis thread was away with it."""

    def __init__(self, samples: np.ndarray) -> None:
        super().__init__("benchmark", RATE, make_rings(RATE, 1))
        self._blocks = iter(samples[: len(samples) // BLOCK * BLOCK].reshape(-1, BLOCK, 1))
        self.times_s: list[tuple[float, float]] = []
        self._began: tuple[float, float] | None = None

    def start(self) -> None:
        self._due_s = time.perf_counter()

    def wait(self) -> bool:
        if self._began:
            self.times_s.append((time.perf_counter() - self._began[0], time.thread_time() - self._began[1]))
        self._due_s += BLOCK / RATE
        time.sleep(max(0.0, self._due_s - time.perf_counter()))
        self._began = (time.perf_counter(), time.thread_time())
        if (block := next(self._blocks, None)) is not None:
            self.heard.write(block)
        return block is not None

    def close(self) -> None:
        pass


class SilentSynth(MidiSink):
    def play(self, messages: Sequence[Timed]) -> None:
        pass

    def send(self, events: Sequence[Event]) -> None:
        pass

    def close(self) -> None:
        pass


def play_with_screen(source: Source, config: Config, size: str = "80x24") -> tuple[Session, float, float]:
    """Also returns the CPU seconds of the process, and those of drawing."""
    session = Session(source, config, sinks=[SilentSynth()])

    os.environ.update(TERM="xterm-256color", COLORTERM="truecolor")
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, tuple(map(int, reversed(size.split("x")))))
    reader = subprocess.Popen(["cat"], stdin=master, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    process_s, drawing_s = time.process_time(), time.thread_time()
    with os.fdopen(slave, "w", encoding="utf-8") as terminal, redirect_stdout(terminal):
        app = Instrument(session, Tuner(session.parts, config), Recording())
        with session, Screen() as screen:
            run_live(session, app, InstrumentView("benchmark"), screen)
    process_s, drawing_s = time.process_time() - process_s, time.thread_time() - drawing_s
    reader.wait()
    return session, process_s, drawing_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--preset", default="solo")
    parser.add_argument("--size", default="80x24")
    args = parser.parse_args()
    config = load_config(args.preset)
    source = Stopwatch(np.resize(read_singing(args.folder, RATE, args.seconds), round(args.seconds * RATE)))
    session, process_s, drawing_s = play_with_screen(source, config, args.size)

    print(f"{args.preset}, {args.size}: {len(source.times_s)} blocks of {1000 * BLOCK / RATE:.2f} ms")
    for name, times_s in zip(("elapsed", "CPU"), np.transpose(source.times_s), strict=True):
        median, high, highest = 1000 * np.percentile(times_s, [50, 99, 99.9])
        print(f"{name:>8}: median {median:.2f} ms, 99% {high:.2f} ms, 99.9% {highest:.2f} ms")
    print(
        f"share of one core: {process_s / args.seconds:.1%}, of which drawing {drawing_s / args.seconds:.1%}"
    )
    print(f"overruns: {session.overruns}")


if __name__ == "__main__":
    main()
