"""A take under review: its sound, its contour over the notes, and each note's figures.

The app shows it with `review_of` and `sound_of`. `html_of` is the same in one file that needs nothing else.
"""

import base64
import hashlib
import html
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from string import Template

import msgspec

from intona.formats.part_names import full_name
from intona.formats.saving import refuse_to_overwrite, write_text
from intona.model.names import note_name
from intona.model.take import Take
from intona.model.text import plain
from intona.review.notes import IN_TUNE_CENTS, NEAR_CENTS, Grade, fold, grade_of
from intona.review.tone import measure_tone
from intona.ui.web.markup import Row, review_markup
from intona.ui.web.roll import Mark, RollContour, RollNote, key_names, time_text, word_of
from intona.ui.web.sound import Shown, Span, mp3_of
from intona.ui.wording import Line

_FOLDER = Path(__file__).parent
_STYLES = ("look.css", "modules/roll.css", "modules/player.css", "modules/review.css")
_IMPORT = re.compile(r'^import [^;]*? from "\./([\w.-]+)";\n', re.MULTILINE)
_BY_CENTS: dict[Grade, str] = {
    "good": f"Within {IN_TUNE_CENTS:.0f} cents",
    "near": f"Within {NEAR_CENTS:.0f} cents",
    "off": "Further off",
    "missed": "Not heard",
}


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


@dataclass(frozen=True)
class Loop:
    """A passage to listen to. `subject` is what an app needs to have it sung again."""

    line: Line
    start_s: float
    end_s: float
    subject: object = None


@dataclass(frozen=True)
class Page:
    """Without `targets`, the take's own notes are drawn. All times are the recording's.

    It holds no sound and no contour from outside `start_s` and `end_s`, from the `pauses`, or from between
    targets that lie apart. `grades` says what each grade means, and `singers` who sings each part.
    """

    title: str
    take: Take
    audio: Path
    targets: Sequence[Target] | None = None
    summary: Sequence[Line] = ()
    passages: Sequence[Loop] = ()
    bars: Sequence[Mark] = ()
    pauses: Sequence[Span] = ()
    start_s: float | None = None
    end_s: float | None = None
    grades: Mapping[Grade, str] = field(default_factory=_BY_CENTS.copy)
    singers: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def shown(self) -> Shown:
        spans = None if self.targets is None else [(each.onset_s, each.offset_s) for each in self.targets]
        end_s = min(self.end_s or math.inf, self.take.duration_s)
        return Shown.of(self.start_s or 0.0, end_s, spans, self.pauses)


class Music(msgspec.Struct, frozen=True):
    """For the roll. The sound begins at `start_s`."""

    start_s: float
    end_s: float
    parts: list[str]
    notes: list[RollNote]
    contours: list[RollContour]
    bars: Sequence[Mark]
    names: list[str]


class Review(msgspec.Struct, frozen=True):
    """For `modules/review.js`. `html` can be read without it, and has a row for each of the notes."""

    html: str
    music: Music


def review_of(page: Page) -> Review:
    """What was due after the recording ends is left out: there is nothing to see or to hear of it."""
    take, shown = page.take, page.shown
    parts = [plain(page.singers.get(name) or full_name(name)) for name in take.parts]
    targets = _own_notes(take) if page.targets is None else page.targets
    notes, rows = [], []
    for target in sorted((each for each in targets if each.onset_s < shown.end_s), key=lambda t: t.onset_s):
        part, word = list(take.parts).index(target.part) if target.part else 0, word_of(target.word)
        figures = (
            target.figures if "note" in target.figures else _measured(target, take) | dict(target.figures)
        )
        cells = {"time": time_text(target.onset_s), "part": parts[part] if parts[1:] else "", "word": word}
        cells |= {name: plain(value) for name, value in figures.items()}
        said = [*(f"{name} {text}" for name, text in cells.items() if text), page.grades[target.grade]]
        times_s = round(target.onset_s, 3), round(target.offset_s, 3)
        notes.append(
            RollNote(*times_s, round(target.key, 2), word, part, target.grade, label=", ".join(said))
        )
        rows.append(Row(target.grade, cells))
    contours = [
        RollContour.of(shown.of_contour(part.contour), take.a4_hz, number)
        for number, part in enumerate(take.parts.values())
    ]
    passages = [
        (index, each.line, each.start_s, each.end_s)
        for index, each in enumerate(page.passages)
        if each.start_s < shown.end_s
    ]
    signs = "".join(row.cells["note"] for row in rows)
    names = key_names(flats=signs.count("b") > signs.count("#"))
    return Review(
        review_markup(page.summary, passages, page.grades, rows),
        Music(shown.start_s, shown.end_s, parts, notes, contours, page.bars, names),
    )


def sound_of(page: Page) -> bytes:
    """As MP3."""
    return mp3_of(page.audio, page.shown)


def write_page(path: Path, page: Page) -> None:
    refuse_to_overwrite([path], [page.audio])
    write_text(path, html_of(page))


def page_html(
    title: str, take: Take, audio: Path, *, start_s: float | None = None, end_s: float | None = None
) -> str:
    """That of a transcription."""
    return html_of(Page(title, take, audio, start_s=start_s, end_s=end_s))


def html_of(page: Page) -> str:
    review = review_of(page)
    script = "".join(_modules("saved-page.js", set()))
    music = msgspec.json.encode(review.music, enc_hook=lambda number: number.item()).decode()
    return Template(_source("page.html")).substitute(
        title=html.escape(plain(page.title)),
        style="".join(map(_source, _STYLES)),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        review=review.html,
        # With no "<" in it, no text can end the element.
        music=music.replace("<", "\\u003c"),
        audio=base64.b64encode(sound_of(page)).decode(),
    )


def _source(name: str) -> str:
    return (_FOLDER / name).read_text("utf-8")


def _modules(name: str, included: set[str]) -> Iterator[str]:
    """It and all that it imports, to stand in one scope: a page in a file can import nothing."""
    if name not in included:
        included.add(name)
        source = _source(f"modules/{name}")
        for imported in _IMPORT.findall(source):
            yield from _modules(imported, included)
        yield _IMPORT.sub("", source)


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
