"""Count the reliabilities of Sutton's two estimators, for the preset `sutton`.

    python -m tools.fit.sutton DATA/fit

The voices of mir1k-stems and csd-stems are mixed with MIR-1K's bands, from 3 dB below them to 8 dB above.
"""

import argparse
from pathlib import Path

import numpy as np

from intona.config import load_config
from tools.fit.evidence import fit_evidence
from tools.fit.remix import Clip, fitting_stems, with_band


def band_clips(data: Path, step: int = 1) -> list[Clip]:
    rng = np.random.default_rng(1)
    return [with_band(stems, rng.uniform(-3, 8)) for stems in fitting_stems(data, step)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    clips, config = band_clips(parser.parse_args().data), load_config("sutton")
    for name in config.pitch.estimators:
        fit_evidence(name, config, clips)


if __name__ == "__main__":
    main()
