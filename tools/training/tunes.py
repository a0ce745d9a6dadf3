"""The vocal lines of MusicXML songs, as bare tunes. music21 would take a quarter of an hour over them."""

import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

_STEPS = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))


def read_tune(path: Path) -> np.ndarray:
    """Rows of key, length in quarter notes, and 1 where a syllable begins. Rests are left out."""
    with zipfile.ZipFile(path) as archive:
        name = next(name for name in archive.namelist() if name.endswith("xml") and "META-INF" not in name)
        parts = ElementTree.fromstring(archive.read(name)).findall("part")
    part = max(parts, key=lambda part: len(part.findall(".//lyric")))
    divisions, rows = float(part.findtext(".//divisions", "1")), []
    for note in part.iter("note"):
        is_line = note.findtext("voice", "1") == "1" and note.find("chord") is None
        if not (is_line and note.findtext("pitch/step") and note.findtext("duration")):
            continue
        length = float(note.findtext("duration", "")) / divisions
        if rows and note.find("tie[@type='stop']") is not None:
            rows[-1][1] += length
            continue
        key = 12 * (int(note.findtext("pitch/octave", "")) + 1) + _STEPS[note.findtext("pitch/step", "")]
        rows.append([key + float(note.findtext("pitch/alter", "0")), length, note.find("lyric") is not None])
    return np.array(rows).reshape(-1, 3)
