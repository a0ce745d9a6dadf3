"""How well singing comes back as sheet music, and how fast: python -m tools.benchmark.notation DATA"""

import argparse
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from intona import load_config, transcribe
from intona.apps.arranging import Style
from intona.apps.bands import pulse_of_band
from intona.apps.convert import Conversion, Source
from intona.formats.audio.file import read_audio
from intona.formats.reading import read_piece
from intona.model.metre import parse_metre
from intona.model.note import PartNote
from intona.model.take import Contour, Take, TakePart
from intona.model.timeline import ZERO
from intona.notation.notate import Notation, notate
from intona.notation.settings import NotationSettings
from intona.notation.talk import sung_span
from tools.fit.rhythm.melodies import Melody, read_melodies
from tools.fit.rhythm.singers import talk_clips

FIGURES = ("tempo", "metre", "rhythm_F", "bars_F", "written_F")
SCALES = (0.5, 1, 2)
"""Values and bars may be written halved or doubled."""
TEMPO_TOLERANCE = 0.04
OPENING_NOTES = 40


def compare(truth: Melody, notation: Notation) -> np.ndarray:
    """`FIGURES` for the first part. A note is right on its beat and within a semitone, in any key."""
    timeline, notes = notation.printed.timeline, notation.piece.parts[0].notes
    if not notes:
        return np.zeros(len(FIGURES))
    onsets, keys = np.array([(float(note.start - timeline.pickup), note.key) for note in notes]).T
    is_alike = np.abs(keys - round(keys.mean() - truth.keys.mean()) - truth.keys[:, None]) <= 1
    true_bar = parse_metre(truth.time).bar_quarters

    def at(scale: float) -> list[float]:
        bar = scale * timeline.metre_at(ZERO).bar_quarters
        apart = np.rint(48 * (truth.onsets[:, None] - scale * onsets))
        shifts = Counter(apart[is_alike])
        exact = Counter(zip(apart.flat, (truth.keys[:, None] - keys).flat, strict=True))
        on_bar_lines = (count for shift, count in shifts.items() if shift % (48 * min(bar, true_bar)) == 0)
        is_metre, notes_in_both = bar / true_bar in SCALES, (len(keys) + len(truth.keys)) / 2
        return [
            abs(scale * timeline.tempo_at(ZERO) / truth.quarters_per_minute - 1) <= TEMPO_TOLERANCE,
            is_metre,
            max(shifts.values(), default=0) / notes_in_both,
            is_metre * max(on_bar_lines, default=0) / notes_in_both,
            max(exact.values()) / notes_in_both,
        ]

    return np.max([at(scale) for scale in SCALES], axis=0)


def take_of(notes: Iterable[PartNote]) -> Take:
    """What a transcriber would give, but for the contour."""
    notes = list(notes)
    part = TakePart(Contour(np.zeros(0), np.zeros(0)), notes, [])
    return Take({"voice": part}, max((note.offset_s for note in notes), default=0.0))


def later(notes: Iterable[PartNote], by_s: float) -> list[PartNote]:
    return [replace(note, onset_s=note.onset_s + by_s, offset_s=note.offset_s + by_s) for note in notes]


def pop_rows(folder: Path, every_way: bool = True) -> Iterator[tuple[str, np.ndarray]]:
    random = np.random.default_rng(0)
    for path in sorted(folder.glob("*.flac")):
        truth, take = next(read_melodies(path.with_suffix(".musicxml"))), transcribe(path).take
        yield "pjs", compare(truth, notate(take))
        if not every_way:
            continue
        given = NotationSettings(truth.quarters_per_minute, truth.time)
        moved = take_of(later(take.first.notes, random.uniform(0, 3)))
        labelled = {"voice": read_piece(path.with_suffix(".notes.csv")).parts[0].notes}
        yield "pjs, with `--bpm` and `--time`", compare(truth, notate(take, given))
        yield "pjs, not starting on a bar line", compare(truth, notate(moved))
        yield "pjs, from its labelled notes", compare(truth, notate(labelled))


