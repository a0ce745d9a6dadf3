"""A review as HTML that needs no script. Users' text is escaped, and keeps its direction to itself."""

import html
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from intona.model.text import plain
from intona.review.notes import Grade
from intona.ui.wording import Line

_RIGHT_TO_LEFT = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
# A quotation that has such letters, or else a run of them with the spaces between.
_FOREIGN = re.compile(
    rf"((?<=“)[^“”]*{_RIGHT_TO_LEFT}[^“”]*(?=”)|{_RIGHT_TO_LEFT}(?:[ \u200c]*{_RIGHT_TO_LEFT})*)"
)


class Row(NamedTuple):
    """A note in the table, with its text under each heading."""

    grade: Grade
    cells: Mapping[str, str]


def review_markup(
    summary: Sequence[Line],
    passages: Sequence[tuple[int, Line, float, float]],
    grades: Mapping[Grade, str],
    rows: Sequence[Row],
) -> str:
    """Each passage has its number, its words, its start and its end."""
    used = {row.grade for row in rows}
    key = "".join(
        f"<li>{_swatch(grade)}{html.escape(text)}</li>" for grade, text in grades.items() if grade in used
    )
    loops = "".join(
        f'<li data-index="{index}" data-start="{start_s:.3f}" data-end="{end_s:.3f}">{_line(line)}</li>'
        for index, line, start_s, end_s in passages
    )
    cards = [
        _card("summary", "In detail", "".join(map(_line, summary[1:]))),
        _card("passages", "To listen to", loops and f"<ul>{loops}</ul>"),
    ]
    return (
        f'<div class="verdict">{"".join(map(_line, summary[:1]))}</div>'
        f'<div class="columns">{"".join(cards)}</div>'
        + _card("notes", "Each note", _table(rows, grades) if rows else "<p>No notes were found.</p>", key)
    )


def _card(name: str, heading: str, content: str, key: str = "") -> str:
    legend = key and f'<ul class="grades" aria-label="Key">{key}</ul>'
    return (
        content and f'<section class="card {name}"><h2>{heading}</h2>{legend}<div>{content}</div></section>'
    )


def _table(rows: Sequence[Row], grades: Mapping[Grade, str]) -> str:
    names = dict.fromkeys(name for row in rows for name in row.cells)
    columns = [name for name in names if any(row.cells.get(name) for row in rows)]
    head = "".join(f'<th scope="col">{html.escape(name)}</th>' for name in columns)
    body = "".join(
        f"<tr><td>{_swatch(row.grade, grades[row.grade])}</td>"
        + "".join(f"<td>{_cell(name, row.cells.get(name, ''))}</td>" for name in columns)
        + "</tr>"
        for row in rows
    )
    head = f'<th scope="col"><span class="unseen">grade</span></th>{head}'
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _swatch(grade: Grade, label: str = "") -> str:
    named = label and f' role="img" aria-label="{html.escape(label)}"'
    return f'<i class="swatch {grade}"{named}></i>'


def _cell(name: str, text: str) -> str:
    return f"<bdi>{html.escape(text)}</bdi>" if name in ("word", "part") else _text(text)


def _line(line: Line) -> str:
    lead = line.lead and f"<b>{_text(line.lead)}:</b> "
    return f"<p>{lead}{_text(line.text)}</p>"


def _text(text: str) -> str:
    pieces = map(html.escape, _FOREIGN.split(plain(text)))
    return "".join(f"<bdi>{piece}</bdi>" if index % 2 else piece for index, piece in enumerate(pieces))
