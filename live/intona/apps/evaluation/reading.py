"""Labels and estimates from CSV and MIDI files."""

from pathlib import Path

from intona.formats.storage import open_to_read, read_text
from intona.formats.table.reading import MAX_BYTES, NoteColumns, check_size, parse_table
from intona.model.take import Contour


def read_labels(path: Path) -> Contour | NoteColumns:
    with open_to_read(path, "file of labels") as file:
        is_midi = file.read(4) == b"MThd" or path.suffix.lower() in (".mid", ".midi", ".kar")
    labels = _read_midi(path) if is_midi else parse_table(read_text(path, MAX_BYTES, "table"), str(path))
    if isinstance(labels, NoteColumns):
        check_size(labels, path)
    return labels


def _read_midi(path: Path) -> NoteColumns:
    from intona.formats.midi.reading import read_midi

    parts = [part for part in read_midi(path).parts if not part.is_drums]
    return NoteColumns.of([(note.onset_s, note.offset_s, note.key) for part in parts for note in part.notes])
