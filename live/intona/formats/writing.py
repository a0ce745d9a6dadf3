"""`piece_bytes`: a piece in any format that can hold one. Each writer is imported when it is needed."""

from collections.abc import Mapping
from pathlib import Path

from intona.model.errors import IntonaError
from intona.model.piece import Piece

AUDIO_FORMATS = ("mp3", "m4a", "ogg", "opus", "flac", "wav")
PIECE_FORMATS = {
    "mid": ".mid",
    "kar": ".kar",
    "musicxml": ".musicxml",
    "mxl": ".mxl",
    "pdf": ".pdf",
    "staves": ".staves.svg",
    "ultrastar": ".txt",
    "notes": ".notes.csv",
    **{name: f".{name}" for name in AUDIO_FORMATS},
}
"""Each format, and how its files end."""
MIDI_FORMATS = frozenset({"mid", "kar"})
PRINTED_FORMATS = frozenset({"pdf", "staves"})
SHEET_FORMATS = PRINTED_FORMATS | {"musicxml", "mxl"}
"""These take only a piece that `is_written`."""
VOICE_OOHS = 53
"""The General MIDI sound of a sung part."""

_OTHER_ENDINGS = {".midi": "mid", ".xml": "musicxml", ".csv": "notes", ".svg": "staves"}


def piece_bytes(piece: Piece, format: str, count_in_bars: int = 0) -> bytes:
    """Only audio has a count-in."""
    if format in AUDIO_FORMATS:
        from intona.formats.rehearsal_track import track_bytes

        return track_bytes(piece, format, count_in_bars)
    if format in MIDI_FORMATS:
        from intona.formats.midi.writing import midi_bytes

        return midi_bytes(piece, as_kar=format == "kar")
    if format == "ultrastar":
        from intona.formats.ultrastar.writing import ultrastar_text

        return ultrastar_text(piece).encode(errors="replace")
    if format == "notes":
        from intona.formats.table.writing import notes_csv

        return notes_csv(piece.without_grace_notes())

    from intona.formats.musicxml.writing import musicxml_bytes

    return sheet_bytes(musicxml_bytes(piece), format, piece.title)


def sheet_bytes(musicxml: bytes, format: str, title: str) -> bytes:
    if format == "mxl":
        from intona.formats.musicxml.document import compress

        return compress(musicxml)
    if format in PRINTED_FORMATS:
        from intona.formats.printing import staves_pdf, staves_svg

        return (staves_pdf if format == "pdf" else staves_svg)(musicxml, title)
    return musicxml


def format_of(path: Path, formats: Mapping[str, str]) -> str | None:
    """The one of `formats` that the end of the name stands for. The longest ending wins."""
    endings = _OTHER_ENDINGS | {ending: name for name, ending in formats.items()}
    matches = (ending for ending in endings if path.name.lower().endswith(ending))
    return endings.get(max(matches, key=len, default=""))


def unknown_extension(path: Path, formats: Mapping[str, str]) -> IntonaError:
    return IntonaError(f'the extension of "{path}" names no format. Use one of {" ".join(formats.values())}.')
