"""Sings through JACK into `intona midi` and a real FluidSynth, and tracks the synth's sound again.

python -m tools.rig.fluidsynth DATA/check/ssvd SOUNDFONT.sf2 [--seconds 60] [--source OTHER_CHECKOUT/live]
"""

import argparse
import os
import signal
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from intona import transcribe
from tools.rig.notes import note_ons, unpaired
from tools.rig.program import wait_until
from tools.rig.singing import read_singing
from tools.rig.studio import Studio

RATE = 48_000
SAWTOOTH_LEAD = 81
LONGEST_LAG_FRAMES = 12


def contour(samples: np.ndarray) -> np.ndarray:
    return transcribe(samples, RATE).take.first.contour.midi()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("soundfont", type=Path)
    parser.add_argument("--seconds", type=float, default=60, help="100 at most")
    parser.add_argument("--source", help="run the Intona in this folder")
    args = parser.parse_args()
    sung = read_singing(args.folder, RATE, args.seconds)
    with ExitStack() as stack:
        studio = stack.enter_context(Studio(RATE))
        commands = Path(stack.enter_context(tempfile.TemporaryDirectory()), "commands")
        commands.write_text(f"prog 0 {SAWTOOTH_LEAD}\n")
        command = f"fluidsynth -a jack -m jack -r {RATE} -R 0 -C 0 -g 0.5".split()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        synth = subprocess.Popen(
            [*command, "-f", commands, args.soundfont],
            stdin=subprocess.PIPE,
            env=os.environ | studio.env,
            **quiet,
        )
        stack.enter_context(synth)
        stack.callback(synth.kill)
        wait_until(lambda: studio.connect("fluidsynth.*:left", "speakers:L"), "FluidSynth")
        run = studio.launch(
            "midi", "--input", "singer", env={"PYTHONPATH": args.source} if args.source else {}
        )
        wait_until(lambda: studio.connect("Intona:", "fluidsynth.*:midi"), "the MIDI port")
        studio.wait(1)
        studio.sing(sung, RATE)
        start = studio.frame - round(studio.time_s * RATE)
        studio.wait_sung()
        studio.wait(0.3)
        run.signal(signal.SIGINT)
        run.wait()
        studio.wait(0.1)
        played, midi = studio.played()[start:, 0], studio.midi

    voice, synth_midi = contour(sung), contour(played)
    shares = [
        np.mean(abs(synth_midi[lag:][: len(voice)] - voice)[voice > 0] <= 0.5)
        for lag in range(LONGEST_LAG_FRAMES)
    ]
    print(f"{np.count_nonzero(voice)} sung frames, {len(note_ons(midi))} note-ons, {unpaired(midi)} stuck")
    print(f"the synth is within 50 cents on {shares[0]:.1%} as it sounds,", end=" ")
    print(f"and on {max(shares):.1%} when moved {10 * np.argmax(shares)} ms earlier")


if __name__ == "__main__":
    main()
