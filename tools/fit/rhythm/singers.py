"""Measures on real singers what the notation must allow for: scatter, rubato, haste, splits and talk.

It also counts the intervals of melodies, by which a doubtful pitch is decided.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from intona import transcribe
from intona.dsp.kernel import kernel
from intona.model.note import PartNote
from intona.model.piece import Piece
from intona.model.take import Take
from intona.notation import talk, tempo_filter, timing
from intona.notation.evidence import gather_evidence
from intona.notation.rhythm import find_rhythm
from intona.notation.settings import NotationSettings
from intona.notation.splits import split_features
from intona.notation.tempo_filter import PAUSE, Clock, Timing
from tools.fit.rhythm.intervals import interval_chances
from tools.fit.rhythm.melodies import read_melodies
from tools.fit.rhythm.nursery import EXTRA, aligned_takes

NEAR_S = 0.1
LEAST_WAIT_S = 0.5
SUNG_CLIPS = 25
FITTED = (
    "spread_s",
    "phase_wander_s",
    "tempo_wander",
    "new_tempo_chance",
    "pause_chance",
    "pause_chance_after_breath",
)


def measure_singers(data: Path) -> timing.Measured:
    """The rubato is found by reading the rhythm with the present figures, so each run is one step of EM."""
    clicked = [_against_score(path) for path in sorted((data / "pjs").glob("*.flac"))]
    alone = [_against_labels(path) for path in sorted((data / "ssvd").glob("*.flac"))]
    labelled = [(notes, np.isnan(errors_s)) for notes, errors_s in clicked + alone]
    from_memory = list(aligned_takes(data / "nursery"))
    labelled += [(take.first.notes, indices == EXTRA) for take, _, indices in from_memory]
    features = np.concatenate([split_features(notes) for notes, _ in labelled])
    split_weights = _logistic(features, np.concatenate([is_extra for _, is_extra in labelled]), 1.0)

    errors_s = np.concatenate([errors_s for _, errors_s in clicked])
    is_real = np.isfinite(errors_s)
    lags = np.concatenate([timing.lag_features(*_times_s(notes)) for notes, _ in clicked])[is_real]
    lags = np.column_stack([lags, np.ones(len(lags))])
    lag_weights_s = np.linalg.lstsq(lags, errors_s[is_real])[0]
    quartiles_s = np.percentile(errors_s[is_real] - lags @ lag_weights_s, (25, 75))
    timings = dict(timing.measured().timings)
    timings["click"] = timings["click"] | {"spread_s": round(np.ptp(quartiles_s).item() / 1.349, 4)}
    timings["untrained"] = _untrained([notes for notes, _ in alone])
    haste = _haste(from_memory)
    timings |= {name: timings[name] | haste for name in ("untrained", "free")}
    weights = (split_weights.round(3), lag_weights_s[:-1].round(4), _talk_weights(data).round(3))
    return timing.Measured(timings, *(each.tolist() for each in (*weights, _intervals(data).round(5))))


def talk_clips(data: Path) -> tuple[list[Path], list[Path]]:
    """Speech to fit on, and speech that is held back for the benchmark."""
    clips = sorted(path for path in (data / "gtsinger").glob("*.opus") if "speech" in path.name.lower())
    return [clip for index, clip in enumerate(clips) if index % 3], clips[::3]


def _intervals(data: Path) -> np.ndarray:
    """Art songs and pop songs count alike."""
    art = (melody.keys for path in sorted((data / "lieder").glob("*.mxl")) for melody in read_melodies(path))
    pop = (
        np.loadtxt(path, delimiter=",", skiprows=1)[:, 2]
        for path in sorted((data / "pop-notes").glob("*.csv"))
    )
    return (interval_chances(art) + interval_chances(pop)) / 2


def _times_s(notes: Sequence[PartNote]) -> np.ndarray:
    return np.array([(note.onset_s, note.offset_s) for note in notes]).T


def _against_score(path: Path) -> tuple[list[PartNote], np.ndarray]:
    notes, melody = transcribe(path).take.first.notes, next(read_melodies(path.with_suffix(".musicxml")))
    apart_s = _times_s(notes)[0, :, None] - melody.onsets * 60 / melody.quarters_per_minute
    shift_s = max(np.arange(-2, 6, 0.005), key=lambda s: np.exp(-0.5 * ((apart_s - s) / 0.03) ** 2).sum())
    return notes, _errors(apart_s - shift_s)


def _against_labels(path: Path) -> tuple[list[PartNote], np.ndarray]:
    notes = transcribe(path).take.first.notes
    labels = np.loadtxt(path.with_suffix(".notes.csv"), delimiter=",", skiprows=1)
    return notes, _errors(_times_s(notes)[0, :, None] - labels[:, 0])


def _errors(apart_s: np.ndarray) -> np.ndarray:
    """From shape (heard, true): how late each heard onset is, or NaN if it is no true one's nearest."""
    heard, nearest = np.arange(len(apart_s)), np.abs(apart_s).argmin(axis=1)
    errors_s = apart_s[heard, nearest]
    return np.where(
        (np.abs(apart_s).argmin(axis=0)[nearest] == heard) & (np.abs(errors_s) < NEAR_S), errors_s, np.nan
    )


