"""A contour or notes from a table. What cannot be read is refused with its line."""

from array import array
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intona.files.reading import MEGABYTE
from intona.formats.table.cells import Table
from intona.formats.table.columns import (
    PITCH_ROLES,
    Column,
    detail_columns,
    is_header,
    named_columns,
    placed_columns,
    states_time_unit,
)
from intona.formats.table.formulas import unmarked
from intona.model.errors import IntonaError
from intona.model.names import parse_note
from intona.model.take import Contour
from intona.model.units import hz_to_midi, midi_to_hz

Values = NDArray[np.float64]

MAX_BYTES = 32 * MEGABYTE
MAX_NOTES = 100_000
MAX_NOTES_AT_ONCE = 32
MAX_TIME_S = 24 * 3600

_HIGHEST_KEY = 127
_LOWEST_HZ, _HIGHEST_HZ = 20, 20_000
# Nobody sings above MIDI 100. But a bass's hertz can pass for a soprano's keys, from these least and median.
_BASS_HZ = (60, 78)
_LONGEST_USUAL_NOTE_S, _LONGEST_USUAL_FRAME_S = 30, 2.5
_SURELY_MIDI = 100
_LOWEST_SUNG_KEY = 12
_UNVOICED = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--undefined--"}
_HEADER_ADVICE = "Start the file with a header such as `onset,offset,midi` or `time,hz`."


