"""Trains the teacher, which then model-labels the notes of the sets that have none."""

import functools
import sys
from dataclasses import replace
from itertools import pairwise

import mido
import mir_eval
import numpy as np
import torch
from scipy.signal import find_peaks

from tools.training import corpus, loop, scenes, targets, teacher
from tools.training.cache import digest
from tools.training.corpus import HOP_S, Clip, Corpus
from tools.training.run import Run, seeded
from tools.training.teacher import Ears, Heard, Teacher
from tools.training.words import with_words

# For each set: the minutes of scenes that are made, and its share in training. The first round leaves PJS
# out, so that its figure there shows how the teacher does on a strange singer.
FIRST_ROUND = {"ssvd": (45, 30), "spoken-words": (50, 42), "ssvd-words": (12, 10), "plain": (12, 7)}
SECOND_ROUND = {"pjs": (25, 30), "pjs-words": (15, 10)}
# The second round also learns from the first one's labels, where it was sure.
UNLABELLED = {"mir1k": 22, "nursery": 16, "actors": 10, "gtsinger": 10, "makam": 3, "csd": 1}
STEPS, RATES, BATCH, ROWS = (700, 700), (4e-3, 3e-3), 16, 150
ONSET_ODDS, SURE_ODDS, DOUBTFUL_ODDS = 0.33, 0.5, 0.2
DOUBTFUL_TRUST = 0.4
ACTORS_SYLLABLES = 7

Lesson = tuple[Heard, np.ndarray]


def find_notes(odds: np.ndarray, midi: np.ndarray, syllables: int = 0) -> np.ndarray:
    """Rows of onset_s, offset_s, midi and odds. An onset too doubtful to start a note has no length."""
    onset, _, in_note = odds
    peaks = find_peaks(onset, DOUBTFUL_ODDS / (3 if syllables else 1), distance=7, prominence=0.05)[0]
    chances = onset[peaks]
    if len(peaks) >= syllables > 0:  # the words are known
        is_among = chances >= np.sort(chances)[-syllables]
        chances = np.where(is_among, np.maximum(chances, SURE_ODDS), chances / 2)
    starts = {peak: chance for peak, chance in zip(peaks, chances, strict=True) if chance >= ONSET_ODDS}
    doubts = peaks[(chances >= DOUBTFUL_ODDS) & (chances < ONSET_ODDS)]
    rows = [(peak * HOP_S, peak * HOP_S, 0, DOUBTFUL_ODDS) for peak in doubts]
    for first, last in corpus.runs(in_note > 0.5):  # a voice that swells from nothing has no sharp onset
        if last - first >= 12 and not any(-5 < start - first < 9 for start in starts):
            starts[first] = ONSET_ODDS
    for first, following in pairwise([*sorted(starts), len(onset)]):
        last = first + 3 + np.argmax(np.append(in_note[first + 3 : following], 0) < 0.5)
        sung = midi[first:last][midi[first:last] > 0]
        is_note = len(sung) >= max(5, (last - first) / 2)
        end = min(last, following) if is_note else first
        rows.append(
            (first * HOP_S, end * HOP_S, corpus.note_pitch(sung) if is_note else 0, starts[first] * is_note)
        )
    return np.array(sorted(rows)).reshape(-1, 4)


def _labelled(clip: Clip, rows: np.ndarray) -> Clip:
    trust = np.ones(len(clip.midi))
    for onset_s, offset_s, midi, odds in rows:
        first, last = round(onset_s / HOP_S), round(offset_s / HOP_S)
        if odds < SURE_ODDS:
            trust[max(first - 4, 0) : first + 16] = DOUBTFUL_TRUST
        if midi and np.median(abs(clip.midi[first:last] - midi)) > 0.9:  # a slide, or two notes as one
            trust[first:last] = DOUBTFUL_TRUST / 2
    return replace(clip, notes=rows[rows[:, 2] > 0, :3], notes_trust=trust)


def tune_errors(midi: np.ndarray, tune: np.ndarray) -> tuple[int, int]:
    """How many notes are extra and how many are missing, against the start of the tune in its best key."""
    best = (np.inf, 0, 0)
    for shift in np.median(midi) - np.median(tune[: len(midi)]) + np.arange(-2, 2.1, 0.5):
        row = [(float(n), 0, n) for n in range(len(tune) + 1)]
        for sung in midi:
            above, row = row, [(row[0][0] + 1, row[0][1] + 1, 0)]
            for n, key in enumerate(tune):
                (cost, extra, missing), up, left = above[n], above[n + 1], row[n]
                matched = (cost + min(abs(sung - key - shift) / 2, 1.5), extra, missing)
                row.append(min(matched, (up[0] + 1, up[1] + 1, up[2]), (left[0] + 1, left[1], left[2] + 1)))
        best = min(best, *row)
    return best[1:]


def _checked_by_tune(clips: list[Clip], run: Run) -> list[Clip]:
    """A clip counts for less, the further its labels are from the tune that was meant."""
    checked, totals = [], np.zeros(3)
    for clip in clips:
        tune = mido.MidiFile(run.fit / "nursery" / f"{clip.name.partition('-')[2]}.mid")
        keys = np.array([each.note for each in tune if each.type == "note_on" and each.velocity])
        errors = tune_errors(clip.notes[:, 2], keys[: len(clip.notes) + 6]) if len(clip.notes) else (0, 9)
        totals += (*errors, len(clip.notes))
        checked.append(replace(clip, notes_trust=clip.notes_trust * max(1 - 0.2 * sum(errors), 0.2)))
    print(f"nursery: {totals[0]:.0f} notes too many and {totals[1]:.0f} too few, of {totals[2]:.0f}")
    return checked


