"""A take's three tables and a piece's notes as CSV, with times in seconds."""

import csv
import io
from collections.abc import Iterator, Mapping

from intona.formats.table.formulas import as_text
from intona.formats.words import syllables_of
from intona.model.note import HELD
from intona.model.piece import Piece
from intona.model.take import TakePart

HEADERS = {
    "f0": "time,hz",
    "notes": "onset,offset,midi,key,level_db",
    "live": "onset,offset,midi,decided",
}


def table_csv(table: str, parts: Mapping[str, TakePart], *, whole_keys: bool) -> bytes:
    """Several parts in one table get a last column, `part`. `whole_keys` writes keys as the notes' `midi`."""
    several = len(parts) > 1
    data = bytearray(f"{HEADERS[table]}{',part' if several else ''}\n".encode())
    for name, part in parts.items():
        end = f",{name}\n" if several else "\n"
        for row in _rows(table, part, whole_keys):
            data += (row + end).encode()
    return bytes(data)


def _rows(table: str, part: TakePart, whole_keys: bool) -> Iterator[str]:
    if table == "f0":
        for time_s, f0_hz in zip(
            map(float, part.contour.times_s), map(float, part.contour.f0_hz), strict=True
        ):
            yield f"{time_s:.3f},{f0_hz:.3f}" if f0_hz else f"{time_s:.3f},0"
    elif table == "notes":
        for note in part.notes:
            midi = note.key if whole_keys else f"{note.midi:.3f}"
            yield f"{note.onset_s:.4f},{note.offset_s:.4f},{midi},{note.key},{note.level_db:.1f}"
    else:
        for live in part.live_notes:
            yield f"{live.time_s:.4f},{live.offset_s:.4f},{live.key},{live.decided_s:.6f}"


def notes_csv(piece: Piece) -> bytes:
    """The sung notes. A column is there only if it has something to say; a hyphen joins two syllables."""
    notes = [note for part in piece.parts for note in part.notes]
    wanted = {
        "level_db": all(note.level_db is not None for note in notes),
        "syllable": any(part.has_words for part in piece.parts),
        "part": len(piece.parts) > 1,
    }
    file = io.StringIO()
    columns = ["onset", "offset", "midi", "key", *(name for name in wanted if wanted[name])]
    writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for part, name in zip(piece.parts, piece.part_names(), strict=False):
        words = {each.first: each.text + "-" * (not each.ends_word) for each in syllables_of(part)}
        for index, note in enumerate(part.notes):
            writer.writerow(
                {
                    "onset": f"{note.onset_s:.4f}",
                    "offset": f"{note.offset_s:.4f}",
                    "midi": f"{note.midi:.3f}" if note.cents else note.key,
                    "key": note.key,
                    "level_db": f"{note.level_db or 0:.1f}",
                    "syllable": as_text(words.get(index, HELD * (HELD in note.syllable))),
                    "part": as_text(name),
                }
            )
    return file.getvalue().encode(errors="replace")