def _logistic(features: np.ndarray, is_true: np.ndarray, ridge: float) -> np.ndarray:
    def cost(weights: np.ndarray) -> float:
        odds = features @ weights
        return (np.logaddexp(0, odds) - is_true * odds).sum() + 0.5 * ridge * weights @ weights

    return minimize(cost, np.zeros(features.shape[1])).x


def _talk_weights(data: Path) -> np.ndarray:
    spoken = [row for clip in talk_clips(data)[0] for row in _phrases(clip)]
    folders = (("gtsinger", "*[cC]ontrol*"), ("pjs", "*.flac"), ("mir1k-more", "*.voice.opus"))
    clips = [sorted((data / folder).glob(pattern)) for folder, pattern in folders]
    sung = [
        row for each in clips for clip in each[:: max(len(each) // SUNG_CLIPS, 1)] for row in _phrases(clip)
    ]
    return _logistic(np.array(spoken + sung), np.arange(len(spoken + sung)) < len(spoken), 0.02)


def _phrases(path: Path) -> Iterator[np.ndarray]:
    part = transcribe(path).take.first
    for first, end in pairwise(talk.phrase_edges(part.notes)):
        if end - first > 1:
            yield talk.talk_features(part.notes[first:end], part.contour)


def _haste(aligned: Sequence[tuple[Take, Piece, np.ndarray]]) -> dict[str, float]:
    """Long steps of known tunes, against the tempo of the take's short ones."""
    shares = []
    for take, tune, indices in aligned:
        sung_s = np.diff(_times_s(take.first.notes)[0, indices != EXTRA])
        due_s = np.diff(_times_s(tune.all_parts[0].notes)[0, indices[indices != EXTRA]])
        is_short = due_s < 1.6 * np.median(due_s)
        due_s *= sung_s[is_short].sum() / due_s[is_short].sum()
        waits_s = np.array([*map(tempo_filter.wait_s, due_s)])
        is_long = ~is_short & (waits_s > LEAST_WAIT_S)
        shares += ((due_s - sung_s)[is_long] / waits_s[is_long]).tolist()
    low, high = np.percentile(shares, (16, 84)).tolist()
    return {"haste": round((low + high) / 2, 3), "haste_spread": round((high - low) / 2, 3)}


def _untrained(clips: Sequence[list[PartNote]]) -> dict[str, float]:
    """The timing under which the clips, as they are now read, are likeliest."""
    present, paths = timing.measured().timings["untrained"], []
    for notes in clips:
        evidence, _ = gather_evidence([notes], is_heard=True)
        rhythm = find_rhythm(evidence, NotationSettings())[0]
        onsets = (np.diff(rhythm.ticks), evidence.times_s[rhythm.onsets], evidence.breaths[rhythm.onsets])
        paths.append((*onsets, rhythm.tempo_map.usual_tick_s))

    def changed(logs: np.ndarray) -> dict[str, float]:
        return present | {
            name: present[name] * float(np.exp(log)) for name, log in zip(FITTED, logs, strict=True)
        }

    def cost(logs: np.ndarray) -> float:
        return sum(_path_cost(Timing(**changed(logs)), *path) for path in paths) + logs @ logs

    best = minimize(cost, np.zeros(len(FITTED)), method="Powell", options={"xtol": 0.02, "ftol": 1e-3})
    return {name: round(value, 4) for name, value in changed(best.x).items()}


@kernel
def _path_cost(
    kind_of_timing: Timing, steps: np.ndarray, times_s: np.ndarray, breaths: np.ndarray, tick_s: float
) -> float:
    """Minus the log likelihood of the onsets. The filter goes on from the likeliest kind of each."""
    clock, total = Clock(times_s[0], tick_s, 0.03**2, 0.0, (0.05 * tick_s) ** 2, tick_s), 0.0
    for index in range(1, len(times_s)):
        density, best, elapsed_s, before = 1e-12, -1.0, times_s[index] - clock.time_s, clock
        for kind in range(PAUSE + 1):
            ahead, variance = tempo_filter.predict(before, kind_of_timing, kind, float(steps[index - 1]))
            chance = max(tempo_filter.kind_chance(kind_of_timing, kind, breaths[index]), 0.0)
            chance *= np.exp(-tempo_filter.timing_cost(times_s[index] - ahead.time_s, variance, kind))
            density += chance
            if chance > best:
                best, clock = (
                    chance,
                    tempo_filter.correct(ahead, kind_of_timing, variance, times_s[index], elapsed_s),
                )
        total -= np.log(density)
    return total
