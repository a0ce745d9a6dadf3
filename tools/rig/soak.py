"""Sings recordings through JACK into `intona midi`, with the tuner in a terminal, and counts the faults.

python -m tools.rig.soak DATA/check/ssvd --minutes 30 --busy

Other options, such as --legato, go to `intona midi`.
"""

import argparse
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import soundfile

from tools.rig.notes import delays_s, lead_frames, note_ons, read_performance, unpaired
from tools.rig.singing import read_singing
from tools.rig.studio import Studio

RATE = 48_000
LONGEST_PLAYLIST_S = 600
MEMORY_SAMPLES = 12


def memory_mb(pid: int) -> float:
    """Resident in a process and its children."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    pages = sum(int(Path(f"/proc/{each}/statm").read_text().split()[1]) for each in [pid, *children])
    return pages * 4096 / 2**20


def frames_that_differ(recording: Path, sung: np.ndarray, lead: int, frames: int) -> int:
    """One lost block would shift all that follows it."""
    same = start = 0
    for block in soundfile.blocks(recording, 1 << 20, start=lead, frames=frames, dtype="float32"):
        same += np.count_nonzero(abs(block - sung[np.arange(start, start + len(block)) % len(sung)]) < 1e-6)
        start += len(block)
    return frames - same


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument("--preset", default="solo")
    parser.add_argument("--busy", action="store_true", help="keep one core busy meanwhile")
    args, more = parser.parse_known_args()
    duration_s = 60 * args.minutes
    sung = read_singing(args.folder, RATE, min(duration_s, LONGEST_PLAYLIST_S))

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        take, performance = folder / "take.wav", folder / "take.mid"
        studio = stack.enter_context(Studio(RATE))
        options = ["--input", "singer", "--preset", args.preset, "--record", take, "--record", performance]
        run = studio.launch("midi", *options, *more, terminal=True)
        if args.busy:
            busy = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(busy.kill)
        studio.wait(1)
        xruns, memory = studio.xruns, []
        studio.sing(sung, RATE, duration_s=duration_s)
        for _ in range(MEMORY_SAMPLES):
            studio.wait(duration_s / MEMORY_SAMPLES)
            memory.append(memory_mb(run.process.pid))
        studio.wait_sung()
        studio.wait(0.1)
        xruns = studio.xruns - xruns
        run.signal(signal.SIGINT)
        status = run.wait()
        studio.wait(0.1)

        lead, midi = lead_frames(take, sung), studio.midi
        print(f"{args.minutes:g} min of {args.preset}; exit status {status}; the server's xruns: {xruns}")
        print(
            f"audio lost or changed: {frames_that_differ(take, sung, lead, round(duration_s * RATE))} frames"
        )
        print(f"audio skipped by the analysis: {'some' if 'skipped' in run.stderr else 'none'}")
        print(f"notes: {len(note_ons(midi))}; stuck or doubled: {unpaired(midi)}")
        # The synth is connected after the first set-up has gone out.
        sent, recorded = (
            [each.data for each in messages] for messages in (midi, read_performance(performance))
        )
        print(f"the port's {len(sent)} messages are the recording's: {sent == recorded[-len(sent) :]}")
        print("memory, MB, at even steps:", *(f"{each:.0f}" for each in memory))
        delays_ms = 1000 * delays_s(midi, performance, lead / RATE)
        median, high, highest = np.percentile(delays_ms, [50, 99, 100])
        print(
            f"note-on after its decided_s: median {median:.1f} ms, 99% {high:.1f} ms, worst {highest:.1f} ms"
        )
        print(f"within 20 ms: {np.mean(delays_ms <= 20):.1%}")
        print(run.stderr, end="", file=sys.stderr)


if __name__ == "__main__":
    main()
