"""Score the default preset on the singers that training held back. This is what thresholds are chosen on.

    python -m tools.training.held_back DATA/fit [--set trigger.confidence=0.6,0.7 ...]

Each --set tries its values one at a time, with all else as in the preset. The notes of MIR-1K and
`nursery` are the teacher's. With --without pjs, for a network that was trained so,
all of that set is scored.
"""

import argparse
import ast
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr

import intona
from intona.analysis.network.features import RATE_HZ
from intona.apps.evaluation import mean_scores
from intona.apps.evaluation.clips import Clip as Labels
from intona.apps.evaluation.labels import Contour, Notes
from intona.apps.evaluation.scoring import score_clip
from tools.training import corpus, effects, label
from tools.training.cache import Cache
from tools.training.run import Run

Take = tuple[np.ndarray, Labels]
FIGURES = ("live_F60", "live_F150", "live_precision", "COn", "COnP", "COnPOff", "rpa", "overall")


def _labels(clip: corpus.Clip) -> Labels:
    midi = clip.midi[::2]  # the frames that the labellers saw
    contour = Contour(np.arange(len(midi)) * 2 * corpus.HOP_S, corpus.to_hz(midi))
    return Labels(notes=Notes.of(corpus.carried_on(clip)), contour=contour)


def _detuned(clip: corpus.Clip, semitones: float) -> Take:
    speed = 2 ** (semitones / 12)
    notes = corpus.carried_on(clip) / [speed, speed, 1] + [0, 0, semitones]
    return soxr.resample(clip.audio, RATE_HZ * speed, RATE_HZ), Labels(notes=Notes.of(notes))


def _beside(voice: np.ndarray, other: np.ndarray, level_db: float) -> np.ndarray:
    other = np.resize(other, len(voice))
    return voice + other * (10 ** (level_db / 20) * voice.std() / other.std())


def held_back_sets(held: corpus.Corpus) -> dict[str, list[Take]]:
    rng = np.random.default_rng(0)
    ssvd, pjs, mir1k, nursery = (held.voices[name] for name in ("ssvd", "pjs", "mir1k", "nursery"))
    in_rooms = (_detuned(clip, -0.3) for clip in ssvd[::2])
    return {
        "ssvd": [_detuned(clip, 0) for clip in ssvd],
        "room": [
            (_beside(effects.colour(rng, audio, 1), held.noise[n % len(held.noise)], -10), labels)
            for n, (audio, labels) in enumerate(in_rooms)
        ],
        # Twice: whether a key is right depends much on where the singer happens to lie between two.
        "pjs": [_detuned(clip, semitones) for semitones in (0, 0.4) for clip in pjs],
        "nursery": [(clip.audio, _labels(clip)) for clip in nursery[::2] if len(clip.notes)],
        "mir1k": [(clip.audio, _labels(clip)) for clip in mir1k[::4]],
        "band": [(_beside(clip.audio, clip.band, 0), _labels(clip)) for clip in mir1k[1::3]],
    }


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
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUES")
    parser.add_argument("--without", default="", metavar="SET")
    parser.add_argument("--runs", type=Path, default=Path("runs"))
    args = parser.parse_args()
    run = Run(args.fit, Cache(args.runs))
    fitted, held = corpus.load(args.fit, run.cache)
    held = label.with_labels(fitted.without(args.without), held, run)[1]
    if args.without:
        held.voices[args.without] += fitted.voices[args.without]
    sets = held_back_sets(held)
    print(*FIGURES)
    for name, overrides in trials(args.set):
        print(f"{name:30}", report(sets, intona.load_config(**overrides)), flush=True)


if __name__ == "__main__":
    main()
