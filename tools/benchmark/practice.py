"""Exercises: vibrato on synthetic voices, habits, loudspeakers, and real sight-singing.

python -m tools.benchmark.practice [DATA/check/ssvd]
"""

import argparse
import time
from itertools import product
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from intona.apps.evaluation.reading import read_labels
from intona.apps.practice.exercise import Call, excerpt_of, set_out
from intona.apps.practice.exercise_file import load_exercise
from intona.apps.transcribe.transcription import transcribe
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.model.take import Take
from intona.review.band import Sounded
from intona.review.habits import find_habits
from intona.review.judge import review_take
from intona.review.measuring import asked
from intona.review.notes import NoteResult
from intona.ui.terminal.loop import Status
from intona.ui.terminal.practice.view import PracticeView
from intona.ui.terminal.screen import Painter
from tools.benchmark.simulated.pupil import RATE, Classroom, Loudspeaker, Pupil


def hear(audio: Path | np.ndarray) -> Take:
    return transcribe(audio, None if isinstance(audio, Path) else RATE).take


def judge(take: Take, phrase: Call) -> list[NoteResult]:
    """As the answer to a phrase that was played."""
    return review_take(take, excerpt_of("test", "Test", [phrase]), Sounded()).notes


def asked_in(phrases: list[Call]) -> list[NoteResult]:
    excerpt = excerpt_of("test", "Test", phrases)
    return [asked(excerpt, 0, index) for index in range(len(excerpt.targets))]


def vibrato_errors(keys, rates_hz, widths_cents) -> np.ndarray:
    """For each voice: the rate's error in Hz, the width's as a share, and the centre's in cents."""
    errors = []
    for key, rate_hz, width_cents in product(keys, rates_hz, widths_cents):
        note = PartNote.at_pitch(0.2, 2.2, key, "la")
        voice = Voice(width_cents, rate_hz, scoop_cents=80, jitter_cents=3)
        (found,) = judge(hear(sing([note], RATE, voice, duration_s=2.5)), Call((note,), key))
        measured = np.array([found.vibrato_hz, found.vibrato_cents, found.cents], float)
        errors.append((measured - [rate_hz, width_cents, 0]) / [1, width_cents, 1])
    return np.array(errors)


def habit_rate(flat_cents: float, spread_cents: float, runs: int = 300) -> tuple[float, float]:
    """In `five`, flat on the top third of the notes: how often any habit is named, and how often that one."""
    random = np.random.default_rng(0)
    targets = asked_in(set_out(load_exercise("five"), None))
    split = np.quantile([note.key for note in targets], 2 / 3)
    names = []
    for _ in range(runs):
        notes = [
            replace(note, cents=random.normal(-flat_cents * (note.key > split), spread_cents))
            for note in targets
        ]
        names.append(next((habit.name for habit in find_habits(notes)), ""))
    return np.mean([bool(name) for name in names]), np.mean([name.startswith("flat above") for name in names])


def sight_singing(path: Path, take: Take) -> np.ndarray:
    """The labelled melody, in whole keys and even notes, as one phrase.

    For each note: whether it was found in its place, and the error of its cents.
    """
    truth = read_labels(path.with_suffix(".notes.csv"))
    keys = np.round(truth.midi)
    beat_s = float(np.median(truth.offsets_s - truth.onsets_s))
    notes = tuple(
        PartNote.at_pitch(index * beat_s, (index + 1) * beat_s, key) for index, key in enumerate(keys)
    )
    found, rows = {note.number - 1: note for note in judge(take, Call(notes, int(keys[0])))}, []
    for index in range(len(notes)):
        note = found.get(index) or NoteResult(phrase=1, key=0)
        middle_s = (truth.onsets_s[index] + truth.offsets_s[index]) / 2
        is_placed = note.cents is not None and note.onset_s <= middle_s <= note.offset_s
        error = np.nan if note.cents is None else note.cents - 100 * (truth.midi[index] - keys[index])
        rows.append((is_placed, error))
    return np.array(rows)


def _report_sight_singing(folder: Path) -> None:
    rows = np.concatenate([sight_singing(path, hear(path)) for path in sorted(folder.glob("*.flac"))])
    errors = np.abs(rows[:, 1])
    print(f"{folder.name}: {len(rows)} notes, {rows[:, 0].mean():.1%} found in their place,", end=" ")
    print(
        f"{np.isnan(errors).mean():.1%} not heard; within 10 cents: {np.mean(errors <= 10):.1%},",
        end=" ",
    )
    print(f"median error {np.nanmedian(errors):.1f}")


def _report_rooms() -> None:
    phrases = set_out(load_exercise("warmup"), None)[:3]
    rooms = (
        Loudspeaker(),
        Loudspeaker(2.5, drift_ppm=80),
        Loudspeaker(5, 0.3, 0.8),
        Loudspeaker(3, 0.05, 1.5),
    )
    for with_drone in (False, True):
        alone = [note for room in rooms for note in Classroom(phrases, None, room, with_drone).run()]
        pupil = Pupil(lambda key: -12.0, Voice(glide_s=0.06))
        sung = [note for room in rooms for note in Classroom(phrases, pupil, room, with_drone).run()]
        worst = np.abs(np.array([note.cents for note in sung], float) + 12).max()
        print(f"loudspeakers, drone {with_drone}: {len(alone)} notes judged with nobody singing;", end=" ")
        print(f"worst error on {len(sung)} sung notes {worst:.1f} cents")


def _report_screen() -> None:
    exercise = load_exercise("five")
    room = Classroom(set_out(exercise, None)[:2], Pupil())
    view, painter, costs_s = PracticeView(), Painter(None), []
    for state in room.steps():
        started_s = time.process_time()
        painter.update(view.draw(state, 80, 24, Status()))
        costs_s.append(time.process_time() - started_s)
    print(f"screen: {1000 * np.mean(costs_s):.1f} ms of CPU a frame")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="NAME.flac with NAME.notes.csv")
    folder = parser.parse_args().folder
    errors = np.abs(vibrato_errors((43, 55, 67, 79), (4.0, 5.5, 7.0, 8.0), (20, 50, 100, 150)))
    rate_hz, width, cents = np.nanmax(errors, axis=0)
    print(f"vibrato: {len(errors)} voices, {np.isnan(errors[:, 0]).sum()} missed;", end=" ")
    print(f"worst rate {rate_hz:.2f} Hz, width {width:.1%}, centre {cents:.1f} cents")
    print(f"habits, 20 cents of scatter: one named in {habit_rate(0, 20)[0]:.0%} of runs with none;", end=" ")
    print(f"30 cents flat at the top named in {habit_rate(30, 20)[1]:.0%}")
    _report_rooms()
    _report_screen()
    if folder:
        _report_sight_singing(folder)


if __name__ == "__main__":
    main()
