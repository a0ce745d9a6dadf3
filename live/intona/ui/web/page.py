"""One self-contained HTML file: a take's sound, its contour over the notes, and each note's figures."""

import base64
import html
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from string import Template
from typing import NamedTuple

import msgspec
import numpy as np

from intona.formats.saving import refuse_to_overwrite, write_text
from intona.model.names import note_name
from intona.model.note import HELD
from intona.model.take import Take
from intona.model.text import plain
from intona.model.units import FRAMES_PER_S, Frames
from intona.review.notes import Grade, fold, grade_of
from intona.review.tone import measure_tone
from intona.ui.web.sound import Shown, Span, mp3_of

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Target:
    """A note to draw under the contour, at the recording's times. `part` is a part of the take, or its first.

    `key` may lie between two. `figures` are its row of the table. Unless they name its "note", as a review's
    do, it is measured for the page, and they add to that.
    """

    onset_s: float
    offset_s: float
    key: float
    word: str = ""
    part: str = ""
    grade: Grade = "good"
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
    targets = list(_own_notes(take)) if targets is None else targets
    data = {
        "start": shown.start_s,
        "end": shown.end_s,
        "framesPerSecond": FRAMES_PER_S,
        "parts": [{"name": plain(name), "cents": _cents(midi, shown)} for name, midi in contours.items()],
        "notes": [_note(target, take) for target in sorted(targets, key=lambda note: note.onset_s)],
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


def _own_notes(take: Take) -> Iterator[Target]:
    for name, part in take.parts.items():
        for note in part.notes:
            cents = {"cents": f"{round(note.cents):+d}"}
            yield Target(
                note.onset_s, note.offset_s, note.key, note.syllable, name, grade_of(note.cents), cents
            )


def _measured(target: Target, take: Take) -> dict[str, str]:
    contour = (take.parts[target.part] if target.part else take.first).contour
    tone = measure_tone(*contour.between(target.onset_s, target.offset_s).voiced(take.a4_hz), target.onset_s)
    steadiness = tone.steadiness_cents if tone else None
    return {
        "note": note_name(round(target.key)),
        "cents": f"{round(100 * fold(tone.midi - target.key)):+d}" if tone else "",
        "steadiness": "" if steadiness is None else f"±{steadiness:.0f}",
        "vibrato": f"{tone.vibrato_hz:.1f} Hz ±{tone.vibrato_cents:.0f}" if tone and tone.vibrato_hz else "",
    }


def _note(target: Target, take: Take) -> dict[str, object]:
    names = list(take.parts)
    figures = target.figures if "note" in target.figures else {**_measured(target, take), **target.figures}
    return {
        "start": round(target.onset_s, 3),
        "end": round(target.offset_s, 3),
        "key": round(target.key, 2),
        "word": plain(target.word).replace(HELD, "").strip(),
        "part": names.index(target.part or names[0]),
        "grade": target.grade,
        "figures": {name: plain(value) for name, value in figures.items()},
    }


def _mark(mark: Mark) -> dict[str, object]:
    return {"label": plain(mark.label), "start": mark.start_s, "end": mark.end_s}
