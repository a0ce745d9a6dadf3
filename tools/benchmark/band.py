"""The notes of `pjs`, each song under a band as loud that no network has heard.

python -m tools.benchmark.band DATA/check [--preset solo]
"""

import argparse
from pathlib import Path

import numpy as np
import soundfile
import soxr

import intona
from intona.apps.evaluation import mean_scores, score_transcription


def band_of(mixed: Path, rate_hz: int) -> np.ndarray:
    """What is left of a clip of `mir1k-0db` without the voice, which `mir1k` has alone."""
    (mix, own_hz), voice = soundfile.read(mixed), soundfile.read(mixed.parents[1] / "mir1k" / mixed.name)[0]
    return soxr.resample(mix - voice * (mix @ voice) / (voice @ voice), own_hz, rate_hz)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", type=Path)
    parser.add_argument("--preset", default="solo")
    args = parser.parse_args()
    songs, mixes = (sorted(args.check.glob(f"{name}/*.flac")) for name in ("pjs", "mir1k-0db"))
    scores = []
    for song, mixed in zip(songs, mixes[:: len(mixes) // len(songs)], strict=False):
        voice, rate_hz = soundfile.read(song)
        band = np.resize(band_of(mixed, rate_hz), len(voice))
        heard = intona.transcribe(voice + band * voice.std() / band.std(), rate_hz, args.preset)
        scores.append(score_transcription(song, heard))
    means = mean_scores(scores)
    print(
        f"{len(scores)} songs:", *(f"{name} {means[name]:.3f}" for name in ("COnP", "COnPOff", "live_F150"))
    )


if __name__ == "__main__":
    main()
