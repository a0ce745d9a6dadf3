"""McLeod et al.'s comparison: their system with and without the feedback from voice assignment.

python -m tools.benchmark.choir DATA/check
"""

import argparse
from pathlib import Path

from intona import load_config, transcribe
from intona.apps.evaluation import mean_scores, score_transcription
from tools.benchmark.sutton import print_header, print_row

SETS, FIGURES = ("csd", "choralsynth"), ("multipitch_F", "voice_F")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", type=Path)
    check = parser.parse_args().check
    print_header("`mcleod`", [f"{name} {figure}" for name in SETS for figure in FIGURES])
    for name, feedback in (("without feedback", False), ("with feedback", True)):
        config = load_config("mcleod", choir={"plca": {"feedback": feedback}})
        means = [
            mean_scores(score_transcription(path, transcribe(path, config=config)) for path in paths)
            for paths in (sorted((check / data).glob("*.flac")) for data in SETS)
        ]
        print_row(name, means, FIGURES)


if __name__ == "__main__":
    main()
