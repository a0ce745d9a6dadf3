"""Fit the weights that score a pair of pitches, for the preset `rao`.

    python -m tools.fit.pairs DATA/fit

Each frame's nodes compete in a softmax, which is fitted to the labelled pair. The voices of mir1k-stems and
csd-stems are heard beside a synthetic harmonium, over a band, and alone; and there is noise without either.
"""

import argparse
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from intona.analysis import tracking
from intona.analysis.estimators.sinusoids import Sinusoids
from intona.analysis.estimators.submultiples import find_candidates
from intona.analysis.tracking.hmm import NEAR_ST
from intona.analysis.tracking.pair_scores import WEIGHTS_FILE, Weights, score_nodes
from intona.analysis.tracking.pair_terms import PAIR_TERMS, SINGLE_TERMS, Terms, describe
from intona.config import Config, load_config
from intona.model.units import HOP_S, Frames
from tools.fit.evidence import analyse, in_noise, noises, true_midi
from tools.fit.remix import Clip, detuned, fitting_stems, with_band, with_harmonium

FRAME_STEP = 11
RIDGE = 1e-4
ITERATIONS = 150


def scenes(data: Path) -> Iterator[Clip]:
    rng, sounds = np.random.default_rng(1), noises(data)
    for index, stems in enumerate(fitting_stems(data, 2)):
        if index % 3 == 0:  # the sets have few high voices
            stems = detuned(stems, rng.uniform(200, 700))
        if index % 7 == 0:
            yield with_band(stems, rng.uniform(0, 10))
        elif index % 7 == 1:
            voice = in_noise(stems.samples[:, 1], sounds[index % len(sounds)], rng.uniform(10, 40))
            yield stems._replace(samples=voice, other_midi=np.zeros(len(stems.time_s)))
        else:
            yield with_harmonium(stems, rng, rng.uniform(-8, 4))
    for noise in sounds:
        yield Clip("noise", noise[:160000], 16000, np.zeros(1), np.zeros(1), np.zeros(1))


def examples(clip: Clip, config: Config) -> list[NDArray]:
    """The terms of some frames, and last their right nodes. For a band, unlabelled, any pitch is right."""
    (sinusoids,) = analyse([Sinusoids(config.pairs)], clip.samples, clip.rate)
    frames = np.arange(0, len(sinusoids), FRAME_STEP)
    pitch, chosen = config.pitch, sinusoids[frames]
    terms = describe(chosen, find_candidates(chosen, pitch.min_hz, pitch.max_hz, config.pairs.candidates))
    voice = np.abs(terms.midi - true_midi(clip, len(sinusoids))[frames, None]) < NEAR_ST
    other = np.ones_like(voice)
    if clip.other_midi is not None:
        nearest = np.interp(frames * HOP_S, clip.time_s, np.arange(len(clip.time_s))).round().astype(int)
        other = np.abs(terms.midi - clip.other_midi[nearest, None]) < NEAR_ST
    allowed = score_nodes(terms, Weights.named({}, {}, {})) == 0
    right = voice[:, :, None] & other[:, None, :] & allowed
    return [array[right.any(axis=(1, 2))] for array in (*terms, right)]


def fit(clips: Iterable[Clip], config: Config) -> Weights:
    *arrays, right = map(np.concatenate, zip(*(examples(clip, config) for clip in clips), strict=True))
    terms, singles = Terms(*arrays), len(SINGLE_TERMS)

    def unpacked(flat: Frames) -> Weights:
        return Weights(*np.split(flat, [singles, 2 * singles]))

    def loss(flat: Frames) -> tuple[float, Frames]:
        scores = score_nodes(terms, unpacked(flat))
        odds = np.exp(np.maximum(scores - scores.max(axis=(1, 2), keepdims=True), -60))
        all_odds, right_odds = (each.sum(axis=(1, 2), keepdims=True) for each in (odds, odds * right))
        slope = odds * (1 / all_odds - right / right_odds) / len(odds)
        gradient = [np.tensordot(slope.sum(axis=axis), terms.single) for axis in (2, 1)]
        gradient.append(np.tensordot(slope, terms.pair, 3))
        value = np.log(all_odds / right_odds).mean()
        return value + RIDGE * flat @ flat, np.concatenate(gradient) + 2 * RIDGE * flat

    start = np.zeros(2 * singles + len(PAIR_TERMS))
    result = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": ITERATIONS, "maxcor": 50})
    print(f"{len(right)} frames, loss {result.fun:.3f}")
    return unpacked(result.x)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    weights = fit(scenes(parser.parse_args().data), load_config("rao"))
    tables = {
        field: dict(zip(names, values.round(3).tolist(), strict=True))
        for (field, values), names in zip(
            weights._asdict().items(), (SINGLE_TERMS, SINGLE_TERMS, PAIR_TERMS), strict=True
        )
    }
    (Path(tracking.__file__).parent / WEIGHTS_FILE).write_text(json.dumps(tables, indent=1) + "\n")


if __name__ == "__main__":
    main()
