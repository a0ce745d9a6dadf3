"""Practising a piece: following real takes, naming faults that are planted in them, and telling parts apart.

python -m tools.benchmark.pieces DATA/check [following faults choir]
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.optimize import linear_sum_assignment

import intona
from intona.apps.practice.choosing import choose
from intona.formats.reading import read_piece
from intona.model.take import Take
from intona.review.excerpt import Excerpt
from intona.review.judge import NotThePiece, Review, review_take
from intona.review.notes import NoteResult

RATE = 16_000
PLACE_S = 0.1
_LONG_S = 0.3
_IN_TUNE_CENTS = 15
_VOWEL_LEAD_S = 0.02
_RAMP_S = np.array([-0.01, 0.01] * 2)


def hear(samples: np.ndarray, preset: str = "solo") -> Take:
    return intona.transcribe(samples.astype(np.float32), RATE, intona.load_config(preset)).take


def read_samples(path: Path) -> np.ndarray:
    samples, rate = soundfile.read(path, always_2d=True)
    return soxr.resample(samples.mean(axis=1), rate, RATE)


def excerpt_of(path: Path, part: int | None = None, is_choir: bool = False) -> Excerpt:
    return choose(read_piece(path), part and str(part), None, None, 0, is_choir)


def detuned(samples: np.ndarray, times_s: Sequence[float], cents: Sequence[float]) -> np.ndarray:
    """Played faster or slower, by the line through these points, and with no change outside them."""
    speeds = 2 ** (np.interp(np.arange(2 * len(samples)) / RATE, times_s, cents, 0, 0) / 1200)
    places = np.cumsum(speeds)
    fine = soxr.resample(samples, RATE, 8 * RATE)
    return np.interp(8 * places[places < len(samples)], np.arange(len(fine)), fine)


def spliced(samples: np.ndarray, *pieces: tuple[float, float] | float) -> np.ndarray:
    """Of stretches from one time to another, and of seconds of silence."""
    return np.concatenate(
        [
            samples[round(piece[0] * RATE) : round(min(piece[1] * RATE, len(samples)))]
            if isinstance(piece, tuple)
            else np.zeros(round(piece * RATE))
            for piece in pieces
        ]
    )


@dataclass
class Song:
    """NAME.flac, with its score and its labelled notes."""

    path: Path

    @cached_property
    def samples(self) -> np.ndarray:
        return read_samples(self.path)

    @cached_property
    def excerpt(self) -> Excerpt:
        return excerpt_of(self.path.with_suffix(".musicxml"))

    @cached_property
    def labels(self) -> np.ndarray:
        """For each written note its onset, offset and cents, or NaN. The takes were sung to a click."""
        sung = np.loadtxt(self.path.with_suffix(".notes.csv"), delimiter=",", skiprows=1)
        written = np.array([(each.note.onset_s, each.note.key) for each in self.excerpt.targets])
        lates_s = sung[:, :1] - written[:, 0]
        start_s = min(lates_s[:3, :3].flat, key=lambda s: np.minimum(abs(lates_s - s).min(axis=1), 0.1).sum())
        start_s += np.median((lates_s - start_s)[np.arange(len(sung)), abs(lates_s - start_s).argmin(axis=1)])
        rows, columns = linear_sum_assignment((lates_s - start_s) ** 2)
        labels = np.full((len(written), 3), np.nan)
        labels[columns] = sung[rows]
        labels[:, 2] = 100 * ((labels[:, 2] - written[:, 1] + 6) % 12 - 6)
        return labels

    @cached_property
    def bars(self) -> np.ndarray:
        return np.array([self.excerpt.bars[each.bar].number for each in self.excerpt.targets])

    def review(self, samples: np.ndarray) -> Review | None:
        try:
            return review_take(hear(samples), self.excerpt)
        except NotThePiece:
            return None


def found_in_place(song: Song, edit: str) -> np.ndarray:
    """For each labelled note, but for those of the middle bar if that is cut out or repeated."""
    onsets_s, numbers = song.labels[:, 0].copy(), np.unique(song.bars)
    bar = numbers[(len(numbers) - 1) // 2]
    start_s, end_s = (np.nanmin(onsets_s[song.bars >= each]) - _VOWEL_LEAD_S for each in (bar, bar + 1))
    pieces, shift_s = {
        "untouched": ([(0, np.inf)], 0),
        "a bar cut out": ([(0, start_s), (end_s, np.inf)], start_s - end_s),
        "a bar repeated": ([(0, end_s), (start_s, np.inf)], end_s - start_s),
        "a pause of 5 s": ([(0, end_s), 5.0, (end_s, np.inf)], 5),
    }[edit]
    onsets_s[song.bars > bar] += shift_s
    onsets_s[(song.bars == bar) & ("bar" in edit)] = np.nan
    review, found_s = song.review(spliced(song.samples, *pieces)), np.full(len(onsets_s), np.nan)
    for note in review.notes if review else ():
        found_s[note.number - 1] = np.nan if note.onset_s is None else note.onset_s
    return (np.abs(found_s - onsets_s) <= PLACE_S)[np.isfinite(onsets_s)]


Planted = tuple[np.ndarray, Sequence[int]]
"""A take with a fault, and the bars in which it lies."""


def _off_pitch(song: Song, random: np.random.Generator, cents: float) -> Planted | None:
    """On a note that was long, and in tune by its label."""
    onsets_s, offsets_s, errors = song.labels.T
    choices = np.flatnonzero((offsets_s - onsets_s >= _LONG_S) & (np.abs(errors) <= _IN_TUNE_CENTS))
    if not len(choices):
        return None
    index = random.choice(choices)
    times_s = np.repeat([onsets_s[index], offsets_s[index]], 2) + _RAMP_S
    return detuned(song.samples, times_s, [0, cents, cents, 0]), [song.bars[index]]


def _late(song: Song, random: np.random.Generator) -> Planted | None:
    """Silence is put into a written rest."""
    notes = [target.note for target in song.excerpt.targets]
    rests_s = np.array([b.onset_s - a.offset_s for a, b in pairwise(notes)])
    middles_s = (song.labels[:-1, 1] + song.labels[1:, 0]) / 2
    choices = np.flatnonzero((rests_s >= 0.1) & np.isfinite(middles_s))
    if not len(choices):
        return None
    index = random.choice(choices)
    at_s = middles_s[index]
    return spliced(song.samples, (0, at_s), 0.2, (at_s, np.inf)), [song.bars[index + 1]]


def _sinking(song: Song, random: np.random.Generator) -> Planted:
    times_s = np.nanmin(song.labels[:, 0]), np.nanmax(song.labels[:, 1]), np.inf
    return detuned(song.samples, times_s, [0, -70, -70]), song.bars


PLANTS: dict[str, tuple[str, Callable[[Song, np.random.Generator], Planted | None]]] = {
    "a note a semitone off": ("wrong note", lambda song, r: _off_pitch(song, r, r.choice([-100, 100]))),
    "a note 40 cents flat": ("flat", lambda song, random: _off_pitch(song, random, -40)),
    "an entry 200 ms late": ("late", _late),
    "the key sinking by 70 cents": ("key sank", _sinking),
}


def is_named(song: Song, plant: str, seed: int) -> bool | None:
    """None if the take has no place for that fault."""
    kind, make = PLANTS[plant]
    if (planted := make(song, np.random.default_rng(seed))) is None:
        return None
    review = song.review(planted[0])
    return bool(review) and any(fault.kind == kind and fault.bar in planted[1] for fault in review.faults)


def report_following(songs: Sequence[Song]) -> Iterator[str]:
    for edit in ("untouched", "a bar cut out", "a bar repeated", "a pause of 5 s"):
        found = np.concatenate([found_in_place(song, edit) for song in songs])
        yield f"{edit}: {found.mean():.1%} of {len(found)} notes within 100 ms"
    others = [song.review(other.samples) for song, other in pairwise(songs)]
    yield f"a take of another song: {others.count(None)} of {len(others)} refused"
    best = max((each.figures.pitch_score for each in others if each), default=0)
    yield f"the others score at most {best:.0f}"


def report_faults(songs: Sequence[Song]) -> Iterator[str]:
    for plant in PLANTS:
        named = [is_named(song, plant, seed) for seed, song in enumerate(songs)]
        yield f"{plant}: {named.count(True)} of {len(named) - named.count(None)} named at the right bar"
    named_kinds, unfounded = Counter[str](), Counter[str]()
    for song in songs:
        review = song.review(song.samples)
        for fault in review.faults if review else ():
            named_kinds[fault.kind] += 1
            if fault.kind in ("wrong note", "flat", "sharp"):
                least = 50 if fault.kind == "wrong note" else _IN_TUNE_CENTS
                judged = next(note for note in review.notes if note.number == fault.note)
                cents = song.labels[fault.note - 1, 2] - 100 * review.transposed - judged.target_cents
                unfounded[fault.kind] += not cents * np.sign(fault.amount) > least
    notes = sum(len(song.labels) for song in songs)
    yield f"untouched, {notes} notes: {dict(named_kinds)}; not borne out by the labels: {dict(unfounded)}"


def report_choir(folder: Path) -> Iterator[str]:
    shares, recognised, flat_bars, sinkings, alarms = [], [], [], [], 0
    for number, score in enumerate(sorted(folder.glob("*/score.mxl"))):
        stems = [read_samples(score.with_name(f"{name}.opus")) for name in "SATB"]
        bars = []
        for part, samples in enumerate(stems, 1):
            take, own = hear(samples), excerpt_of(score, part)
            review = review_take(take, own)
            bars.append(_bar_sung_near(review, 7 + 6 * ((part + number) % 4)))
            figures = review.figures
            shares.append(0 if review.sounds_like else figures.in_tune / figures.notes)
            neighbour = excerpt_of(score, part + 1 if part < 4 else 3)
            recognised.append(review_take(take, neighbour).sounds_like == own.part_name)

        whole = excerpt_of(score, is_choir=True)
        alarms += len(review_take(hear(_mixed(stems), "choir"), whole).faults)
        sunk = detuned(_mixed(stems), [10, 25, np.inf], [0, -70, -70])
        sinkings += [
            f.kind == "key sank" for f in review_take(hear(sunk, "choir"), whole).faults if "key" in f.kind
        ][:1] or [False]
        # One bar of each part at once, well apart.
        flat = [
            detuned(samples, np.repeat([bar[0].onset_s, bar[-1].offset_s], 2) + _RAMP_S, [0, -40, -40, 0])
            for samples, bar in zip(stems, bars, strict=True)
        ]
        named = {(f.kind, f.part, f.bar) for f in review_take(hear(_mixed(flat), "choir"), whole).faults}
        flat_bars += [("flat", bar[0].part, bar[0].bar) in named for bar in bars]
    yield f"each part against its own line, in tune: {' '.join(f'{share:.0%}' for share in shares)}"
    yield f"against its neighbour's line: {sum(recognised)} of {len(recognised)} recognised"
    yield f"the mix with a bar of one part 40 cents flat: {sum(flat_bars)} of {len(flat_bars)} named"
    yield f"the mix sinking: {sum(sinkings)} of {len(sinkings)} named; faults if untouched: {alarms}"


def _mixed(stems: Sequence[np.ndarray]) -> np.ndarray:
    return sum(samples[: min(map(len, stems))] for samples in stems) / 2


def _bar_sung_near(review: Review, time_s: float) -> list[NoteResult]:
    heard = [note for note in review.notes if note.onset_s is not None]
    bar = min(heard, key=lambda note: abs(note.onset_s - time_s)).bar
    return [note for note in heard if note.bar == bar]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with pjs/ and choir-scores/")
    parser.add_argument("tables", nargs="*", default=["following", "faults", "choir"])
    arguments = parser.parse_args()
    songs = [Song(path) for path in sorted(arguments.folder.glob("pjs/*.flac"))]
    reports = {
        "following": report_following(songs),
        "faults": report_faults(songs),
        "choir": report_choir(arguments.folder / "choir-scores"),
    }
    for table in arguments.tables:
        for line in reports[table]:
            print(line, flush=True)


if __name__ == "__main__":
    main()
