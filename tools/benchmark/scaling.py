"""Time and memory of `intona transcribe` and `intona evaluate` on 6 and on 60 minutes of singing.

    python -m tools.benchmark.scaling DATA/check/ssvd [--minutes 6 60] [--preset solo]

The folder's recordings are joined, again and again, into one file. Each command runs in a process of its
own; the cost of its start, measured on a few seconds of audio, is taken off before dividing.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import soundfile

from intona.formats.audio.file import read_audio

_START_MINUTES = 0.1


class Cost(NamedTuple):
    status: int
    cpu_s: float
    peak_mb: float
    messages: str


def run_intona(*args: object, prefix: tuple[str, ...] = ()) -> Cost:
    return run([*prefix, sys.executable, "-m", "intona", *map(str, args)])


def run(command: list[str | Path]) -> Cost:
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        messages = process.stderr.read().strip()
        _, status, usage = os.wait4(process.pid, 0)
    return Cost(
        os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, messages
    )


def join_recordings(folder: Path, minutes: float, path: Path) -> None:
    recordings = sorted(folder.glob("*.flac"))
    rate = soundfile.info(recordings[0]).samplerate
    with soundfile.SoundFile(path, "w", rate, 1) as file:
        for recording in cycle(recordings):
            missing = round(60 * minutes * rate) - file.frames
            if not missing:
                return
            file.write(read_audio(recording)[0][:missing, 0])


def measure(folder: Path, minutes: float, preset: str) -> dict[str, Cost]:
    with tempfile.TemporaryDirectory() as name:
        take, out = Path(name, "take.wav"), Path(name, "out")
        join_recordings(folder, minutes, take)
        formats = "mid,musicxml,notes,f0,live,svg,png"
        costs = {
            "transcribe": run_intona(
                "transcribe", take, "--preset", preset, "--out-dir", out, "--format", formats
            ),
            "evaluate": run_intona("evaluate", out, out),
        }
    for cost in costs.values():
        if cost.status:
            sys.exit(cost.messages)
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--minutes", type=float, nargs="+", default=[6, 60])
    parser.add_argument("--preset", default="solo")
    args = parser.parse_args()
    measure(args.folder, _START_MINUTES, args.preset)  # compiles the kernels, if need be
    start = measure(args.folder, _START_MINUTES, args.preset)
    print("| command | minutes | CPU, s | beyond the start, s a minute | peak memory, MB |")
    print("|---" * 5 + "|")
    for minutes in args.minutes:
        for name, cost in measure(args.folder, minutes, args.preset).items():
            rate = (cost.cpu_s - start[name].cpu_s) / (minutes - _START_MINUTES)
            print(f"| `{name}` | {minutes:g} | {cost.cpu_s:.1f} | {rate:.2f} | {cost.peak_mb:.0f} |")


if __name__ == "__main__":
    main()
