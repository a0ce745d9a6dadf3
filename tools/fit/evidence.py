"""Count how often each estimator is right at each reliability, for the HMM.

    python -m tools.fit.evidence DATA/fit

Fits YIN and TWM on the voices of mir1k-stems and csd-stems, some of them in noise, and on noise alone.
"""

import argparse
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile

from intona.analysis.estimators.estimator import Analyser, Bank, build_estimator
from intona.analysis.tracking.evidence import FOLDER
from intona.analysis.tracking.hmm import NEAR_ST
from intona.config import Config, load_config
from intona.model.units import HOP_S, Frames, Samples, hz_to_midi
from tools.fit.remix import Clip, labelled_clips, mir1k_stems

BINS = 21
NOISY_EVERY = 3


def analyse(analysers: list[Analyser], samples: Samples, rate: int) -> list[Frames]:
    """Each analyser's rows for a whole recording."""
    bank = Bank(analysers, rate)
    pieces = [
        rows for _, rows in (bank.push(np.ascontiguousarray(samples, np.float32)), bank.flush()) if rows
    ]
    return [np.concatenate(rows) for rows in zip(*pieces, strict=True)]


def true_midi(clip: Clip, frames: int) -> Frames:
    """The labels on the frame grid: 0 in silence, and NaN between a voiced and a silent label."""
    grid_s = np.arange(frames) * HOP_S
    voiced = np.interp(grid_s, clip.time_s, clip.f0_hz > 0)
    midi = np.interp(grid_s, clip.time_s, [hz_to_midi(hz) for hz in clip.f0_hz])
    return np.where((voiced < 0.01) | (voiced > 0.99), midi * voiced.round(), np.nan)


def fit_evidence(name: str, config: Config, clips: Iterable[Clip]) -> None:
    """Write the histograms of the estimator `name` on mono clips."""
    counts = []
    for clip in clips:
        (rows,) = analyse([build_estimator(name, config, clip.rate)], clip.samples, clip.rate)
        truth = true_midi(clip, len(rows))
        rows, truth = rows[~np.isnan(truth)], truth[~np.isnan(truth), None]
        kind = np.where(truth == 0, 0, np.where(np.abs(rows[..., 0] - truth) <= NEAR_ST, 1, 2))
        counts.append(np.zeros((rows.shape[1], 3, BINS), int))
        np.add.at(
            counts[-1], (np.arange(rows.shape[1]), kind, (rows[..., 1] * (BINS - 1) + 0.5).astype(int)), 1
        )
    ranks = (",\n  ".join(json.dumps(row) for row in rank) for rank in np.sum(counts, axis=0).tolist())
    (FOLDER / f"{name}.json").write_text("[\n" + ",\n".join(f" [{rank}]" for rank in ranks) + "\n]\n")


def noises(data: Path) -> list[Samples]:
    return [soundfile.read(path, dtype="float32")[0] for path in sorted((data / "noise").glob("*.flac"))]


def in_noise(samples: Samples, noise: Samples, below_db: float) -> Samples:
    noise = np.resize(noise, len(samples))
    return samples + noise * np.float32(samples.std() / noise.std() * 10 ** (-below_db / 20))


def solo_clips(data: Path) -> Iterator[Clip]:
    sounds = noises(data)
    for index, clip in enumerate([*mir1k_stems(data), *labelled_clips(data / "csd-stems", 2)]):
        voice = clip.samples[:, 1] if clip.samples.ndim == 2 else clip.samples
        if index % NOISY_EVERY == 0:
            voice = in_noise(voice, sounds[index % len(sounds)], 10)
        yield clip._replace(samples=voice)
    for noise in sounds:
        yield Clip("noise", noise, 16000, np.zeros(1), np.zeros(1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    clips = list(solo_clips(parser.parse_args().data))
    for name in ("yin", "twm"):
        fit_evidence(name, load_config("rules"), clips)


if __name__ == "__main__":
    main()