def memo_rows(folder: Path) -> Iterator[tuple[str, np.ndarray]]:
    """Their scores' tempi and bar lines are unreliable."""
    for path in sorted(folder.glob("*.flac")):
        figures = compare(next(read_melodies(path.with_suffix(".musicxml"))), notate(transcribe(path).take))
        yield "memos", np.where(np.isin(FIGURES, ("tempo", "bars_F")), np.nan, figures)


def art_song_rows(folder: Path) -> Iterator[tuple[str, np.ndarray]]:
    """No audio: the openings, with onsets scattered by 25 ms and a tempo that sways by 4%."""
    random = np.random.default_rng(0)
    for path in sorted(folder.glob("*.mxl")):
        truth = next(read_melodies(path))
        if truth.quarters_per_minute and len(truth.keys) >= OPENING_NOTES:
            truth = _first_notes(truth, OPENING_NOTES)
            strict_s = (truth.onsets - truth.onsets[0]) * 60 / truth.quarters_per_minute
            onsets_s = strict_s + 0.08 * np.sin(strict_s / 2 + random.uniform(0, 7)) + random.uniform(1, 3)
            onsets_s = np.sort(onsets_s + random.normal(0, 0.025, len(onsets_s)))
            offsets_s = np.minimum(
                onsets_s + truth.lengths * 60 / truth.quarters_per_minute, [*onsets_s[1:], np.inf]
            )
            notes = map(
                PartNote.at_pitch, onsets_s, np.maximum(offsets_s - 0.04, onsets_s + 0.01), truth.keys
            )
            yield "lieder, with simulated timing", compare(truth, notate(take_of(notes)))


def choir_rows(check: Path) -> Iterator[tuple[str, np.ndarray]]:
    for path in sorted((check / "choralsynth").glob("*.flac")):
        truth = next(read_melodies(check / "choir-scores" / path.stem.removesuffix("-1") / "score.mxl"))
        take = transcribe(path, config=load_config("choir")).take
        sung = np.sum(truth.onsets * 60 / truth.quarters_per_minute < take.duration_s)
        yield f"{path.stem}, soprano", compare(_first_notes(truth, sung), notate(take))


def print_bands(folder: Path) -> None:
    """A chart's `#BPM` is only a grid. The rate that its notes start at is its tempo times 2 or 4."""
    print("\n| band song | the chart's notes, a minute | found | ratio |\n|---|---|---|---|")
    for audio in sorted(folder.glob("*/audio.*")):
        onsets_s = np.array([note.onset_s for note in read_piece(audio.with_name("song.txt")).parts[0].notes])
        rates = np.arange(200, 400, 0.1)
        rate = rates[np.abs(np.exp(2j * np.pi * rates[:, None] / 60 * onsets_s).sum(axis=1)).argmax()]
        take = transcribe(audio).take
        timeline = notate(take, band=pulse_of_band(take)).sung.timeline
        found = f"{timeline.tempo_at(ZERO):g} in {timeline.metre_at(ZERO).name}"
        print(f"| {audio.parent.name} | {rate:.0f} | {found} | {rate / timeline.tempo_at(ZERO):.2f} |")


def print_talk(data: Path) -> None:
    """Speech that was not fitted on, a second of silence, and then a song."""
    songs = [
        path
        for name in ("ssvd", "pjs", "mir1k")
        for path in sorted((data / "check" / name).glob("*.flac"))[:20]
    ]
    parts = [transcribe(path).take.first for path in songs]
    whole = [sung_span(part.notes, part.contour) == slice(0, len(part.notes)) for part in parts]
    left_out = []
    for speech, song in zip(talk_clips(data / "fit")[1], songs[::3], strict=False):
        spoken, sung = (at_16_khz(path) for path in (speech, song))
        part = transcribe(np.concatenate([spoken, np.zeros(16_000, np.float32), sung]), 16_000).take.first
        first_sung = sum(note.onset_s < len(spoken) / 16_000 for note in part.notes)
        left_out.append(sung_span(part.notes, part.contour).start == first_sung)
    print(
        f"\nTalk left out exactly: {sum(left_out)} of {len(left_out)}. "
        f"Songs left whole: {sum(whole)} of {len(whole)}."
    )
    takes = [transcribe(path).take for path in sorted((data / "check" / "mir1k-0db").glob("*.flac"))]
    spans = [sung_span(take.first.notes, take.first.contour, bool(pulse_of_band(take))) for take in takes]
    whole = [span == slice(0, len(take.first.notes)) for span, take in zip(spans, takes, strict=True)]
    print(f"Songs with a band left whole: {sum(whole)} of {len(whole)}.")


