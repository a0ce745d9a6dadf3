"""The judge against musicians' marks, against untrained singers, and against takes that are put out of tune.

python -m tools.benchmark.judging DATA/check [rated nursery badly detuned cost]
"""

import argparse
import csv
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from intona.apps.charting import ChartSources
from intona.apps.practice.assignment import Assignment, hear_recording, judge_recording
from intona.apps.practice.choosing import choose
from intona.apps.practice.recording import read_recording
from intona.config import load_config
from intona.formats.reading import read_piece
from intona.model.note import PartNote
from intona.model.piece import Part, Piece
from intona.model.take import Contour, Take, TakePart
from intona.review.judge import NotThePiece, Review
from intona.review.reference import melody_of
from tools.benchmark.pieces import RATE, Song, detuned, hear, read_samples
from tools.benchmark.simulated.hymn import drawn_take

LOW_SCORE = 35
BAD_WAYS = {"droned": (0, 0.15), "half spoken": (0, 1.5), "narrow": (0.35, 0.6), "scattered": (1, 2)}


def judged(take: Take, piece: Piece) -> Review | None:
    """As `intona practice --file` does."""
    try:
        return judge_recording(Assignment(choose(piece)), take)
    except NotThePiece:
        return None


def report_rated(folder: Path) -> Iterator[str]:
    config = load_config()
    piece = read_recording(folder / "reference.opus", config, ChartSources(), lambda share: None)
    rows = list(csv.DictReader((folder / "ratings.csv").read_text().splitlines()))
    reviews = [judged(hear_recording(folder / f"{row['take']}.opus", config), piece) for row in rows]
    yield f"rated: {reviews.count(None)} of {len(rows)} refused"
    for name in ("pitch", "rhythm"):
        scores = [getattr(review.figures, f"{name}_score") if review else 0 for review in reviews]
        yield f"{name}: Spearman {spearmanr([float(row[name]) for row in rows], scores)[0]:.2f}, {scores}"


def report_nursery(folder: Path) -> Iterator[str]:
    tunes, random, read = sorted(folder.glob("*.mid")), np.random.default_rng(0), cache(read_piece)
    own, other = [], []
    for clip in sorted(folder.glob("*.opus")):
        take, tune = hear_recording(clip, load_config()), _tune_of(clip)
        own.append(judged(take, read(tune)))
        other.append(judged(take, read(random.choice([each for each in tunes if each != tune]))))
    near = np.mean([bool(review and review.figures.off_cents < 60) for review in own])
    score = np.median([review.figures.pitch_score for review in own if review])
    accepted = 1 - own.count(None) / len(own)
    yield f"nursery, {len(own)} clips: {accepted:.1%} accepted, {near:.1%} under 60 cents"
    low = np.mean([not review or review.figures.pitch_score < LOW_SCORE for review in other])
    yield f"median score {score:.0f}; against another tune, {low:.1%} refused or under {LOW_SCORE}"


def sung_badly(notes: Sequence[PartNote], way: str, random: np.random.Generator) -> Take:
    """In the same rhythm, with what is left of the tune's intervals and some semitones of scatter."""
    (left, scatter), midi = BAD_WAYS[way], np.array([note.midi for note in notes])
    pitches = random.normal(np.median(midi) + left * (midi - np.median(midi)), scatter).tolist()
    return drawn_take(
        [PartNote.at_pitch(n.onset_s, n.offset_s, pitch) for n, pitch in zip(notes, pitches, strict=True)]
    )


def report_badly(folder: Path) -> Iterator[str]:
    clips = [(clip, clip.with_suffix(".musicxml")) for clip in sorted(folder.glob("pjs/*.flac"))]
    clips += [(clip, _tune_of(clip)) for clip in sorted(folder.glob("nursery/*.opus"))]
    sung = [(hear_recording(clip, load_config()).first.notes, read_piece(tune)) for clip, tune in clips]
    random = np.random.default_rng(0)
    for way in BAD_WAYS:
        reviews = [judged(sung_badly(notes, way, random), piece) for notes, piece in sung]
        score = np.median([review.figures.pitch_score for review in reviews if review])
        yield f"{way}: {reviews.count(None)} of {len(reviews)} refused, median score {score:.0f}"


def _tune_of(clip: Path) -> Path:
    """A clip such as p03-tune12.opus is of tune12.mid."""
    return clip.with_name(f"{clip.stem.split('-')[1]}.mid")


def report_detuned(folder: Path) -> Iterator[str]:
    """In the audio, each labelled note is moved up or down, at random."""
    songs, random = [Song(path) for path in sorted(folder.glob("*.flac"))], np.random.default_rng(0)
    for cents in (0, 50, 100):
        scores = []
        for song in songs:
            onsets_s = np.sort(song.labels[np.isfinite(song.labels[:, 0]), 0])
            times_s = np.append(np.add.outer(onsets_s, [-0.03, -0.01]).ravel(), np.inf)
            moves = np.append(0, np.repeat(cents * random.choice([-1, 1], len(onsets_s)), 2))
            review = song.review(detuned(song.samples, times_s, moves))
            scores.append(review.figures.pitch_score if review else None)
        kept = [score for score in scores if score is not None]
        refused = scores.count(None)
        yield f"moved by {cents} cents: median {np.median(kept):.0f}, best {max(kept):.0f}, {refused} refused"


def report_cost(folder: Path) -> Iterator[str]:
    """A real take, sung over and over, against the reference. The long one repeats what was heard."""
    reference = hear(read_samples(folder / "reference.opus"))
    samples = read_samples(folder / "singer06.opus")
    judged(reference, _piece(reference, 1))
    started_s = time.process_time()
    take = hear(np.tile(samples, 4)[: 240 * RATE])
    hearing = (time.process_time() - started_s) / take.duration_s
    once = hear(samples)
    for verses, sung in ((4, take), (40, _repeated(once, 40))):
        piece = _piece(reference, verses)
        started_s = time.process_time()
        assert judged(sung, piece)
        ratio = 1 + (time.process_time() - started_s) / sung.duration_s / hearing
        yield f"judging {sung.duration_s / 60:.0f} minutes: {ratio:.2f} times what hearing them costs"


def _piece(reference: Take, verses: int) -> Piece:
    return Piece("Song", (Part.sung("Voice", melody_of(_repeated(reference, verses))),))


def _repeated(take: Take, times: int) -> Take:
    contour, starts_s = take.first.contour, np.arange(times) * round(take.duration_s + 0.01, 2)
    times_s = np.add.outer(starts_s, contour.times_s).ravel()
    notes = [
        replace(note, onset_s=note.onset_s + start_s, offset_s=note.offset_s + start_s)
        for start_s in starts_s.tolist()
        for note in take.first.notes
    ]
    voice = TakePart(Contour(times_s, np.tile(contour.f0_hz, times)), notes, [])
    return Take({"voice": voice}, float(times_s[-1]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with rated/, nursery/ and pjs/")
    parser.add_argument("tables", nargs="*", default=["rated", "nursery", "badly", "detuned", "cost"])
    arguments = parser.parse_args()
    reports = {
        "rated": report_rated(arguments.folder / "rated"),
        "nursery": report_nursery(arguments.folder / "nursery"),
        "badly": report_badly(arguments.folder),
        "detuned": report_detuned(arguments.folder / "pjs"),
        "cost": report_cost(arguments.folder / "rated"),
    }
    for table in arguments.tables:
        for line in reports[table]:
            print(line, flush=True)


if __name__ == "__main__":
    main()
