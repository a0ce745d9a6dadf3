"""Score a preset on the singers that training held back. This is what thresholds are chosen on.

    python -m tools.training.held_back DATA/fit solo [--set trigger.confidence=0.6,0.7 ...]

Each --set tries its values one at a time, with all else as in the preset. The notes of `mir1k` are the
teacher's. With --without pjs, for a network that was trained so, all of that set is scored.
"""

import argparse
import ast
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import soxr

import intona
from intona.analysis.network.features import RATE_HZ
from intona.analysis.network.pitch_stage import PitchStage
from intona.apps.evaluation import mean_scores
from intona.apps.evaluation.clips import Clip as Labels
from intona.apps.evaluation.labels import Contour, Notes
from intona.apps.evaluation.scoring import score_clip
from tools.training import corpus, label, scenes, synthesis

Take = tuple[np.ndarray, Labels]
FIGURES = ("live_F60", "live_F150", "live_precision", "COn", "COnP", "COnPOff", "rpa", "overall")


def _contour(clip: corpus.Clip) -> Contour:
    midi = clip.midi[::2]  # the frames that the labellers saw
    return Contour(np.arange(len(midi)) * 2 * corpus.HOP_S, corpus.to_hz(midi))


def _detuned(clip: corpus.Clip, semitones: float) -> Take:
    speed = 2 ** (semitones / 12)
    notes = clip.notes / [speed, speed, 1] + [0, 0, semitones]
    return soxr.resample(clip.audio, RATE_HZ * speed, RATE_HZ), Labels(notes=Notes.of(notes))


def _beside(voice: np.ndarray, other: np.ndarray, level_db: float) -> np.ndarray:
    other = np.resize(other, len(voice))
    return voice + other * (10 ** (level_db / 20) * voice.std() / other.std())


def held_back_sets(held: corpus.Corpus, accompanied: bool) -> dict[str, list[Take]]:
    rng, ssvd, pjs, mir1k = (
        np.random.default_rng(0),
        *(held.voices[name] for name in ("ssvd", "pjs", "mir1k")),
    )
    if accompanied:
        tunes = (np.concatenate([synthesis.instrument(rng) for _ in range(6)]) for _ in mir1k)
        return {
            "band": [(_beside(c.audio, c.band, 0), Labels(contour=_contour(c))) for c in mir1k],
            "instrument": [
                (_beside(c.audio, next(tunes), 0), Labels(contour=_contour(c))) for c in mir1k[::3]
            ],
            "pjs-band": [
                (_beside(clip.audio, song.band, 0), Labels(notes=Notes.of(clip.notes)))
                for clip, song in zip(pjs, mir1k, strict=False)
            ],
        }
    in_rooms = (_detuned(clip, -0.3) for clip in ssvd[::2])
    return {
        "ssvd": [_detuned(clip, 0) for clip in ssvd],
        "room": [
            (_beside(scenes.colour(rng, audio, 1), held.noise[n % len(held.noise)], -10), labels)
            for n, (audio, labels) in enumerate(in_rooms)
        ],
        # Twice: whether a key is right depends much on where the singer happens to lie between two.
        "pjs": [_detuned(clip, semitones) for semitones in (0, 0.4) for clip in pjs],
        "mir1k": [(c.audio, Labels(notes=Notes.of(c.notes), contour=_contour(c))) for c in mir1k[::2]],
    }


def hear_each_block_once() -> None:
    """The pitch network does not depend on the thresholds, so trying another one need not run it again."""
    push, heard = PitchStage.push, {}

    def remembering(self: PitchStage, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.story = hash((getattr(self, "story", self._window_s), samples.tobytes()))
        if self.story not in heard:
            for earlier in [*vars(self).pop("skipped", []), samples]:
                self.steps = vars(self).get("steps_taken", 0)
                heard[self.story] = push(self, earlier)
                self.steps_taken = self.steps
        else:
            vars(self).setdefault("skipped", []).append(samples)
            self.steps += len(heard[self.story][0])
        return heard[self.story]

    mock.patch.object(PitchStage, "push", remembering).start()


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
    parser.add_argument("--without", metavar="SET")
    parser.add_argument("--runs", type=Path, default=Path("runs"))
    args = parser.parse_args()
    fitted, held = corpus.load_cached(args.fit, args.runs)
    if args.without:
        held.voices[args.without] += fitted.voices[args.without]
    accompanied = intona.load_config(args.preset, args.config).network.weights == "mix"
    sets = held_back_sets(label.with_labels(held, args.runs), accompanied)
    hear_each_block_once()
    print(*FIGURES)
    for name, overrides in trials(args.set):
        config = intona.load_config(args.preset, args.config, **overrides)
        print(f"{name:30}", report(sets, config), flush=True)


if __name__ == "__main__":
    main()
