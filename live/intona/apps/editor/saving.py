"""The corrected music in every format, by the writers that `transcribe` uses."""

import io
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from intona.apps.arranging import Style, on_the_beat
from intona.apps.editor.app import Editor
from intona.apps.editor.draft import SONG
from intona.apps.transcribe.export import Export
from intona.apps.transcribe.outputs import paths_of
from intona.config import as_config
from intona.formats.saving import write_bytes
from intona.formats.ultrastar.mending import mended_song
from intona.formats.writing import piece_bytes
from intona.lyrics.lrc import lrc_text
from intona.model.errors import IntonaError
from intona.model.note import HELD
from intona.model.piece import Chart, Piece
from intona.model.take import Contour, Take, TakePart

OF_THE_RECORDING = frozenset({"f0", "live", "performance", "html"})
"""The formats that need one."""

_DUET = 2


class Saved(NamedTuple):
    name: str
    data: bytes


def corrected_take(editor: Editor) -> Take:
    draft, parts = editor.draft, {}
    for index, part in enumerate(_sung(editor).parts):
        contour = editor.contours[index] if editor.contours else Contour(np.zeros(0), np.zeros(0))
        heard = draft.take.parts.get(part.name) if draft.take else None
        parts[part.name] = TakePart(contour, list(part.notes), heard.live_notes if heard else [])
    return Take(parts, draft.source.duration_s, draft.source.a4_hz, draft.audio)


def saved(editor: Editor, format: str, style: Style, name: str) -> Saved:
    """Several files come as one .zip. The web page is not made here."""
    files = _files(editor, format, Path(name), replace(style, title=editor.work.heading.title))
    if len(files) == 1:
        return Saved(*files.popitem())
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for each, data in files.items():
            archive.writestr(each, data)
    return Saved(Path(name).with_suffix(".zip").name, packed.getvalue())


def save_song(editor: Editor) -> Path:
    """Into the song's own file. A file that Intona did not write is kept under another name."""
    assert editor.draft.source.song
    path, data = Path(editor.draft.source.song), _song_bytes(editor)
    write_bytes(editor.draft.folder / "song-saved.txt", data, is_update=True)
    write_bytes(path, data)
    return path


def _files(editor: Editor, format: str, name: Path, style: Style) -> dict[str, bytes]:
    from intona.notation.notate import Notation

    take, sung, config = corrected_take(editor), _sung(editor), as_config(editor.draft.source.preset)
    if format in OF_THE_RECORDING and not (take.audio and editor.draft.take):
        raise IntonaError("this format is made from a recording, and there is none. Choose another.")
    if format == "performance":
        from intona.apps.instrument.performance import performance_midi

        assert take.audio
        return {name.name: performance_midi(take.audio, config, style.title)}
    if format not in OF_THE_RECORDING and not editor.work.notes:
        raise IntonaError("there are no notes to save. Add some, or undo.")
    if format == "ultrastar":
        return {name.name: _song_bytes(editor)} if editor.song else _new_song(editor, name)
    if format == "lrc":
        return {name.name: _lrc(sung)}
    if format == "notes" and not style.quantize:
        return {name.name: piece_bytes(sung.transposed(style.transpose), format)}
    export = Export(take, config, style)
    export.notation = Notation(editor.work.written([part.name for part in sung.parts]), sung)
    if format == "notes":
        piece = on_the_beat(export.notation.piece).transposed(style.transpose)
        return {name.name: piece_bytes(piece, format)}
    return {
        path.name: data
        for path, data in zip(paths_of(name, format, take.parts), export.files(format), strict=True)
    }


def _sung(editor: Editor) -> Piece:
    return editor.work.sung(editor.part_names)


def _song_bytes(editor: Editor) -> bytes:
    assert editor.song and editor.draft.source.song
    piece = replace(_sung(editor), chart=replace(editor.song.chart, gap_s=editor.work.heading.gap_s))
    if not all(part.notes for part in piece.parts):
        raise IntonaError("a singer of this song has no notes left. Undo, or add one.")
    return mended_song((editor.draft.folder / SONG).read_bytes(), Path(editor.draft.source.song), piece)


def _new_song(editor: Editor, name: Path) -> dict[str, bytes]:
    """With its recording, which a game needs beside it. Of a choir, the top two parts make a duet."""
    from intona.formats.audio.copying import without_private_tags
    from intona.lyrics.chart import chart_beat_s, on_beats

    work, audio = editor.work, editor.draft.audio
    piece = work.written(editor.part_names)
    parts = [part for part in piece.parts if part.notes][:_DUET]
    beat_s, gap_s = chart_beat_s(work.reading.bpm), round(min(part.notes[0].onset_s for part in parts), 3)
    parts = [
        on_beats(
            part.map_notes(lambda n: replace(n, syllable=n.syllable or HELD)) if part.has_words else part,
            beat_s,
            gap_s,
        )
        for part in parts
    ]
    files = {}
    if audio:
        with without_private_tags(audio) as clean:
            files[name.with_suffix(audio.suffix).name] = clean.read_bytes()
    chart = Chart(beat_s, gap_s, is_duet=len(parts) > 1, audio=next(iter(files), ""))
    song = replace(piece, parts=tuple(parts), artist=piece.artist or "Unknown", chart=chart)
    return {name.name: piece_bytes(song, "ultrastar"), **files}


def _lrc(piece: Piece) -> bytes:
    rows = sorted(
        (line.onset_s, line.text, False) for part in piece.parts for line in part.phrases if line.text
    )
    if not rows:
        raise IntonaError("there are no words to save. Type some under the notes first.")
    return lrc_text(rows, piece.artist, piece.title).encode(errors="replace")
