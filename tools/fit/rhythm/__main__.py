"""Writes the notation's prior.npz, from written melodies, or its measured.json, from real singers."""

import argparse
from pathlib import Path

import msgspec
import numpy as np

import intona.notation

FOLDER = Path(intona.notation.__file__).parent


def write_prior(data: Path) -> None:
    from tools.fit.rhythm.melodies import read_melodies
    from tools.fit.rhythm.prior import fit_prior
    from tools.fit.rhythm.songs import in_styles

    art_songs, pop_songs = (
        [melody for path in sorted(data.glob(pattern)) for melody in read_melodies(path)]
        for pattern in ("lieder/*.mxl", "pjs/*.musicxml")
    )
    weights = fit_prior(in_styles(art_songs, pop_songs))
    np.savez_compressed(
        FOLDER / "prior.npz", **{name: array.astype(np.float16) for name, array in weights._asdict().items()}
    )


def write_measured(data: Path) -> None:
    from tools.fit.rhythm.singers import measure_singers

    (FOLDER / "measured.json").write_bytes(
        msgspec.json.format(msgspec.json.encode(measure_singers(data)), indent=1) + b"\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("prior", "singers"), help="the prior needs torch")
    parser.add_argument("data", type=Path, help="the folder with lieder, pjs, ssvd, gtsinger and mir1k-more")
    args = parser.parse_args()
    {"prior": write_prior, "singers": write_measured}[args.what](args.data)


if __name__ == "__main__":
    main()
