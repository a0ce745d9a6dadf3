"""The page of a practice: each note as it was judged, under the same words as the terminal prints."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from intona.apps.practice.sitting import Outcome
from intona.model.take import Take
from intona.review.judge import Review
from intona.review.notes import NoteResult, grade_of
from intona.review.passages import Passage
from intona.ui.web.page import Loop, Page, Target, write_page
from intona.ui.web.roll import Mark
from intona.ui.wording import note_figures, passage_line, word

_SHOWN_LATE_S = 0.05


def write_practice_page(path: Path, take: Take, audio: Path, main: Review, outcome: Outcome) -> None:
    write_page(path, practice_page(take, audio, main, outcome))


def practice_page(take: Take, audio: Path, main: Review, outcome: Outcome) -> Page:
    """The notes of every run, and the words of the `main` one. A passage's subject is the review's own."""
    passages = [loop for passage in main.passages if (loop := _loop_of(main, passage))]
    targets = [target for review in outcome.runs for target in targets_of(review, list(take.parts))]
    bars = sorted((bar for review in outcome.runs for bar in _bars(review)), key=lambda bar: bar.start_s)
    lines = [line for lines in word(main, outcome.last) for line in lines]
    parts = dict.fromkeys(note.part for note in main.notes) if main.is_choir else {}
    singers = dict(zip(take.parts, parts, strict=False)) if len(parts) <= len(take.parts) else {}
    return Page(main.title, take, audio, targets, lines, passages, bars, outcome.pauses, singers=singers)


def targets_of(review: Review, voices: Sequence[str]) -> Iterator[Target]:
    """Each is drawn in the key in which it was judged."""
    remarks = defaultdict(list)
    for fault in review.faults:
        if fault.note == fault.last_note and not fault.kind.startswith("key"):
            remarks[fault.part, fault.bar, fault.note].append(fault.kind)
    parts = list(dict.fromkeys(note.part for note in review.notes))
    for note, counts in [*((n, True) for n in review.notes), *((n, False) for n in review.earlier_tries)]:
        if note.onset_s is None or note.offset_s is None:
            continue
        kinds, late_s = (
            remarks[note.part, note.bar, note.number] if counts else ["earlier try"],
            note.late_s or 0,
        )
        figures = _figures(review, note, ", ".join(kinds))
        figures |= {"late": f"{1000 * late_s:+.0f} ms" if abs(late_s) >= _SHOWN_LATE_S else ""}
        figures |= {"part": note.part} if parts[1:] else {}
        # Where its time was at fault, it is drawn as it was due.
        onset_s = note.onset_s - late_s * ("late" in kinds or "early" in kinds)
        offset_s = onset_s + (note.due_length_s or 0) if "cut short" in kinds else note.offset_s
        voice = voices[min(parts.index(note.part), len(voices) - 1)]
        pitch = note.key + (note.target_cents or 0) / 100
        yield Target(onset_s, offset_s, pitch, note.word, voice, grade_of(note.cents), figures)
    if not review.is_choir:
        yield from _left_out(review)


def _figures(review: Review, note: NoteResult, remark: str) -> dict[str, str]:
    return {"note": note.name, **note_figures(note), "remark": remark, review.unit: str(note.bar)}


def _left_out(review: Review) -> Iterator[Target]:
    """Notes that were not heard, one after another from the note before, as far as the singer left room."""
    stretches = [list(run) for _, run in groupby(review.notes, lambda note: note.onset_s is None)]
    for before, missed, after in zip(stretches, stretches[1:], [*stretches[2:], None], strict=False):
        onset_s = before[-1].offset_s
        for note in missed:
            if onset_s is None or (after and onset_s >= (after[0].onset_s or 0)):
                break
            offset_s, pitch = (
                onset_s + (note.due_length_s or 0),
                note.key + (before[-1].target_cents or 0) / 100,
            )
            yield Target(
                onset_s, offset_s, pitch, note.word, "", "missed", _figures(review, note, "not heard")
            )
            onset_s = offset_s


def _loop_of(review: Review, passage: Passage) -> Loop | None:
    """After a fresh start its bars lie in two places of the take: it is the try with most of the faults."""

    def is_inside(note: NoteResult) -> bool:
        return passage.start <= note.bar_index < passage.end and note.onset_s is not None

    faulty = {(fault.part, fault.note) for fault in review.faults}
    counted = [note for note in review.notes if is_inside(note)]
    runs = [note.run for note in counted if (note.part, note.number) in faulty] or [n.run for n in counted]
    run = max(reversed(runs), key=runs.count, default=None)
    notes = [note for note in (*review.notes, *review.earlier_tries) if is_inside(note) and note.run == run]
    if not notes:
        return None
    span_s = min(note.onset_s or 0 for note in notes), max(note.offset_s or 0 for note in notes)
    return Loop(passage_line(passage), *span_s, passage)


def _bars(review: Review) -> Iterator[Mark]:
    """Each at its first note that was heard."""
    heard = (note for note in (*review.notes, *review.earlier_tries) if note.onset_s is not None)
    seen = set()
    for note in sorted(heard, key=lambda note: note.onset_s or 0):
        if (note.run, note.bar_index) not in seen:
            seen.add((note.run, note.bar_index))
            yield Mark(f"{review.unit} {note.bar}", note.onset_s or 0, note.offset_s or 0)
