"""McLeod et al.'s comparison: their system with and without the feedback from voice assignment.

python -m tools.choir.compare DATA/check [--printed]
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from intona import load_config, transcribe
from intona.choir.plca import DICTIONARY
from intona.evaluation import Contour, Scores, mean_scores, read_labels
from intona.evaluation.contours import score_choir
from intona.pitch.network.weights import read_arrays
from offline_ref import mcleod
from tools.compare_sutton import print_header, print_row

SETS, FIGURES = ("csd", "choralsynth"), ("multipitch_F", "voice_F")
PRINTED_S = 10  # of each clip: the whole-file system is slow


def streaming(path: Path, preset: str, **choir: dict) -> list[Contour]:
    parts = transcribe(path, config=load_config(preset, choir=choir)).parts
    return [Contour(part.times_s, part.f0_hz) for part in parts.values()]


def as_printed(path: Path, feedback: bool) -> list[Contour]:
    midi = mcleod.transcribe(
        soundfile.read(path, PRINTED_S * mcleod.RATE)[0], read_arrays(DICTIONARY), feedback
    )
    times_s = np.arange(len(midi)) * mcleod.HOP / mcleod.RATE
    return [Contour(times_s, 440 * 2 ** ((line - 69) / 12) * (line > 0)) for line in midi.T]


def score(path: Path, system: Callable[[Path], list[Contour]]) -> Scores:
    found, truth = dict(zip("SATB", system(path), strict=True)), {}
    for part, contour in found.items():
        labels = read_labels(path.with_suffix(f".{part}.f0.csv"))
        heard = labels.times_s <= contour.times_s[-1]
        truth[part] = Contour(labels.times_s[heard], labels.f0_hz[heard])
    return score_choir(truth, found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", type=Path)
    parser.add_argument("--printed", action="store_true", help="add offline_ref's system (slow)")
    args, systems = parser.parse_args(), {}
    for name, feedback in (("without feedback", False), ("with feedback", True)):
        systems[f"`mcleod`, {name}"] = partial(streaming, preset="mcleod", plca={"feedback": feedback})
        if args.printed:
            systems[f"as printed, first {PRINTED_S} s, {name}"] = partial(as_printed, feedback=feedback)
    print_header("", [f"{name} {figure}" for name in SETS for figure in FIGURES])
    for name, system in systems.items():
        sets = (sorted((args.check / data).glob("*.flac")) for data in SETS)
        print_row(name, [mean_scores(score(path, system) for path in paths) for paths in sets], FIGURES)


if __name__ == "__main__":
    main()
