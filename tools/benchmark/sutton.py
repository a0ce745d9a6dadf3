"""Sutton's comparison (his tables 4.2 and 4.4): each estimator alone, each with the HMM, and both with it.

    python -m tools.benchmark.sutton DATA [--printed] [--bad-input]

"pitch" is raw pitch accuracy as the paper has it, from a run in which the HMM may not rest. "rpa" and
"overall" are those of the contour as the preset gives it, in which a rest is a wrong pitch.
"""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import soxr

from intona import Config, load_config, transcribe
from intona.analysis.estimators.estimator import build_estimator
from intona.analysis.notes.onsets import Meter
from intona.analysis.notes.voicing import LevelVoicing
from intona.analysis.tracking.evidence import load_evidence
from intona.analysis.tracking.hmm import Tracker
from intona.apps.evaluation import mean_scores
from intona.apps.evaluation.contours import score_contour
from intona.apps.evaluation.labels import Contour, Scores
from intona.model.units import HOP_S, Frames, midi_to_hz
from offline_ref import sutton
from tools.fit.evidence import analyse, true_midi
from tools.fit.remix import Clip, detuned, labelled_clips
from tools.fit.sutton import band_clips

SETS = ("adc2004", "mir1k-0db")


def score_hz(clip: Clip, f0_hz: Frames) -> Scores:
    return score_contour(Contour(clip.time_s, clip.f0_hz), Contour(np.arange(len(f0_hz)) * HOP_S, f0_hz))


def score_midi(clip: Clip, midi: Frames) -> Scores:
    return score_hz(clip, np.array([midi_to_hz(each) for each in midi]))


def print_row(name: str, means: Iterable[Scores], figures: Iterable[str]) -> None:
    cells = [f"{each[figure]:.3f}" if figure in each else "" for each in means for figure in figures]
    print("|", " | ".join([name, *cells]), "|", flush=True)


def print_header(title: str, columns: list[str]) -> None:
    print(f"\n| {title} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")


def with_hmm(clip: Clip, config: Config, levels: Frames, rows: dict[str, Frames]) -> Scores:
    candidates = np.concatenate(list(rows.values()), axis=1)
    evidence = load_evidence([(name, each.shape[1]) for name, each in rows.items()], config.hmm.agreement)

    def decoded(voicing: Frames) -> Scores:
        tracker = Tracker(config.hmm, evidence)
        return score_midi(
            clip, np.concatenate((tracker.push(candidates, voicing)[1], tracker.flush()[1]))[:, 0]
        )

    voicing = LevelVoicing(config.voicing).push(levels, candidates)
    return decoded(voicing) | {"pitch": decoded(np.ones(len(candidates)))["rpa"]}


def ablation(clip: Clip, config: Config) -> dict[str, Scores]:
    names = config.pitch.estimators
    estimators = [build_estimator(name, config, clip.rate) for name in names]
    levels, *found = analyse([Meter(), *estimators], clip.samples, clip.rate)
    rows = dict(zip(names, found, strict=True))
    table = {name: {"pitch": score_midi(clip, rows[name][:, 0, 0])["rpa"]} for name in names}
    truth = true_midi(clip, len(levels))
    is_right = np.any([abs(each[:, 0, 0] - truth) < 0.5 for each in found], axis=0)
    table["whichever is right"] = {"pitch": is_right[truth > 0].mean()}
    table |= {f"{name} + HMM": with_hmm(clip, config, levels, {name: rows[name]}) for name in names}
    return table | {"both + HMM": with_hmm(clip, config, levels, rows)}


def as_printed(data: Path) -> Callable[[Clip], Scores]:
    clips = band_clips(data / "fit", 10)
    found = [sutton.estimates(clip.samples, clip.rate) for clip in clips]
    truth = [true_midi(clip, len(each)) for clip, each in zip(clips, found, strict=True)]
    log_p = sutton.histograms(np.concatenate(found), np.concatenate(truth))
    return lambda clip: score_midi(clip, sutton.transcribe(clip.samples, clip.rate, log_p))


def resampled(clip: Clip, rate: int) -> Clip:
    return clip._replace(samples=soxr.resample(clip.samples, clip.rate, rate), rate=rate)


BAD_INPUT: dict[str, Callable[[Clip], Clip]] = {
    "as it is": lambda clip: clip,
    "40 cents sharp": lambda clip: detuned(clip, 40),
    "40 cents flat": lambda clip: detuned(clip, -40),
    "at 16 kHz": lambda clip: resampled(clip, 16000),
    "at 8 kHz": lambda clip: resampled(clip, 8000),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--printed", action="store_true", help="add offline_ref's whole system (slow)")
    parser.add_argument("--bad-input", action="store_true", help="add adc2004 detuned and at low rates")
    args, config = parser.parse_args(), load_config("sutton")
    sets = [list(labelled_clips(args.data / "check" / name)) for name in SETS]
    figures = "pitch", "rpa", "overall"
    tables = [[ablation(clip, config) for clip in clips] for clips in sets]
    print_header("", [f"{name} {figure}" for name in SETS for figure in figures])
    for row in tables[0][0]:
        print_row(row, [mean_scores(table[row] for table in each) for each in tables], figures)
    if args.printed:
        score = as_printed(args.data)
        print_row("both + HMM, as printed", [mean_scores(map(score, clips)) for clips in sets], figures)
    if args.bad_input:
        configs = {"sutton": config, "solo": load_config()}
        print_header(SETS[0], [f"`{name}` {figure}" for name in configs for figure in figures[1:]])
        for name, change in BAD_INPUT.items():
            changed = [change(clip) for clip in sets[0]]
            means = [
                mean_scores(
                    score_hz(clip, transcribe(clip.samples, clip.rate, each).f0_hz) for clip in changed
                )
                for each in configs.values()
            ]
            print_row(name, means, figures[1:])


if __name__ == "__main__":
    main()