@dataclass(frozen=True, eq=False)
class NoteColumns:
    """In order of onset. Live notes also have the time at which each was sent.

    `details` holds the cells of other columns, by their role.
    """

    onsets_s: Values
    offsets_s: Values
    midi: Values
    decided_s: Values | None = None
    details: dict[str, list[Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: ArrayLike, *, live: bool = False) -> "NoteColumns":
        """From rows of (onset_s, offset_s, midi), with decided_s after them if `live`."""
        table = np.asarray(rows, np.float64).reshape(-1, 4 if live else 3)
        return cls(*table[np.argsort(table[:, 0], kind="stable")].T)

    def __len__(self) -> int:
        return len(self.midi)

    def sounding(self) -> "NoteColumns":
        """Without what lies before time 0, and without notes of no length."""
        onsets_s = np.maximum(self.onsets_s, 0)
        kept = self.offsets_s > onsets_s
        return NoteColumns(onsets_s[kept], self.offsets_s[kept], self.midi[kept])


def check_size(notes: NoteColumns, path: Path) -> None:
    if len(notes) > MAX_NOTES:
        raise IntonaError(f'"{path}" has more than {MAX_NOTES:,} notes. Split it.')
    ended = np.searchsorted(np.sort(notes.offsets_s), notes.onsets_s)
    if np.any(np.arange(1, len(notes) + 1) - ended > MAX_NOTES_AT_ONCE):
        raise IntonaError(f'"{path}" has over {MAX_NOTES_AT_ONCE} notes at once. Keep only the voices in it.')


def parse_table(text: str, name: str, *, with_details: bool = False) -> Contour | NoteColumns:
    if "\0" in text:
        raise IntonaError(f'"{name}" is neither CSV nor MIDI. If it is audio, `intona transcribe` it first.')
    table = Table(text, name, is_header)
    if table.header:
        columns = _needed(named_columns(table.header[1]), table, table.header[0])
    elif table.first_row:
        columns = placed_columns(table.first_row[1])
    else:
        raise IntonaError(f'"{name}" {"is empty" if table.is_blank else "holds no table"}. {_HEADER_ADVICE}')
    sheet = _Sheet(table, columns)
    if "time" in columns:
        return sheet.contour()
    notes = sheet.notes()
    if with_details and table.header:
        taken = {column.place for column in columns.values()}
        return replace(notes, details=sheet.details(detail_columns(table.header[1], taken)))
    return notes


def _needed(named: dict[str, Column], table: Table, line: int) -> dict[str, Column]:
    """Exactly (time, a pitch), or (onset, an end, a pitch) and perhaps decided."""
    pitch = next((role for role in PITCH_ROLES if role in named), None)
    end = next((role for role in ("offset", "duration") if role in named), None)
    if not pitch:
        raise table.error(line, "no column of pitches. Name it `midi` or `hz`.")
    if end:
        rest = {role: named[role] for role in (end, pitch, "decided") if role in named}
        return {"onset": named.get("onset") or named["time"], **rest}
    if "onset" in named:
        raise table.error(line, "the notes have no ends. Add a column `offset` or `duration`.")
    pitch = "hz" if "hz" in named else pitch
    return {"time": named["time"], pitch: named[pitch]}


class _Sheet:
    """The needed columns as numbers, with the line of each row for messages."""

    def __init__(self, table: Table, columns: dict[str, Column]) -> None:
        self._table = table
        self._is_contour = "time" in columns
        self._has_bare_times = not (table.header and states_time_unit(table.header[1]))
        self._pitch_role = next(role for role in PITCH_ROLES if role in columns)
        lines, numbers = array("q"), array("d")
        for line, cells in table.rows():
            lines.append(line)
            for role, (place, scale) in columns.items():
                numbers.append(scale * self._number(cells[place] if place < len(cells) else "", role, line))
        self._lines = np.array(lines)
        self._values = dict(zip(columns, np.array(numbers).reshape(-1, len(columns)).T, strict=True))
        for role, values in self._values.items():
            if role != self._pitch_role:
                self._refuse(
                    np.abs(values) > MAX_TIME_S, f"the {role} is beyond 24 hours. Give it in seconds."
                )

    def _number(self, cell: str, role: str, line: int) -> float:
        try:
            return self._table.number(cell)
        except ValueError:
            if role in PITCH_ROLES and self._is_contour and cell.lower() in _UNVOICED:
                return 0.0
            if role in ("midi", "pitch"):
                with suppress(IntonaError):
                    return parse_note(cell)
        problem = f'the {role} "{cell[:30]}" is not a number' if cell else f"the {role} is missing"
        raise self._table.error(line, f"{problem}. Correct or remove the row.")

    def contour(self) -> Contour:
        pitches = self._values[self._pitch_role]
        if self._in_hertz():
            self._refuse(np.abs(pitches) > _HIGHEST_HZ, "the frequency is beyond hearing. Give it in hertz.")
        else:
            self._refuse_keys(pitches > _HIGHEST_KEY)
            pitches = np.array([midi_to_hz(midi) for midi in pitches.tolist()])
        order = np.argsort(self._values["time"], kind="stable")
        times_s = self._values["time"][order]
        again = np.zeros(len(order), bool)
        again[order[1:]] = np.diff(times_s) < 1e-6
        self._refuse(
            again, "a second pitch for the same time. Give each voice a file, and times more decimals."
        )
        self._refuse_milliseconds(np.diff(times_s), _LONGEST_USUAL_FRAME_S)
        return Contour(times_s[times_s >= 0], pitches[order][times_s >= 0])

    def notes(self) -> NoteColumns:
        onsets_s, pitches = self._values["onset"], self._values[self._pitch_role]
        offsets_s = (
            self._values["offset"] if "offset" in self._values else onsets_s + self._values["duration"]
        )
        advice = "Correct the row." if self._table.header else _HEADER_ADVICE
        self._refuse(offsets_s < onsets_s, f"the note ends before it starts. {advice}")
        self._refuse(pitches < _LOWEST_SUNG_KEY, f"the pitch is too low to be one. {advice}")
        if self._in_hertz():
            self._refuse(
                (pitches < _LOWEST_HZ) | (pitches > _HIGHEST_HZ), f"the pitch is beyond hearing. {advice}"
            )
            pitches = np.array([hz_to_midi(hz) for hz in pitches.tolist()])
        else:
            self._refuse_keys(pitches > _HIGHEST_KEY)
        self._refuse_milliseconds(offsets_s - onsets_s, _LONGEST_USUAL_NOTE_S)
        decided = [self._values["decided"]] if "decided" in self._values else []
        return NoteColumns.of(np.column_stack([onsets_s, offsets_s, pitches, *decided]), live=bool(decided))

    def details(self, places: dict[str, int]) -> dict[str, list[Any]]:
        """In the order of `notes`. An empty cell of numbers is None."""
        rows = list(self._table.rows())
        rows = [rows[index] for index in np.argsort(self._values["onset"], kind="stable")]
        return {
            role: [self._detail("".join(cells[place : place + 1]), role, line) for line, cells in rows]
            for role, place in places.items()
        }

    def _detail(self, cell: str, role: str, line: int) -> str | float | None:
        if role in ("part", "syllable"):
            return unmarked(cell)
        if not cell:
            return None
        if role == "level":
            return self._number(cell, role, line)
        key = self._number(cell, "pitch", line)
        if not 0 <= key <= _HIGHEST_KEY:
            raise self._table.error(line, "the key is no MIDI number. Give 0 to 127, or a name such as C4.")
        return round(key)

    def _in_hertz(self) -> bool:
        if self._pitch_role != "pitch":
            return self._pitch_role == "hz"
        pitches: Values = np.abs(self._values["pitch"])
        sung = pitches[pitches > 0]
        highest = sung.max(initial=0)
        problem = "the pitch could be in hertz or a MIDI number. Name the column `hz` or `midi` in a header."
        if not self._is_contour and highest <= _HIGHEST_KEY:
            self._refuse(pitches > _SURELY_MIDI, problem)
        could_be_bass = _BASS_HZ[0] <= sung.min(initial=np.inf) and 0 < highest <= _SURELY_MIDI
        if could_be_bass and np.median(sung) >= _BASS_HZ[1] and (self._is_contour or np.any(sung % 1)):
            self._refuse(pitches >= _BASS_HZ[1], problem)
        return bool(highest > _SURELY_MIDI)

    def _refuse_milliseconds(self, lengths_s: Values, longest_s: float) -> None:
        are_whole = len(lengths_s) > 1 and not np.any(lengths_s % 1)
        if self._has_bare_times and are_whole and np.median(lengths_s) >= longest_s:
            raise self._table.error(
                int(self._lines[0]),
                "the times could be milliseconds. Put their unit in the header: `(ms)`, `(s)`.",
            )

    def _refuse_keys(self, wrong: NDArray[np.bool_]) -> None:
        self._refuse(wrong, "the MIDI number is above 127. If it is in hertz, name the column `hz`.")

    def _refuse(self, wrong: NDArray[np.bool_], problem: str) -> None:
        if wrong.any():
            raise self._table.error(int(self._lines[wrong.argmax()]), problem)
