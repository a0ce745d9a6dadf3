"""Rao and Rao's comparison (their table 4): one contour against two, on a voice beside a harmonium.

    python -m tools.benchmark.rao DATA [--printed] [--bad-input]

"either" is the raw pitch accuracy of whichever contour is right in each frame. "rpa" and "overall" are those
of the voice's contour; the paper names no voice, so there it is each clip's better contour.
"""

import argparse
from pathlib import Path

import mir_eval
import numpy as np

from intona import Config, load_config, transcribe
from intona.analysis.estimators.sinusoids import Sinusoids
from intona.analysis.estimators.submultiples import find_candidates
from intona.analysis.tracking.pair_scores import FORBIDDEN, fitted_weights, score_nodes
from intona.analysis.tracking.pair_terms import describe
from intona.analysis.tracking.pairs import Nodes, PairTracker, joined
from intona.apps.evaluation import mean_scores
from intona.apps.evaluation.labels import Scores
from intona.model.units import HOP_S, Frames, midi_to_hz, to_frames
from offline_ref import rao
from tools.benchmark.sutton import BAD_INPUT, print_header, print_row, score_hz
from tools.fit.evidence import analyse
from tools.fit.remix import Clip, labelled_clips

FIGURES = "either", "rpa", "overall"


def is_right(clip: Clip, f0_hz: Frames) -> Frames:
    """For each labelled frame that is sung, as mir_eval counts it."""
    time_s = np.arange(len(f0_hz)) * HOP_S
    sung, true_cents, _, cents = mir_eval.melody.to_cent_voicing(clip.time_s, clip.f0_hz, time_s, f0_hz)
    return (np.abs(cents - true_cents) < 50)[sung > 0]


def score_contours(clip: Clip, contours_hz: list[Frames]) -> Scores:
    """The first is the voice."""
    either = np.any([is_right(clip, each) for each in contours_hz], axis=0)
    return score_hz(clip, contours_hz[0]) | {"either": either.mean()}


def score_unnamed(clip: Clip, contours_hz: Frames) -> Scores:
    scores = score_contours(clip, sorted(contours_hz.T, key=lambda each: -is_right(clip, each).mean()))
    return {figure: scores[figure] for figure in ("either", "rpa")}


def score_preset(clip: Clip, config: Config) -> Scores:
    parts = transcribe(clip.samples, clip.rate, config).parts
    return score_contours(clip, [part.f0_hz for part in parts.values()])


def as_printed(clip: Clip) -> dict[str, Scores]:
    one, two = rao.track(clip.samples.astype(float), clip.rate)
    return {
        "as printed: one contour": score_unnamed(clip, one),
        "as printed: two contours": score_unnamed(clip, two),
        "as printed: two, switching corrected": score_unnamed(clip, rao.correct_switching(two)),
    }


def without_vote(clip: Clip, config: Config) -> dict[str, Scores]:
    pitch, pairs = config.pitch, config.pairs
    (sinusoids,) = analyse([Sinusoids(pairs)], clip.samples, clip.rate)
    terms = describe(sinusoids, find_candidates(sinusoids, pitch.min_hz, pitch.max_hz, pairs.candidates))
    scores = score_nodes(terms, fitted_weights(), pairs.voice_bias)

    def contours_hz(scores: Frames) -> Frames:
        tracker = PairTracker(pairs, scores.shape[1], [to_frames(pairs.settled_lag_s)], either_way=True)
        path = joined(*tracker.push(Nodes(terms.midi, scores)), *tracker.flush())
        return np.vectorize(midi_to_hz)(path.midi[:, 1:])

    # One contour: a pitch is scored as a voice, and as in the paper it never rests.
    alone = np.full_like(scores, FORBIDDEN)
    alone[:, 1:, 0] = scores[:, 1:, 0]
    return {
        "fitted: one contour": score_unnamed(clip, contours_hz(alone).max(axis=1, keepdims=True)),
        "fitted: two contours": score_unnamed(clip, contours_hz(scores)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--printed", action="store_true", help="add offline_ref's system (slow)")
    parser.add_argument("--bad-input", action="store_true", help="add the set detuned and at 8 kHz")
    args, configs = parser.parse_args(), {name: load_config(name) for name in ("rao", "dual")}
    clips = list(labelled_clips(args.data / "check" / "mir1k-reed"))
    tables = [
        (as_printed(clip) if args.printed else {})
        | without_vote(clip, configs["rao"])
        | {f"`{name}`": score_preset(clip, config) for name, config in configs.items()}
        for clip in clips
    ]
    print_header("mir1k-reed", list(FIGURES))
    for row in tables[0]:
        print_row(row, [mean_scores(table[row] for table in tables)], FIGURES)
    if args.bad_input:
        print_header("mir1k-reed", [f"`{name}` {figure}" for name in configs for figure in FIGURES[1:]])
        for name in ("40 cents sharp", "40 cents flat", "at 8 kHz"):
            changed = [BAD_INPUT[name](clip) for clip in clips]
            means = [mean_scores(score_preset(clip, each) for clip in changed) for each in configs.values()]
            print_row(name, means, FIGURES[1:])


if __name__ == "__main__":
    main()
