"""Fit the onset strength and the trigger's confidence of the rule-based presets.

    python -m tools.fit.rules DATA/fit

Both are logistic regressions, fitted on ssvd as it is and in a simulated room, and on synthetic singers.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import fftconvolve
from scipy.special import expit

from intona.analysis.engine import Engine
from intona.analysis.notes import fitted
from intona.analysis.notes.cues import FEATURES, TRENDS, CueRules
from intona.analysis.notes.onsets import Meter
from intona.config import load_config
from intona.dsp.singer import Voice, sing
from intona.model.events import Pitch
from intona.model.note import PartNote
from intona.model.units import ANALYSIS_RATE_HZ as RATE
from intona.model.units import HOP_S, Frames, Samples, hz_to_midi, nearest_key, to_frames
from tools.fit.evidence import analyse, in_noise, noises

Take = tuple[Samples, Frames]
"""Audio, and its notes as rows of onset, offset and MIDI number."""

SYLLABLES = ("a", "la", "la", "ma", "mi", "do", "re", "sa", "lu", "ta", "no", "ha")
ROOM_EVERY = 3
SYNTHETIC_TAKES = 40
EARLY_S, LATE_S, TAIL_S = 0.05, 0.15, 0.02
RIGHT_KEY_ST, FARTHEST_ST = 0.7, 2.0


def in_room(samples: Samples, noise: Samples, random: np.random.Generator) -> Samples:
    decay_s = random.uniform(0.2, 0.5)
    response = random.standard_normal(RATE // 2) * 10 ** (-3 * np.arange(RATE // 2) / RATE / decay_s)
    response *= random.uniform(0.4, 1) / np.linalg.norm(response)
    response[0] = 1
    return in_noise(fftconvolve(samples, response)[: len(samples)], noise, random.uniform(10, 20))


def recorded_takes(data: Path) -> Iterator[Take]:
    sounds, random = noises(data), np.random.default_rng(0)
    for index, path in enumerate(sorted((data / "ssvd").glob("*.flac"))):
        samples = soundfile.read(path, dtype="float32")[0]
        if index % ROOM_EVERY == 0:
            samples = in_room(samples, sounds[index % len(sounds)], random)
        yield samples, np.loadtxt(path.with_suffix(".notes.csv"), delimiter=",", skiprows=1)


def synthetic_takes() -> Iterator[Take]:
    """What sight-singers seldom do: long notes, wide vibrato, and the ends of the range."""
    random = np.random.default_rng(0)
    for seed in range(SYNTHETIC_TAKES):
        centre, time_s, notes = random.uniform(40, 80), 0.3, []
        while time_s < 10:
            offset_s = time_s + random.choice([0.3, 0.5, 1.5])
            notes.append(
                PartNote.at_pitch(time_s, offset_s, centre + random.integers(-4, 5), random.choice(SYLLABLES))
            )
            time_s = offset_s + (0.3 if random.random() < 0.3 else 0)
        voice = Voice(
            vibrato_cents=random.choice([0, 50, 110]),
            vibrato_hz=random.uniform(4.5, 7),
            vibrato_delay_s=0.3,
            scoop_cents=random.choice([0, 0, 150]),
            glide_s=0.06,
            breaths=True,
        )
        yield sing(notes, RATE, voice, seed), np.array([(n.onset_s, n.offset_s, n.midi) for n in notes])


def logistic_regression(features: Frames, wanted: Frames, ridge: float = 3.0) -> list[float]:
    """By Newton's method."""
    weights = np.zeros(features.shape[1])
    for _ in range(9):
        chance = expit(features @ weights.astype(features.dtype))
        curvature = (features.T * (chance * (1 - chance))) @ features + ridge * np.eye(len(weights))
        weights -= np.linalg.solve(curvature, (chance - wanted) @ features + ridge * weights)
    return weights.round(3).tolist()


def store(name: str, values: list[float]) -> None:
    table = json.loads(fitted.PATH.read_text()) | {name: values}
    lines = ",\n".join(f' "{key}": {json.dumps(row)}' for key, row in table.items())
    fitted.PATH.write_text(f"{{\n{lines}\n}}\n")
    fitted.fitted.cache_clear()


def fit_onset(takes: list[Take]) -> None:
    """Wanted: the frame of a labelled onset and the two after it. The frames around those are left out."""
    features, wanted = [], []
    for samples, notes in takes:
        (rows,) = analyse([Meter(with_features=True)], samples, RATE)
        labels = np.zeros(len(rows), np.float32)
        for label, first, last in ((np.nan, -2, 4), (1, 0, 2)):
            for onset_s in notes[:, 0]:
                labels[max(0, to_frames(onset_s) + first) : to_frames(onset_s) + last + 1] = label
        features.append(rows[~np.isnan(labels), 2:].astype(np.float32))
        wanted.append(labels[~np.isnan(labels)])
    store("onset", logistic_regression(np.concatenate(features), np.concatenate(wanted)))


def live_contour(samples: Samples) -> Frames:
    """Rows of what `CueRules.push` takes."""
    engine = Engine(load_config("rules"), RATE)
    pitches = [event for event in engine.push(samples) + engine.flush() if isinstance(event, Pitch)]
    (meter,) = analyse([Meter()], samples, RATE)
    return np.column_stack(([hz_to_midi(p.f0_hz) for p in pitches], [p.confidence for p in pitches], meter))


def fit_confidence(contours: list[tuple[Frames, Frames]]) -> None:
    """Wanted: the pitch of a note that is about to begin or has just begun, and whether its key is right."""
    features, wanted, trends, to_go = [], [], [], []
    for contour, notes in contours:
        rules = CueRules()
        latest = np.searchsorted(notes[:, 0], np.arange(len(contour)) * HOP_S + EARLY_S) - 1
        for frame, (row, (onset_s, offset_s, midi)) in enumerate(
            zip(contour.tolist(), notes[latest].tolist(), strict=True)
        ):
            cue = rules.push(*row)
            in_note = onset_s - EARLY_S <= frame * HOP_S <= offset_s - TAIL_S
            if cue.voiced and not (in_note and frame * HOP_S > onset_s + LATE_S):
                features.append(rules.terms[TRENDS:].copy())
                wanted.append(in_note and abs(nearest_key(cue.midi) - midi) <= RIGHT_KEY_ST)
                if in_note and rules.terms[:TRENDS].any() and abs(midi - row[0]) < FARTHEST_ST:
                    trends.append(rules.terms[:TRENDS].copy())
                    to_go.append(midi - row[0])
    store("trend", np.linalg.lstsq(trends, to_go)[0].round(3).tolist())
    store("confidence", logistic_regression(np.array(features), np.array(wanted)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    takes = [*recorded_takes(parser.parse_args().data), *synthetic_takes()]
    fit_onset(takes)
    contours = [(live_contour(samples), notes) for samples, notes in takes]
    # The confidence decides when a note counts as steady, which in turn moves the pitch that it judges.
    store("confidence", [0.0] * FEATURES)
    store("trend", [0.0] * TRENDS)
    for _ in range(3):
        fit_confidence(contours)


if __name__ == "__main__":
    main()
