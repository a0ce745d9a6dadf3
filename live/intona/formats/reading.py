"""`read_piece`: any score, song or table of notes. The content decides its kind, and then the name."""

import re
from pathlib import Path

from intona.files.reading import open_to_read
from intona.formats.midi.events import is_midi
from intona.model.errors import IntonaError
from intona.model.piece import Piece

MIDI_SUFFIXES = (".mid", ".midi", ".kar", ".rmi", ".smf")
MUSICXML_SUFFIXES = (".musicxml", ".xml", ".mxl")
TABLE_SUFFIXES = (".csv", ".tsv")
PIECE_SUFFIXES = (*MUSICXML_SUFFIXES, *MIDI_SUFFIXES, ".txt", *TABLE_SUFFIXES)

_HEAD_BYTES = 4096
_SONG_HEADER = re.compile(rb"#\s*(TITLE|ARTIST|BPM)\s*:", re.IGNORECASE)
_XML_OR_ZIP = re.compile(rb"PK\x03\x04|[\xef\xbb\xbf\xff\xfe\s]*<")
_TABLE_ROW = re.compile(rb"^[ \t\"]*[\d.,]+[\"\s;,|]+[\d.,]+[\"\s;,|]+\w", re.MULTILINE)


def is_musicxml(path: Path) -> bool:
    """By its name. MuseScore's files count, so that their reader can name the remedy."""
    return path.suffix.lower() in (*MUSICXML_SUFFIXES, ".mscz", ".mscx")


def read_piece(path: Path, encoding: str | None = None, verse: int | None = None) -> Piece:
    """`encoding` is that of the file's text, where the format does not state it.

    `verse` chooses among the verses of a score, counted from 1.
    """
    with open_to_read(path, "song or score") as file:
        head = file.read(_HEAD_BYTES)
    text, suffix = head.replace(b"\0", b""), path.suffix.lower()
    is_song = bool(_SONG_HEADER.search(text))
    is_sequence = is_midi(head) or suffix in MIDI_SUFFIXES
    if not is_sequence and (_XML_OR_ZIP.match(text) or is_musicxml(path)):
        from intona.formats.musicxml.reading import read_musicxml

        return read_musicxml(path, encoding, verse)
    if verse not in (None, 1):
        raise IntonaError(f'"{path}" has no verse {verse} to choose: only a score has several. Leave it out.')
    if is_sequence:
        from intona.formats.midi.parts import read_midi

        return read_midi(path, encoding)
    if not is_song and (suffix in TABLE_SUFFIXES or (suffix == ".txt" and _TABLE_ROW.search(text))):
        from intona.formats.table.notes import read_notes

        return read_notes(path, encoding)
    if is_song or suffix == ".txt":
        from intona.formats.ultrastar.parsing import read_ultrastar

        return read_ultrastar(path, encoding)
    raise IntonaError(
        f'"{path}" is not a score or a song. Give MusicXML, MIDI, .kar, an UltraStar .txt or a notes CSV; '
        "`intona transcribe` makes these from a recording."
    )