def _lesson(clip: Clip, heard: Heard) -> Lesson:
    frames = 2 * len(heard.speech)
    wanted = targets.boundaries(clip.notes, np.arange(frames) * HOP_S)
    return heard, np.column_stack([*wanted, clip.notes_trust[:frames]]).astype(np.float16)


def _losses(model: Teacher, sets: list[tuple[list[Lesson], float]], rng: np.random.Generator) -> torch.Tensor:
    shares, batch = np.array([share for _, share in sets]), []
    while len(batch) < BATCH:
        lessons = sets[rng.choice(len(sets), p=shares / shares.sum())][0]
        (speech, sound), wanted = lessons[rng.integers(len(lessons))]
        if (last := len(speech) - ROWS) >= 0:
            at = rng.integers(last + 1)
            batch.append((speech[at:][:ROWS], sound[at:][:ROWS], wanted[2 * at :][: 2 * ROWS]))
    speech, sound, wanted = (loop.to_tensor(np.stack(part)) for part in zip(*batch, strict=True))
    return targets.boundary_losses(model(speech, sound), wanted[..., :3], wanted[..., 3])[:, 8:-8].mean(
        (0, 1)
    )


def _right_notes(model: Teacher, clips: list[tuple[Clip, Heard]]) -> float:
    """mir_eval's F-measure of onset and pitch."""
    scores = []
    for clip, heard in clips:
        found = find_notes(model.odds(heard), clip.midi)
        both = (clip.notes, found[found[:, 2] > 0])
        notes = [each for rows in both for each in (rows[:, :2], corpus.to_hz(rows[:, 2]))]
        scores.append(mir_eval.transcription.precision_recall_f1_overlap(*notes, offset_ratio=None)[2])
    return float(np.mean(scores))


def _label(fitted: Corpus, held: Corpus, run: Run, checkpoint: str) -> dict[str, np.ndarray]:
    ears, rng, model = functools.cache(Ears), seeded("teacher"), Teacher().to(loop.DEVICE)
    taught = with_words(fitted, run, "spoken-words", "ssvd-words", "pjs-words")

    def made(name: str, minutes: float) -> list[Lesson]:
        draws, lessons = scenes.Scenes(taught, seeded(name), band_odds=0), []
        while sum(len(wanted) for _, wanted in lessons) * HOP_S < 60 * minutes * run.size:
            scene = draws.draw(name, 1000, 100)
            lessons.append(_lesson(scene, ears().hear(scene)))
        return lessons

    def prepared(lessons: dict[str, tuple[float, float]]) -> list[tuple[list[Lesson], float]]:
        sources = taught.digest, teacher, scenes, *scenes.MODULES
        return [
            (
                run.cache.get(f"teacher-{name}", functools.partial(made, name, minutes), minutes, *sources),
                share,
            )
            for name, (minutes, share) in lessons.items()
            if name in scenes.kinds(taught)
        ]

    def heard(part: Corpus, name: str) -> list[tuple[Clip, Heard]]:
        clips = part.voices.get(name, [])
        rows = run.cache.get(f"heard-{name}", lambda: [ears().hear(c) for c in clips], part.digest, teacher)
        return list(zip(clips, rows, strict=True))

    def found(name: str, clip: Clip, rows: Heard) -> np.ndarray:
        return find_notes(model.odds(rows), clip.midi, ACTORS_SYLLABLES * (name == "actors"))

    sets, checks = prepared(FIRST_ROUND), {name: heard(held, name) for name in ("ssvd", "pjs")}

    def report() -> str:
        return ", ".join(
            f"{name} {_right_notes(model, clips):.3f}" for name, clips in checks.items() if clips
        )

    def train(number: int) -> None:
        steps, path = run.scaled(STEPS[number]), run.cache.path(f"teacher{number + 1}", checkpoint)
        loop.optimise(model, lambda: _losses(model, sets, rng), report, steps, RATES[number], path)

    train(0)
    sets += prepared(SECOND_ROUND)
    for name, share in UNLABELLED.items():
        clips = heard(fitted, name)
        labelled = [_labelled(clip, found(name, clip, rows)) for clip, rows in clips]
        labelled = _checked_by_tune(labelled, run) if name == "nursery" else labelled
        sure = (replace(clip, notes_trust=clip.notes_trust**3) for clip in labelled)
        sets += [([_lesson(clip, rows) for clip, (_, rows) in zip(sure, clips, strict=True)], share)] * bool(
            clips
        )
    train(1)
    sets.clear()
    return {
        clip.name: found(name, clip, rows)
        for part in (fitted, held)
        for name in UNLABELLED
        for clip, rows in heard(part, name)
    }


def with_labels(fitted: Corpus, held: Corpus, run: Run) -> tuple[Corpus, Corpus]:
    source = digest(fitted.digest, run.size, sys.modules[__name__], teacher, scenes, *scenes.MODULES)
    rows = run.cache.get("labels", lambda: _label(fitted, held, run, source), source)

    def labelled(part: Corpus) -> Corpus:
        names = UNLABELLED.keys() & part.voices
        voices = {name: [_labelled(clip, rows[clip.name]) for clip in part.voices[name]] for name in names}
        if "nursery" in voices:
            voices["nursery"] = _checked_by_tune(voices["nursery"], run)
        return replace(part, voices=part.voices | voices, digest=digest(part.digest, source))

    return labelled(fitted), labelled(held)
