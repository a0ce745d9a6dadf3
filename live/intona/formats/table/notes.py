"""A table of notes as a piece, so that notes corrected in a spreadsheet can become a score."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from intona.files.text import read_text
from intona.formats.table.reading import MAX_BYTES, NoteColumns, check_size, parse_table
from intona.model.errors import IntonaError, warn
from intona.model.note import HELD, PartNote, top_line
from intona.model.piece import MAX_SONG_S, Part, Piece

_FURTHEST_FROM_KEY = 0.999  # in semitones; further than that, one of the two columns has been edited
_ROWS_NAMED = 3


def read_notes(path: Path, encoding: str | None = None) -> Piece:
    """Beside times and pitch it takes the columns `key`, `level_db`, `syllable` and `part`."""
    table = parse_table(read_text(path, MAX_BYTES, "table", encoding), str(path), with_details=True)
    if not isinstance(table, NoteColumns):
        raise IntonaError(f'"{path}" is a contour, not notes. Give the .notes.csv of the same recording.')
    check_size(table, path)
    by_part = defaultdict(list)
    for index, note in enumerate(_notes(table, path)):
        if note.offset_s > max(note.onset_s, 0):
            name = table.details["part"][index] if "part" in table.details else ""
            by_part[name].append(replace(note, onset_s=max(note.onset_s, 0.0)))
    if not by_part:
        raise IntonaError(f'"{path}" has no notes. Choose another file.')
    if table.offsets_s.max() > MAX_SONG_S:
        raise IntonaError(f'"{path}" is longer than an hour, too long for a piece. Give times in seconds.')
    parts = tuple(Part.sung(name, top_line(notes)) for name, notes in by_part.items())
    if lost := len(table) - sum(len(part.notes) for part in parts):
        warn(
            f'"{path}" has notes of no length or under a higher one, which were left out: {lost}. '
            "Name each voice in a column `part`."
        )
    return Piece(path.stem.removesuffix(".notes"), parts, path=path)


def _notes(table: NoteColumns, path: Path) -> list[PartNote]:
    pitches = table.midi.tolist()
    keys = table.details.get("key") or [None] * len(pitches)
    edits = _edits(table, keys, path)
    notes = []
    for index, (midi, key) in enumerate(zip(pitches, keys, strict=True)):
        times_s = float(table.onsets_s[index]), float(table.offsets_s[index])
        note = PartNote.at_pitch(*times_s, edits.get(index, midi))
        if key is not None and index not in edits:
            note = note.with_key(key)
        cells = {role: column[index] for role, column in table.details.items()}
        syllable = cells.get("syllable", "")
        if syllable and syllable != HELD:
            syllable = syllable[:-1] if syllable.endswith("-") else syllable + " "
        notes.append(replace(note, syllable=syllable, level_db=cells.get("level")))
    return notes


def _edits(table: NoteColumns, keys: list[int | None], path: Path) -> dict[int, float]:
    """The pitch of each row whose `key` and `midi` disagree. The warning says just what was taken.

    A measured `midi` is as it was written, so the key is the edit. A whole one among finely measured ones
    is itself the edit. If neither tells, the column that leaps less is taken: a correction mends a stray.
    """
    pitches = table.midi.tolist()
    rows = {
        i: key for i, key in enumerate(keys) if key is not None and abs(key - pitches[i]) > _FURTHEST_FROM_KEY
    }
    is_fine = any(round(midi, 1) != midi for midi in pitches)
    by_key = [rows.get(i, midi) for i, midi in enumerate(pitches)]
    by_midi = [midi if midi.is_integer() else by_key[i] for i, midi in enumerate(pitches)]
    keys_leap_less = np.abs(np.diff(by_key)).sum() < np.abs(np.diff(by_midi)).sum()
    edits, said = {}, []
    for index, key in rows.items():
        midi = pitches[index]
        is_guess = midi.is_integer() and not is_fine
        takes_key = keys_leap_less if is_guess else not midi.is_integer()
        edits[index] = key if takes_key else midi
        taken, left = (f"`key` {key}", f"`midi` {midi:g}")[:: 1 if takes_key else -1]
        said.append(
            f"at {table.onsets_s[index]:g} s {taken} was {'guessed' if is_guess else 'taken'}, not {left}"
        )
    if said:
        more = f", and so on in {len(said)} rows" * (len(said) > _ROWS_NAMED)
        warn(
            f'in "{path}", two columns disagree: {"; ".join(said[:_ROWS_NAMED])}{more}. '
            "If that is wrong, give both the same number, or delete the column that you did not edit."
        )
    return edits
