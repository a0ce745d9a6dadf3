"""A piece as an UltraStar song of version 1.0.0, which every game reads."""

import re
from collections.abc import Iterator

from intona.formats.ultrastar.parsing import MIDDLE_C
from intona.model.note import Kind
from intona.model.piece import Chart, Part, Piece


def ultrastar_text(piece: Piece) -> str:
    """Each sung part is a voice; the games play two at most. A part without words shows its notes' names."""
    chart = piece.chart
    is_duet = len(piece.parts) > 1
    names = piece.part_names() if len(piece.parts) > 2 else [part.name for part in piece.parts]
    headers = [
        ("VERSION", "1.0.0"),
        ("TITLE", piece.title),
        ("ARTIST", piece.artist),
        ("MP3", _reference(chart.audio)),
        ("INSTRUMENTAL", _reference(chart.instrumental)),
        ("VOCALS", _reference(chart.vocals)),
        ("BPM", decimal(15 / chart.beat_s)),
        ("GAP", decimal(1000 * chart.gap_s)),
        ("START", decimal(chart.start_s) if chart.start_s else ""),
        ("END", decimal(1000 * chart.end_s) if chart.end_s else ""),
        *((f"P{number}", name) for number, name in enumerate(names[: len(piece.parts)], 1) if is_duet),
        *chart.other_headers,
    ]
    rows = [f"#{key}:{value}" for key, value in headers if value]
    for number, part in enumerate(piece.parts, 1):
        rows += [f"P{number}"] * is_duet + list(_note_rows(chart, part))
    return "".join(re.sub("[\r\n]", " ", row) + "\n" for row in [*rows, "E"])


def _note_rows(chart: Chart, part: Part) -> Iterator[str]:
    def beat(time_s: float) -> int:
        return round((time_s - chart.gap_s) / chart.beat_s)

    has_words = part.has_words
    free: int | None = None  # a note shorter than a beat gets one, and the next waits for it
    for phrase in part.phrases:
        if free is not None:
            yield f"- {free}"
        for note in phrase.notes:
            if note.is_grace and not note.syllable:
                continue
            first = beat(note.onset_s) if free is None else max(beat(note.onset_s), free)
            free = max(beat(note.offset_s), first + (note.kind is not Kind.FREESTYLE))
            syllable = note.syllable if has_words else note.label
            yield note_row(first, free, note.key, syllable, note.kind)


def note_row(first: int, end: int, key: int, syllable: str, kind: Kind) -> str:
    return f"{kind.value} {first} {end - first} {key - MIDDLE_C} {syllable}"


def _reference(name: str) -> str:
    """Readers strip the spaces around a header's value."""
    return f"./{name}" if name[:1].isspace() else name


def decimal(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")
