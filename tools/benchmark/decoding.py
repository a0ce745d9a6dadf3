"""CPU and memory for reading an hour of audio, beside the program `ffmpeg` in the same run.

    python -m tools.benchmark.decoding RECORDING [--minutes 60]

The recording is repeated to that length, in stereo at 44.1 kHz. Both sides decode it to floats on one thread
and throw them away, each in a process of its own, whose start counts. It also times the refusal of a
recording twice as long as a karaoke song may be.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from tools.benchmark.scaling import run, run_intona

_FFMPEG = ("ffmpeg", "-v", "error", "-threads", "1")
_READ = """
import pathlib, sys
from intona.formats.audio.file import AudioFile
with AudioFile(pathlib.Path(sys.argv[1])) as file:
    for _ in file.blocks():
        pass
"""
_ROUNDS = 2


def repeated(source: Path, path: Path, minutes: float) -> Path:
    """A lossy minute is encoded once and then copied. FLAC's frames carry their numbers, so cannot be."""
    loop, minute = ("-stream_loop", "-1", "-i"), path.with_stem("minute")
    subprocess.run(
        [*_FFMPEG, "-y", *loop, source, "-t", "60", "-ac", "2", "-ar", "44100", minute], check=True
    )
    codec = "flac" if path.suffix == ".flac" else "copy"
    subprocess.run([*_FFMPEG, "-y", *loop, minute, "-t", str(60 * minutes), "-c", codec, path], check=True)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--minutes", type=float, default=60)
    args = parser.parse_args()
    print("| file | Intona | `ffmpeg` | ratio | peak memory for a minute | for all |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".mp3", ".m4a", ".flac"):
            path = repeated(args.recording, Path(folder, "long" + suffix), args.minutes)
            reading = [sys.executable, "-c", _READ]
            decoding = [*_FFMPEG, "-i", path, "-c:a", "pcm_f32le", "-f", "null", "-"]
            rounds = [(run([*reading, path]), run(decoding)) for _ in range(_ROUNDS)]
            ours, theirs = (min(costs, key=lambda cost: cost.cpu_s) for costs in zip(*rounds, strict=True))
            if ours.status or theirs.status:
                sys.exit(ours.messages + theirs.messages)
            minute = run([*reading, path.with_stem("minute")])
            print(
                f"| {suffix[1:].upper()} | {ours.cpu_s:.1f} s | {theirs.cpu_s:.1f} s "
                f"| {ours.cpu_s / theirs.cpu_s:.2f} | {minute.peak_mb:.0f} MB "
                f"| {ours.peak_mb:.0f} MB |",
                flush=True,
            )
        path = repeated(args.recording, Path(folder, "long.mp3"), 120)
        refusal = run_intona("transcribe", path, "-o", Path(folder, "song.txt"))
        print(f"\nAfter {refusal.cpu_s:.1f} s of CPU: {refusal.messages}")


if __name__ == "__main__":
    main()
