"""The page of a practice: of an exercise, or of a piece."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from intona.apps.practice.feedback import NoteFeedback, sum_up
from intona.apps.practice.habits import find_habits
from intona.apps.practice.piece.measuring import PieceNote
from intona.apps.practice.piece.review import Review
from intona.model.take import Take
from intona.ui.terminal.practice.piece_report import fault_lines, headline, passage_title
from intona.ui.web.page import Mark, Target, figures_of, grade_of, write_page

_SHOWN_LATE_S = 0.05


def write_exercise_page(
    path: Path, title: str, take: Take, audio: Path, notes: Sequence[NoteFeedback]
) -> None:
    figures = sum_up(notes)
    summary = [
        f"{figures.in_tune} of {figures.notes} in tune, {figures.off_cents or 0:.0f} cents off on average."
    ]
    summary += [f"Work on: {each.name} ({each.evidence}). {each.advice}" for each in find_habits(notes)[:1]]
    targets = [_target(note, phrase=str(note.phrase)) for note in notes if note.cents is not None]
    write_page(path, title, take, audio, targets, summary)


def write_piece_page(path: Path, take: Take, audio: Path, reviews: Sequence[Review], main: Review) -> None:
    """The notes of every run, and the words of the `main` one."""
    summary = [*headline(main), *(f"{heading}: {text}" for heading, text in fault_lines(main, 3))]
    passages = []
    for passage in main.passages:
        notes = [note for note in main.notes if passage.start <= note.bar_index < passage.end]
        if spans := _spans(notes):
            label = f"{passage_title(passage)}: {passage.problem}"
            passages.append(Mark(label, min(start for start, _ in spans), max(end for _, end in spans)))
    targets = [target for review in reviews for target in _piece_targets(review, list(take.parts))]
    bars = sorted((bar for review in reviews for bar in _bars(review)), key=lambda bar: bar.start_s)
    write_page(path, main.excerpt.written.title, take, audio, targets, summary, passages, bars)


def _target(note: NoteFeedback, word: str = "", part: str = "", /, **more: str) -> Target:
    figures = {"note": note.name, **figures_of(note), **more}
    return Target(note.onset_s or 0, note.offset_s or 0, note.key, word, part, grade_of(note.cents), figures)


def _spans(notes: Sequence[PieceNote]) -> list[tuple[float, float]]:
    return [(n.onset_s, n.offset_s) for n in notes if n.onset_s is not None and n.offset_s is not None]


def _piece_targets(review: Review, voices: Sequence[str]) -> list[Target]:
    remarks = defaultdict(list)
    for fault in review.faults:
        if fault.note == fault.last_note:
            remarks[fault.part, fault.note].append(fault.kind)
    parts, targets = list(dict.fromkeys(note.part for note in review.notes)), []
    for note, counts in [*((n, True) for n in review.notes), *((n, False) for n in review.earlier)]:
        if note.cents is not None:
            figures = {
                "late": f"{1000 * note.late_s:+.0f} ms"
                if abs(note.late_s or 0) >= _SHOWN_LATE_S and note.late_s
                else "",
                "remark": ", ".join(remarks[note.part, note.number]) if counts else "earlier try",
                review.excerpt.unit: str(note.bar),
            }
            voice = voices[min(parts.index(note.part), len(voices) - 1)]
            figures |= {"part": note.part} if parts[1:] else {}
            target, kinds = _target(note, note.word, voice, **figures), figures["remark"]
            # Where its time was at fault, it is drawn as it was due.
            if "late" in kinds or "early" in kinds:
                target = replace(target, onset_s=target.onset_s - (note.late_s or 0))
            if "cut short" in kinds:
                target = replace(target, offset_s=target.onset_s + (note.due_length_s or 0))
            targets.append(target)
    return targets + ([] if review.excerpt.is_choir else _left_out(review))


def _left_out(review: Review) -> list[Target]:
    """Notes that were not heard, where they were due after the note before, if the singer left room."""
    written = [target.note for target in review.excerpt.targets]
    targets, run = [], []
    before: PieceNote | None = None
    for note in [*review.notes, None]:
        if note and note.onset_s is None:
            run.append(note)
            continue
        for missed in run if before else ():
            assert before and before.onset_s is not None
            asked = written[missed.number - 1]
            onset_s = before.onset_s + (asked.onset_s - written[before.number - 1].onset_s) / review.tempo
            if note is None or onset_s < (note.onset_s or 0):
                figures = {"note": missed.name, **figures_of(missed), "remark": "not heard"}
                end_s = onset_s + asked.duration_s / review.tempo
                targets.append(Target(onset_s, end_s, missed.key, missed.word, "", "missed", figures))
        before, run = note, []
    return targets


def _bars(review: Review) -> list[Mark]:
    """Each at its first note that was heard."""
    notes = sorted(
        (n for n in (*review.notes, *review.earlier) if n.onset_s is not None), key=lambda n: n.onset_s or 0
    )
    marks: list[Mark] = []
    last = None
    for note in notes:
        if note.bar_index != last and (
            last is None or not review.excerpt.is_choir or note.bar_index != last - 1
        ):
            last = note.bar_index
            marks.append(Mark(f"{review.excerpt.unit} {note.bar}", note.onset_s or 0, note.offset_s or 0))
    return marks
