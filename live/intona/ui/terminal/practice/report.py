"""A review as the terminal prints it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from statistics import fmean

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from intona.apps.history.database import Practice
from intona.review.faults import CHOIR_CENTS, bar_cents
from intona.review.judge import Review
from intona.review.notes import Grade, NoteResult, grade_of
from intona.ui.terminal import theme
from intona.ui.terminal.text import plain, shorten
from intona.ui.wording import NOTE_HEADINGS, Line, note_figures, signed, word

_STYLES: dict[Grade, str] = {"good": theme.GOOD, "near": theme.NEAR, "off": theme.OFF, "missed": theme.DIM}


def show(view: RenderableType) -> None:
    Console().print(view)


def style_of(cents: float | None) -> str:
    return _STYLES[grade_of(cents)]


def report(review: Review, last: Practice | None) -> RenderableType:
    opening, faults, advice = word(review, last)
    sections = [paragraph(opening)]
    if review.unit == "phrase":
        sections.append(_note_table(review.notes))
    elif review.is_choir:
        sections.append(_choir_table(review))
    if faults:
        table = Table.grid(padding=(0, 2))
        table.add_column(no_wrap=True, style="bold")
        table.add_column(overflow="fold")
        for heading, text in faults:
            table.add_row(Text(heading), Text(plain(text)))
        sections.append(table)
    title = [] if review.unit == "phrase" else [Text(plain(review.title), "bold")]
    return Group(*title, spaced([*sections, paragraph(advice)] if advice else sections))


def paragraph(lines: Iterable[Line]) -> RenderableType:
    return Group(
        *(Text.assemble((plain(lead) + ": " * bool(lead), "bold"), plain(text)) for lead, text in lines)
    )


def spaced(sections: Sequence[RenderableType]) -> RenderableType:
    return Group(*[part for section in sections for part in (Text(), section)][1:])


def plain_table(*headings: str, left: Sequence[int]) -> Table:
    """Columns are right-aligned, but for those at the places in `left`."""
    table = Table(box=None, pad_edge=False, header_style="dim")
    for place, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if place in left else "right", no_wrap=True)
    return table


def _note_table(notes: Sequence[NoteResult]) -> Table:
    table = plain_table("phrase", "note", *NOTE_HEADINGS, "", left=(1, 6))
    for index, note in enumerate(notes):
        starts_phrase = (
            index == 0 or note.number <= notes[index - 1].number or notes[index - 1].phrase != note.phrase
        )
        cents, *others = note_figures(note).values()
        style = style_of(note.cents)
        number = str(note.phrase) if starts_phrase else ""
        table.add_row(number, note.name, Text(cents, style), *others, Text(note.verdict, style))
    return table


def _choir_table(review: Review) -> Table:
    """For each bar the choir's key, and each part against the key that is judged, in cents."""
    parts = list(dict.fromkeys(note.part for note in review.notes))
    rows: dict[tuple[int, int], dict[str, float | None]] = defaultdict(dict)
    keys: dict[tuple[int, int], list[float]] = defaultdict(list)
    for (part, bar), members in groupby(review.notes, lambda note: (note.part, (note.bar_index, note.bar))):
        notes = list(members)
        rows[bar][part] = bar_cents(notes)
        keys[bar] += [note.key_cents for note in notes if note.key_cents is not None]
    table = plain_table(review.unit, "key", *(shorten(part, 9) for part in parts), left=())
    for bar in sorted(rows):
        cells = [fmean(keys[bar]) if keys[bar] else None, *map(rows[bar].get, parts)]
        table.add_row(str(bar[1]), *map(_cents_cell, cells))
    return table


def _cents_cell(cents: float | None) -> Text:
    if cents is None:
        return Text()
    is_off = abs(round(cents)) > CHOIR_CENTS
    return Text(
        signed(cents) + (" ↓" if cents < 0 else " ↑") if is_off else signed(cents) + "  ", theme.OFF * is_off
    )
