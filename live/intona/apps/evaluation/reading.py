"""Labels and estimates from CSV and MIDI files. What cannot be read is refused with its line."""

from array import array
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from intona.apps.evaluation.columns import PITCH_ROLES, Column, is_header, named_columns, placed_columns
from intona.apps.evaluation.labels import Contour, Notes, Values
from intona.formats.storage import MEGABYTE, open_to_read, read_text
from intona.formats.table import Table
from intona.model.errors import IntonaError
from intona.model.names import parse_note
from intona.model.units import hz_to_midi, midi_to_hz

MAX_BYTES = 32 * MEGABYTE
MAX_NOTES = 100_000
MAX_NOTES_AT_ONCE = 32
MAX_TIME_S = 24 * 3600

_HIGHEST_KEY = 127
_LOWEST_HZ, _HIGHEST_HZ = 20, 20_000
# Nobody sings above MIDI 100, nor a whole tune below 100 Hz.
_SURELY_MIDI = 100
_LOWEST_SUNG_KEY = 12
_UNVOICED = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--undefined--"}
_HEADER_ADVICE = "Start the file with a header such as `onset,offset,midi` or `time,hz`."


def read_labels(path: Path) -> Contour | Notes:
    with open_to_read(path, "file of labels") as file:
        is_midi = file.read(4) == b"MThd" or path.suffix.lower() in (".mid", ".midi", ".kar")
    labels = _read_midi(path) if is_midi else parse_labels(read_text(path, MAX_BYTES, "table"), str(path))
    if isinstance(labels, Notes):
        _check_size(labels, path)
    return labels


def _read_midi(path: Path) -> Notes:
    from intona.formats.midi.reading import read_midi

    parts = [part for part in read_midi(path).parts if not part.is_drums]
    return Notes.of([(note.onset_s, note.offset_s, note.key) for part in parts for note in part.notes])


def _check_size(notes: Notes, path: Path) -> None:
    if len(notes) > MAX_NOTES:
        raise IntonaError(f'"{path}" has more than {MAX_NOTES:,} notes. Split it.')
    ended = np.searchsorted(np.sort(notes.offsets_s), notes.onsets_s)
    if np.any(np.arange(1, len(notes) + 1) - ended > MAX_NOTES_AT_ONCE):
        raise IntonaError(f'"{path}" has over {MAX_NOTES_AT_ONCE} notes at once. Keep only the voices in it.')


def parse_labels(text: str, name: str) -> Contour | Notes:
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
    return sheet.contour() if "time" in columns else sheet.notes()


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
        return Contour(times_s[times_s >= 0], pitches[order][times_s >= 0])

    def notes(self) -> Notes:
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
        decided = [self._values["decided"]] if "decided" in self._values else []
        return Notes.of(np.column_stack([onsets_s, offsets_s, pitches, *decided]), live=bool(decided))

    def _in_hertz(self) -> bool:
        if self._pitch_role != "pitch":
            return self._pitch_role == "hz"
        pitches: Values = np.abs(self._values["pitch"])
        if not self._is_contour and pitches.max(initial=0) <= _HIGHEST_KEY:
            advice = "Name the column `hz` or `midi` in a header."
            self._refuse(pitches > _SURELY_MIDI, f"the pitch could be in hertz or a MIDI number. {advice}")
        return bool(pitches.max(initial=0) > _SURELY_MIDI)

    def _refuse_keys(self, wrong: NDArray[np.bool_]) -> None:
        self._refuse(wrong, "the MIDI number is above 127. If it is in hertz, name the column `hz`.")

    def _refuse(self, wrong: NDArray[np.bool_], problem: str) -> None:
        if wrong.any():
            raise self._table.error(int(self._lines[wrong.argmax()]), problem)
