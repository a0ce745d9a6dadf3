"""Train the teacher, and model-label the notes of the sets that have none.

    python -m tools.training.label DATA/fit [--without pjs]

The labels go into RUNS/labels as CSV: onset, offset, pitch, and the teacher's odds for the onset.
"""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import soxr
import torch
from scipy.signal import find_peaks

from intona.analysis.network import shape
from intona.analysis.network.features import RATE_HZ
from tools.training import corpus, examples, loop
from tools.training.corpus import HOP_S, Clip, Corpus
from tools.training.note_model import TEACHER_DELAY, Teacher, boundary_losses

UNLABELLED = ("mir1k", "gtsinger", "makam", "csd")
# For each set: the hours of scenes that are made, and its share in training.
LESSONS = {"ssvd": (2.5, 25), "spoken-words": (2.5, 40), "ssvd-words": (0.7, 12), "additive": (1, 6)}
LESSONS |= {"pjs": (1, 14), "pjs-words": (0.7, 10)}
STEPS, RATE, BATCH, FRAMES = 1500, 4e-3, 16, 200
SHIFTS_ST = (0, 1.7)  # the teacher hears each clip at these, and its odds are averaged
ONSET_ODDS, SURE_ODDS, DOUBTFUL_ODDS = 0.33, 0.5, 0.2
DOUBTFUL_TRUST = 0.4
_EARLIER = shape.NOTE_DELAY - TEACHER_DELAY


def teacher_losses(teacher: Teacher, table: torch.Tensor) -> torch.Tensor:
    logits = teacher(table[:, :-_EARLIER, : shape.NOTE_INPUTS])
    return boundary_losses(logits, table[:, _EARLIER:])[:, 8:-8].mean((0, 1))


@torch.no_grad()
def odds_of(teacher: Teacher, audio: np.ndarray, frames: int) -> np.ndarray:
    """(3, frames): an onset, an offset, a sounding note."""
    heard = []
    for speed in 2 ** (np.array(SHIFTS_ST) / 12):
        played = np.pad(soxr.resample(audio, RATE_HZ * speed, RATE_HZ), (0, RATE_HZ // 4))
        inputs = torch.from_numpy(examples.describe(played, "solo")[1]).to(loop.DEVICE)
        odds = teacher(inputs[None])[0].sigmoid().cpu().numpy()
        places = (np.arange(len(odds)) + shape.LIVE_DELAY - TEACHER_DELAY) * speed
        heard.append([np.interp(np.arange(frames), places, column) for column in odds.T])
    return np.mean(heard, axis=0)


def label(teacher: Teacher, clip: Clip) -> np.ndarray:
    """Rows of onset_s, offset_s, midi and odds. An onset too doubtful to start a note has no length."""
    onset, _, in_note = odds_of(teacher, clip.audio, len(clip.midi))
    peaks = find_peaks(onset, DOUBTFUL_ODDS, distance=7, prominence=0.1)[0]
    rows = [(peak * HOP_S, peak * HOP_S, 0, onset[peak]) for peak in peaks if onset[peak] < ONSET_ODDS]
    starts = {peak: onset[peak] for peak in peaks if onset[peak] >= ONSET_ODDS}
    for first, last in corpus.runs(in_note > 0.5):  # a voice that swells from nothing has no sharp onset
        if last - first >= 12 and not any(-5 < start - first < 9 for start in starts):
            starts[first] = ONSET_ODDS
    edges = [*sorted(starts), len(onset)]
    for first, following in pairwise(edges):
        last = first + 3 + np.argmax(np.append(in_note[first + 3 : following], 0) < 0.5)
        sung = clip.midi[first:last][clip.midi[first:last] > 0]
        is_note = len(sung) >= max(5, (last - first) / 2)
        end = min(last, following) if is_note else first
        rows.append(
            (first * HOP_S, end * HOP_S, corpus.note_pitch(sung) if is_note else 0, starts[first] * is_note)
        )
    return np.array(sorted(rows)).reshape(-1, 4)


def _with_labels(clip: Clip, path: Path) -> Clip:
    rows, trust = np.loadtxt(path, delimiter=",", ndmin=2).reshape(-1, 4), np.ones(len(clip.midi))
    for onset_s, offset_s, midi, odds in rows:
        first, last = round(onset_s / HOP_S), round(offset_s / HOP_S)
        if odds < SURE_ODDS:
            trust[max(first - 4, 0) : first + 16] = DOUBTFUL_TRUST
        if midi and np.median(abs(clip.midi[first:last] - midi)) > 0.9:  # a slide, or two notes as one
            trust[first:last] = DOUBTFUL_TRUST / 2
    return replace(clip, notes=rows[rows[:, 2] > 0, :3], notes_trust=trust)


def with_labels(clips: Corpus, runs: Path) -> Corpus:
    labelled = {
        name: [_with_labels(clip, runs / "labels" / f"{clip.name}.csv") for clip in clips.voices[name]]
        for name in UNLABELLED
        if name in clips.voices
    }
    return replace(clips, voices=clips.voices | labelled)


def main() -> None:
    parser = loop.options(__doc__)
    parser.add_argument("--without", default="", metavar="SET", help="leave a set out whole")
    args = parser.parse_args()
    loop.prepare_process(args.seed)
    fitted, held = corpus.load_cached(args.fit, args.runs)
    rng, teacher = np.random.default_rng(args.seed), Teacher().to(loop.DEVICE)
    lessons = examples.Examples(fitted.without(args.without), args.fit, args.runs)
    sets = [
        (lessons.of(name, hours), share)
        for name, (hours, share) in LESSONS.items()
        if name.removesuffix("-words") != args.without
    ]
    checks = examples.Examples(held, args.fit, args.runs)
    validation = [
        examples.draw(rng, [(checks.of(name, 0.2, "-held"), 1)], 64, 600)[0] for name in ("ssvd", "pjs")
    ]
    loop.optimise(
        teacher,
        lambda: teacher_losses(teacher, examples.draw(rng, sets, BATCH, FRAMES + _EARLIER)[0]),
        lambda: torch.cat([teacher_losses(teacher, table) for table in validation]),
        args.steps or STEPS,
        RATE,
        args.runs / "teacher.pt",
    )
    teacher.eval()
    (args.runs / "labels").mkdir(exist_ok=True)
    for name in UNLABELLED:
        for clip in fitted.voices[name] + held.voices.get(name, []):
            np.savetxt(args.runs / "labels" / f"{clip.name}.csv", label(teacher, clip), "%.3f", ",")


if __name__ == "__main__":
    main()
