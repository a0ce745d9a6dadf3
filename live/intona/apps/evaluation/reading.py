"""Labels and estimates from CSV and MIDI files."""

from pathlib import Path

from intona.files.reading import open_to_read, read_bytes
from intona.files.text import read_data_text
from intona.formats.midi.events import is_midi
from intona.formats.midi.sequence import MAX_BYTES as MAX_MIDI_BYTES
from intona.formats.midi.sequence import parse_sequence
from intona.formats.reading import MIDI_SUFFIXES
from intona.formats.table.reading import MAX_BYTES, NoteColumns, check_size, parse_table
from intona.model.take import Contour


def read_labels(path: Path) -> Contour | NoteColumns:
    with open_to_read(path, "file of labels") as file:
        head = file.read(512)
    labels: Contour | NoteColumns
    if is_midi(head) or path.suffix.lower() in MIDI_SUFFIXES:
        notes = parse_sequence(read_bytes(path, MAX_MIDI_BYTES, "MIDI file"), str(path)).notes
        labels = NoteColumns.of([(note.onset_s, note.offset_s, note.key) for note in notes])
    else:
        labels = parse_table(read_data_text(path, MAX_BYTES, "table"), str(path))
    if isinstance(labels, NoteColumns):
        check_size(labels, path)
    return labels
