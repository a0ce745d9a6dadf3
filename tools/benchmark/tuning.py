"""The table of the ARS paper, made again: python -m tools.benchmark.tuning [SSVD_FOLDER]

Simulated singers sing the twenty tunes. With a folder, its clips are also transcribed as they are and bent
by a drift of one semitone, up and down by turns, and the two transcriptions are compared.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from intona.analysis.notes.ars import fitted_parameters
from intona.analysis.notes.labelling import Labeller
from intona.apps.evaluation.error_rate import error_rate
from intona.apps.transcribe.transcription import transcribe
from intona.config.tuning import TuningConfig
from intona.formats.audio.file import read_audio
from intona.model.events import Note, NoteOn
from intona.model.note import PartNote
from intona.notation.hindsight import keys_in_hindsight
from offline_ref import tuning as reference
from tools.benchmark.simulated.singers import SINGERS, evenly_timed
from tools.benchmark.simulated.tunes import TUNES

TAKES = 10
OVERSAMPLING = 4


def labelled(notes: Sequence[Note], **options: object) -> list[int]:
    return [note.key for note in Labeller(TuningConfig(**options)).push(list(notes))]


def in_hindsight(notes: Sequence[Note]) -> list[int]:
    return keys_in_hindsight([*map(PartNote.from_event, notes)])


def as_printed(notes: Sequence[Note]) -> list[int]:
    fitted = fitted_parameters()
    weights, bounds = fitted.decay ** np.arange(fitted.order), (fitted.narrowest, fitted.widest)
    pitches = np.array([note.midi for note in notes])
    return reference.ars_as_printed(pitches, weights, bounds, fitted.centre_clip, fitted.memory).tolist()


METHODS: dict[str, Callable[[Sequence[Note]], list[int]]] = {
    **{f"`{name}`": partial(labelled, method=name) for name in ("fixed", "mcnab", "haus", "intervals")},
    "ARS as printed (`offline_ref`)": as_printed,
    "`ars`, no grammar": partial(labelled, method="ars", grammar=False),
    "`ars`": partial(labelled, method="ars"),
    "hindsight": in_hindsight,
}


def key_error(true: Sequence[int], found: Sequence[int]) -> float:
    """A singer who starts between two keys may be written in either, so the best transposition counts."""
    return min(error_rate(true, [key + shift for key in found]) for shift in (-1, 0, 1))


def interval_error(true: Sequence[int], found: Sequence[int]) -> float:
    return error_rate(np.diff(true).tolist(), np.diff(found).tolist())


def simulated_errors(methods: Sequence[str], takes: int = TAKES) -> dict[str, dict[str, np.ndarray]]:
    """For each method and singer, the mean error of keys and of intervals."""
    random = np.random.default_rng(2003)
    melodies = [[note.key for note in tune.notes()] for tune in TUNES] * takes
    errors: dict[str, dict[str, np.ndarray]] = {method: {} for method in methods}
    for singer, habits in SINGERS.items():
        sung = [evenly_timed(habits.sing(keys, random)) for keys in melodies]
        for method in methods:
            pairs = zip(melodies, map(METHODS[method], sung), strict=True)
            errors[method][singer] = np.mean(
                [(key_error(*pair), interval_error(*pair)) for pair in pairs], axis=0
            )
    return errors


def bend(samples: np.ndarray, semitones: float) -> np.ndarray:
    """Play ever faster, or slower, so that the pitch ends up `semitones` away."""
    fine = resample_poly(samples, OVERSAMPLING, 1)
    ratio = 2 ** (semitones / 12)
    growth = (ratio - 1) / len(samples)
    positions = np.expm1(growth * np.arange(int(np.log(ratio) / growth))) / growth
    return np.interp(positions * OVERSAMPLING, np.arange(len(fine)), fine).astype(np.float32)


def bent_takes(folder: Path) -> list[tuple[list[Note], list[Note]]]:
    takes = []
    for index, path in enumerate(sorted(folder.glob("*.flac"))):
        channels, rate = read_audio(path)
        samples = channels.mean(axis=1)
        takes.append((transcribe(samples, rate).notes, transcribe(bend(samples, (-1) ** index), rate).notes))
    return takes


def kept_intervals(method: str, takes: list[tuple[list[Note], list[Note]]]) -> float:
    """By edit distance, so a note that the transcriber splits or loses counts against the method too."""
    return 1 - float(np.mean([interval_error(*map(METHODS[method], take)) for take in takes]))


def note_on_cost_us() -> float:
    labeller = Labeller(TuningConfig(method="ars"))
    keys = [note.key for tune in TUNES for note in tune.notes()]
    events = [[NoteOn(time_s=0, decided_s=0, key=key, midi=key + 0.1, level_db=-20)] for key in keys]
    start_s = time.process_time()
    for block in events:
        labeller.push(block)
    return (time.process_time() - start_s) / len(events) * 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    folder = parser.parse_args().folder
    takes = bent_takes(folder) if folder else []
    if folder and not takes:
        parser.error("no FLAC files there")
    print("| method |", " | ".join(SINGERS), "| normal and poor | real, bent: intervals kept |")
    for method, errors in simulated_errors(list(METHODS)).items():
        columns = [*errors.values(), (errors["normal"] + errors["poor"]) / 2]
        cells = [f"{100 * keys:.1f}, {100 * intervals:.1f}" for keys, intervals in columns]
        kept = f"{100 * kept_intervals(method, takes):.1f}" if takes else ""
        print(f"| {method} | {' | '.join(cells)} | {kept} |")
    print(f"`ars` takes {note_on_cost_us():.0f} µs of CPU for a note-on.")


if __name__ == "__main__":
    main()
