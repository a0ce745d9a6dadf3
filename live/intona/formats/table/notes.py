"""A table of notes as a piece, so that notes corrected in a spreadsheet can become a score."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from intona.files.text import read_text
from intona.formats.table.reading import MAX_BYTES, NoteColumns, check_size, parse_table
from intona.model.errors import IntonaError, warn
from intona.model.note import HELD, PartNote, top_line
from intona.model.piece import MAX_SONG_S, Part, Piece

_FURTHEST_FROM_KEY = 0.999  # in semitones; further than that, one of the two columns has been edited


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
    """Where `key` and `midi` disagree, a whole `midi` among fractions is the edit, or else the key is."""
    pitches = table.midi.tolist()
    has_fractions = any(not midi.is_integer() for midi in pitches)
    notes, edited = [], 0
    for index, midi in enumerate(pitches):
        note = PartNote.at_pitch(float(table.onsets_s[index]), float(table.offsets_s[index]), midi)
        cells = {role: column[index] for role, column in table.details.items()}
        if (key := cells.get("key")) is not None:
            is_edited = abs(key - midi) > _FURTHEST_FROM_KEY
            edited += is_edited
            if not is_edited:
                note = note.with_key(key)
            elif not (has_fractions and midi.is_integer()):
                note = replace(note, key=key, cents=0.0)
        syllable = cells.get("syllable", "")
        if syllable and syllable != HELD:
            syllable = syllable[:-1] if syllable.endswith("-") else syllable + " "
        notes.append(replace(note, syllable=syllable, level_db=cells.get("level")))
    if edited:
        warn(
            f'in "{path}", `key` and `midi` disagree in {edited} of the rows, and the one that looks '
            "edited was taken. Delete the other column to be sure."
        )
    return notes
