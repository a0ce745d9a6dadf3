"""One self-contained HTML file: a take's sound, its contour over the notes, and each note's figures."""

import base64
import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from string import Template
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from intona.apps.practice.feedback import IN_TUNE_CENTS, NoteFeedback, judge_note
from intona.formats.saving import refuse_to_overwrite, write_text
from intona.model.names import note_name
from intona.model.note import HELD
from intona.model.take import Take
from intona.model.units import FRAMES_PER_S, Frames
from intona.ui.terminal.text import plain
from intona.ui.web.sound import Shown, Span, mp3_of

Grade = Literal["good", "near", "off", "missed", ""]

_FOLDER = Path(__file__).parent
_NEAR_CENTS = 50.0


@dataclass(frozen=True)
class Target:
    """A note to draw under the contour, at the recording's times. `part` is a part of the take, or its first.

    Its cents and vibrato are measured for the page. `figures` adds to them, or replaces them by name.
    """

    onset_s: float
    offset_s: float
    key: int
    word: str = ""
    part: str = ""
    grade: Grade = ""
    figures: Mapping[str, str] = field(default_factory=dict)


class Mark(NamedTuple):
    """A bar, or a passage that the page offers to loop."""

    label: str
    start_s: float
    end_s: float


def write_page(
    path: Path,
    title: str,
    take: Take,
    audio: Path,
    targets: Sequence[Target] | None = None,
    summary: Sequence[str] = (),
    passages: Sequence[Mark] = (),
    bars: Sequence[Mark] = (),
    *,
    pauses: Sequence[Span] = (),
) -> None:
    refuse_to_overwrite([path], [audio])
    write_text(path, page_html(title, take, audio, targets, summary, passages, bars, pauses=pauses))


def page_html(
    title: str,
    take: Take,
    audio: Path,
    targets: Sequence[Target] | None = None,
    summary: Sequence[str] = (),
    passages: Sequence[Mark] = (),
    bars: Sequence[Mark] = (),
    *,
    pauses: Sequence[Span] = (),
    start_s: float | None = None,
    end_s: float | None = None,
) -> str:
    """Without `targets`, the take's own notes are drawn.

    The page holds no sound and no contour from outside `start_s` and `end_s`, from the `pauses`, or from
    between targets that lie apart. All times are the recording's.
    """
    spans = None if targets is None else [(target.onset_s, target.offset_s) for target in targets]
    shown = Shown.of(start_s or 0.0, min(end_s or math.inf, take.duration_s), spans, pauses)
    contours = {name: _on_grid(take, name) for name in take.parts}
    targets = _own_notes(take) if targets is None else targets
    data = {
        "start": shown.start_s,
        "end": shown.end_s,
        "framesPerSecond": FRAMES_PER_S,
        "parts": [{"name": plain(name), "cents": _cents(midi, shown)} for name, midi in contours.items()],
        "notes": [_note(target, contours) for target in sorted(targets, key=lambda note: note.onset_s)],
        "summary": [plain(line) for line in summary],
        "passages": [_mark(mark) for mark in passages],
        "bars": [_mark(mark) for mark in bars],
    }
    return Template(_source("page.html")).substitute(
        title=html.escape(plain(title)),
        style=_source("page.css"),
        script=_source("page.js"),
        # With no "<" in it, no text can end the element.
        data=msgspec.json.encode(data, enc_hook=lambda number: number.item())
        .decode()
        .replace("<", "\\u003c"),
        audio=base64.b64encode(mp3_of(audio, shown)).decode(),
    )


def figures_of(note: NoteFeedback) -> dict[str, str]:
    return {
        "cents": "" if note.cents is None else f"{round(note.cents):+d}",
        "steadiness": "" if note.steadiness_cents is None else f"±{note.steadiness_cents:.0f}",
        "vibrato": f"{note.vibrato_hz:.1f} Hz ±{note.vibrato_cents:.0f}" if note.vibrato_hz else "",
    }


def grade_of(cents: float | None) -> Grade:
    if cents is None:
        return "missed"
    return "good" if abs(round(cents)) <= IN_TUNE_CENTS else "near" if abs(cents) <= _NEAR_CENTS else "off"


def _source(name: str) -> str:
    return (_FOLDER / name).read_text("utf-8")


def _on_grid(take: Take, part: str) -> Frames:
    """The part's MIDI number at every frame from time 0."""
    contour = take.parts[part].contour
    frames = np.rint(contour.times_s * FRAMES_PER_S).astype(np.intp)
    if not len(frames):
        return np.zeros(0)
    latest = np.searchsorted(frames, np.arange(frames[-1] + 1), side="right") - 1
    return np.where(latest < 0, 0, contour.midi(take.a4_hz)[latest])


def _cents(midi: Frames, shown: Shown) -> list[int]:
    """From the page's start."""
    midi = midi * (shown.gains_at(np.arange(len(midi)) / FRAMES_PER_S) == 1)
    frames = slice(round(shown.start_s * FRAMES_PER_S), math.ceil(shown.end_s * FRAMES_PER_S))
    return np.rint(100 * midi[frames]).astype(int).tolist()


def _own_notes(take: Take) -> list[Target]:
    return [
        Target(
            note.onset_s,
            note.offset_s,
            note.key,
            note.syllable,
            name,
            grade_of(note.cents),
            {"cents": f"{round(note.cents):+d}"},
        )
        for name, part in take.parts.items()
        for note in part.notes
    ]


def _note(target: Target, contours: Mapping[str, Frames]) -> dict[str, object]:
    names = list(contours)
    part = target.part or names[0]
    first, end = (max(round(time_s * FRAMES_PER_S), 0) for time_s in (target.onset_s, target.offset_s))
    voiced = first + np.flatnonzero(contours[part][first:end])
    measured = NoteFeedback(phrase=1, key=target.key)
    if len(voiced):
        measured = judge_note(measured, voiced / FRAMES_PER_S, contours[part][voiced], target.onset_s)
    figures = {"note": note_name(target.key), **figures_of(measured), **target.figures}
    return {
        "start": round(target.onset_s, 3),
        "end": round(target.offset_s, 3),
        "key": target.key,
        "word": plain(target.word).replace(HELD, "").strip(),
        "part": names.index(part),
        "grade": target.grade or grade_of(measured.cents),
        "figures": {name: plain(value) for name, value in figures.items()},
    }


def _mark(mark: Mark) -> dict[str, object]:
    return {"label": plain(mark.label), "start": mark.start_s, "end": mark.end_s}
