"""Writes the notation's prior.npz and bar_lines.npz, from melodies, and measured.json, from singers."""

import argparse
from pathlib import Path

import msgspec
import numpy as np

import intona.notation
from tools.fit.rhythm.melodies import read_melodies
from tools.fit.rhythm.songs import Song, in_styles

FOLDER = Path(intona.notation.__file__).parent


def write_prior(data: Path) -> None:
    from tools.fit.rhythm.prior import fit_prior

    _save("prior.npz", fit_prior(_songs(data))._asdict())


def write_bar_lines(data: Path) -> None:
    from tools.fit.rhythm.bar_lines import fit_bar_lines

    _save("bar_lines.npz", fit_bar_lines(_songs(data)))


def _songs(data: Path) -> list[Song]:
    art_songs, pop_songs = (
        [melody for path in sorted(data.glob(pattern)) for melody in read_melodies(path)]
        for pattern in ("lieder/*.mxl", "pjs/*.musicxml")
    )
    return in_styles(art_songs, pop_songs)


def _save(name: str, arrays: dict[str, np.ndarray]) -> None:
    np.savez_compressed(FOLDER / name, **{name: array.astype(np.float16) for name, array in arrays.items()})


def write_measured(data: Path) -> None:
    from tools.fit.rhythm.singers import measure_singers

    (FOLDER / "measured.json").write_bytes(
        msgspec.json.format(msgspec.json.encode(measure_singers(data)), indent=1) + b"\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("prior", "bar-lines", "singers"), help="the first two need torch")
    parser.add_argument("data", type=Path, help="the folder with the sets to fit on")
    args = parser.parse_args()
    {"prior": write_prior, "bar-lines": write_bar_lines, "singers": write_measured}[args.what](args.data)


if __name__ == "__main__":
    main()
