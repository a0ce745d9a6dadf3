"""Score a preset on the singers that training held back. This is what thresholds are chosen on.

    python -m tools.training.held_back DATA/fit solo [--set trigger.confidence=0.6,0.7 ...]

Each --set tries its values one at a time, with all else as in the preset.
"""

import argparse
import ast
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import soxr

import intona
from intona.analysis.network.estimator import Ear
from intona.analysis.network.features import RATE_HZ
from intona.apps.evaluation import mean_scores
from intona.apps.evaluation.clips import Clip as Labels
from intona.apps.evaluation.labels import Contour, Notes
from intona.apps.evaluation.scoring import score_clip
from tools.training import corpus, scenes, synthesis

Take = tuple[np.ndarray, Labels]
FIGURES = (
    "live_F60",
    "live_F150",
    "live_precision",
    "live_delay_ms",
    "COn",
    "COnP",
    "COnPOff",
    "rpa",
    "overall",
)


def _notes(clip: corpus.Clip) -> Labels:
    return Labels(notes=Notes.of(clip.notes))


def _contour(clip: corpus.Clip) -> Labels:
    midi = clip.midi[::2]  # the frames that the labellers saw
    return Labels(
        contour=Contour(np.arange(len(midi)) * 2 * corpus.HOP_S, 440 * 2 ** ((midi - 69) / 12) * (midi > 0))
    )


def _detuned(clip: corpus.Clip, semitones: float) -> Take:
    speed = 2 ** (semitones / 12)
    notes = clip.notes / [speed, speed, 1] + [0, 0, semitones]
    return soxr.resample(clip.audio, RATE_HZ * speed, RATE_HZ), Labels(notes=Notes.of(notes))


def _beside(voice: np.ndarray, other: np.ndarray, level_db: float) -> np.ndarray:
    other = np.resize(other, len(voice))
    return voice + other * (10 ** (level_db / 20) * voice.std() / other.std())


def held_back_sets(held: corpus.Corpus, accompanied: bool) -> dict[str, list[Take]]:
    rng = np.random.default_rng(0)
    bands = [clip.band for clip in held.mir1k]
    if accompanied:
        return {
            "band": [(_beside(clip.audio, clip.band, 0), _contour(clip)) for clip in held.mir1k],
            "instrument": [
                (_beside(clip.audio, synthesis.instrument(rng), 0), _contour(clip))
                for clip in held.mir1k[::2]
            ],
            "ssvd-band": [
                (_beside(clip.audio, band, 0), _notes(clip))
                for clip, band in zip(held.ssvd[::2], bands[::5], strict=False)
            ],
        }
    # Each twice: whether a key is right depends much on where the singer happens to lie between two.
    takes = [_detuned(clip, semitones) for semitones in (0, 0.4) for clip in held.ssvd]
    rooms = [
        (_beside(scenes.colour(rng, audio, 1), held.noise[n % len(held.noise)], -10), labels)
        for n, (audio, labels) in enumerate(_detuned(clip, -0.3) for clip in held.ssvd)
    ]
    return {
        "ssvd": takes,
        "room": rooms,
        "mir1k": [(clip.audio, _contour(clip)) for clip in held.mir1k],
        "synthetic": [
            (clip.audio, _notes(clip)) for clip in (synthesis.voice(rng, True, 8) for _ in range(16))
        ],
    }


def hear_each_block_once() -> None:
    """The network's rows do not depend on the thresholds, so trying another one need not run it again."""
    push, heard = Ear.push, {}

    def remembering(self: Ear, samples: np.ndarray) -> np.ndarray:
        self.story = hash((getattr(self, "story", self._settings), samples.tobytes()))
        if self.story not in heard:
            for earlier in [*vars(self).pop("skipped", []), samples]:
                heard[self.story] = push(self, earlier)
        else:
            vars(self).setdefault("skipped", []).append(samples)
        return heard[self.story].copy()

    mock.patch.object(Ear, "push", remembering).start()


def report(sets: dict[str, list[Take]], config: intona.Config) -> str:
    parts = []
    for name, takes in sets.items():
        means = mean_scores(
            score_clip(truth, Labels.of(intona.transcribe(audio, RATE_HZ, config))) for audio, truth in takes
        )
        parts.append(f"{name}: " + " ".join(f"{means[figure]:.3f}" for figure in FIGURES if figure in means))
    return " | ".join(parts)


def trials(settings: list[str]) -> Iterator[tuple[str, dict]]:
    yield "preset", {}
    for setting in settings:
        name, values = setting.split("=")
        section, key = name.split(".")
        for value in ast.literal_eval(f"[{values}]"):
            yield f"{name}={value}", {section: {key: value}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit", type=Path)
    parser.add_argument("preset")
    parser.add_argument("--config", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUES")
    parser.add_argument("--runs", type=Path, default=Path("runs"))
    args = parser.parse_args()
    accompanied = intona.load_config(args.preset, args.config).network.weights == "mix"
    sets = held_back_sets(corpus.load_cached(args.fit, args.runs)[1], accompanied)
    hear_each_block_once()
    print(*FIGURES)
    for name, overrides in trials(args.set):
        print(
            f"{name:30}", report(sets, intona.load_config(args.preset, args.config, **overrides)), flush=True
        )


if __name__ == "__main__":
    main()
