"""The history as CSV, for a spreadsheet."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from intona.apps.history.database import History, history_path
from intona.formats.saving import refuse_to_overwrite, write_text
from intona.formats.table.formulas import as_text
from intona.model.errors import IntonaError
from intona.model.names import note_name
from intona.review.figures import count_up
from intona.review.habits import find_habits

COLUMNS = (
    *(
        "time",
        "kind",
        "name",
        "notes",
        "heard",
        "in_tune",
        "off_cents",
        "steadiness_cents",
        "settle_s",
        "habit",
    ),
    *("artist", "singer", "difficulty", "score", "low", "high"),
    *("part", "bars", "tempo"),
    *("pitch_score", "rhythm_score"),
)


def history_csv(history: History) -> str:
    """A row for each exercise, run through a piece, song and range, oldest first."""
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    for row in sorted(_rows(history), key=lambda row: row["time"].timestamp()):
        row["time"] = f"{row['time']:%Y-%m-%d %H:%M:%S}"
        writer.writerow(
            {name: as_text(cell) if isinstance(cell, str) else cell for name, cell in row.items()}
        )
    return text.getvalue()


def export_history(history: History, path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise IntonaError(f'the history is exported as CSV. Give a name that ends in .csv, not "{path}".')
    refuse_to_overwrite([path], [history_path()])
    # By the byte order mark, Excel knows UTF-8.
    write_text(path, "\ufeff" + history_csv(history))


def _rows(history: History) -> Iterator[dict[str, Any]]:
    for practice in history.practices:
        habit = next((habit.name for habit in find_habits(practice.notes)), None)
        figures = msgspec.structs.asdict(count_up(practice.notes))
        figures |= {"pitch_score": practice.pitch_score, "rhythm_score": practice.rhythm_score}
        row = {"time": practice.at, "kind": "exercise", "name": practice.exercise, "habit": habit, **figures}
        run = practice.piece
        yield row | ({"kind": "piece", "part": run.part, "bars": run.bars, "tempo": run.speed} if run else {})
    for song in history.songs:
        fields = msgspec.structs.asdict(song)
        yield {"time": fields.pop("at"), "kind": "song", "name": fields.pop("title"), **fields}
    for found in history.ranges:
        yield {"time": found.at, "kind": "range", "low": note_name(found.low), "high": note_name(found.high)}