def print_cost(folder: Path) -> None:
    """The clips are joined, and their notes repeated to half an hour."""
    audio = np.concatenate([at_16_khz(path) for path in sorted(folder.glob("*.flac"))])[: 180 * 16_000]
    notate(transcribe(audio[: 20 * 16_000], 16_000).take)  # loads the kernels
    marks_s = [time.process_time()]
    take = transcribe(audio, 16_000).take
    long = take_of(note for lap in range(10) for note in later(take.first.notes, 180 * lap))
    for each in (take, long):
        marks_s.append(time.process_time())
        notate(each)
    transcribing_s, short_s, long_s = (
        end - start for start, end in pairwise([*marks_s, time.process_time()])
    )
    print(
        f"\nNotating 3 minutes ({len(take.first.notes)} notes): "
        f"{short_s / transcribing_s:.2f} of transcribing's CPU."
    )
    print(f"30 minutes take {long_s / short_s:.1f} times as long as 3.")


def print_tracks(score: Path) -> None:
    """A rehearsal track of the score, and of the same four times as slow."""
    print()
    for format in ("wav", "mp3"):
        for tempo in ("100%", "25%"):
            conversion = Conversion(Source(score, part="2", tempo=tempo), Style())
            length_s = conversion.piece.last_offset_s * 100 / float(tempo[:-1])
            start_s = time.process_time()
            conversion.render(format)
            cpu = (time.process_time() - start_s) / length_s
            print(f"A rehearsal track of {length_s:.0f} s as {format}: {cpu:.4f} s of CPU for each second.")


def _first_notes(melody: Melody, count: int) -> Melody:
    return melody._replace(
        onsets=melody.onsets[:count], lengths=melody.lengths[:count], keys=melody.keys[:count]
    )


def at_16_khz(path: Path) -> np.ndarray:
    import soxr

    samples, rate = read_audio(path)
    return soxr.resample(samples.reshape(len(samples), -1).mean(axis=1), rate, 16_000)


def main() -> None:
    sections = ("memos", "pjs", "lieder", "choirs", "bands", "talk", "cost", "tracks")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with fit/ and check/")
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    args = parser.parse_args()
    check, rows = args.data / "check", {}
    tables = {
        "memos": memo_rows(check / "memos"),
        "pjs": pop_rows(check / "pjs"),
        "lieder": art_song_rows(check / "lieder"),
        "choirs": choir_rows(check),
    }
    for name, figures in (row for section in args.only for row in tables.get(section, ())):
        rows.setdefault(name, []).append(figures)
    if rows:
        print(f"| set | songs | {' | '.join(FIGURES)} |\n|---|---|---|---|---|---|")
    for name, figures in rows.items():
        print(
            f"| {name} | {len(figures)} |",
            " | ".join(f"{mean:.2f}".replace("nan", "") for mean in np.mean(figures, axis=0)),
            "|",
        )
    if "bands" in args.only:
        print_bands(check / "ultrastar")
    if "talk" in args.only:
        print_talk(args.data)
    if "cost" in args.only:
        print_cost(check / "pjs")
    if "tracks" in args.only:
        print_tracks(check / "choir-scores" / "if-you-love-me" / "score.mxl")


if __name__ == "__main__":
    main()
