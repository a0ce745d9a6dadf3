"""The editor's state, worded for its screen."""

import time
from collections.abc import Iterator
from typing import Any

import msgspec

from intona.apps.editor.app import Editor
from intona.apps.editor.draft import Listed
from intona.apps.editor.saving import OF_THE_RECORDING
from intona.apps.editor.staves import Staves
from intona.apps.editor.work import Note, part_of
from intona.formats.part_names import full_name
from intona.formats.words import syllables_of
from intona.formats.writing import AUDIO_FORMATS, MIDI_FORMATS, SHEET_FORMATS
from intona.model.note import HELD, Kind
from intona.model.scales import Key
from intona.model.text import plain
from intona.ui.web.roll import DRAWN_KINDS, Mark, RollContour, RollNote, key_names, time_text

_MUSIC = [*SHEET_FORMATS, *MIDI_FORMATS, *AUDIO_FORMATS]
CHOICES = {
    "voices": [
        ("solo", "One voice, with or without a band"),
        ("choir", "A choir in four parts"),
        ("whistle", "Whistling"),
    ],
    "keys": [Key.of_signature(sharps, mode).name for mode in ("major", "minor") for sharps in range(-7, 8)],
    "metres": ["2/2", "3/2", "2/4", "3/4", "4/4", "5/4", "6/4", "3/8", "5/8", "6/8", "7/8", "9/8", "12/8"],
    "kinds": [(kind.value, kind.name.replace("_", " ").capitalize()) for kind in Kind],
    # The formats that each option of saving changes.
    "options": {
        "transpose": [*_MUSIC, "notes"],
        "quantize": [*MIDI_FORMATS, *AUDIO_FORMATS, "notes"],
        "chord_symbols": [*SHEET_FORMATS, *MIDI_FORMATS],
        "accompany": _MUSIC,
    },
}

_FORMATS = {
    "Sheet music": {
        "pdf": "PDF, to print",
        "musicxml": "MusicXML",
        "mxl": "MusicXML, compressed",
        "staves": "Staves as SVG",
    },
    "MIDI": {
        "mid": "MIDI",
        "kar": "MIDI with lyrics (.kar)",
        "performance": "MIDI as the instrument plays it live",
    },
    "Karaoke": {"ultrastar": "UltraStar song", "lrc": "Timed lyrics (.lrc)"},
    "To share": {
        "html": "Web page with the recording",
        "png": "Piano roll as PNG",
        "svg": "Piano roll as SVG",
    },
    "The notes as sound": {
        "mp3": "MP3",
        "m4a": "M4A",
        "ogg": "Ogg",
        "opus": "Opus",
        "flac": "FLAC",
        "wav": "WAV",
    },
    "Tables": {
        "notes": "Notes (CSV)",
        "f0": "Pitch, 100 times a second (CSV)",
        "live": "Notes as sent live (CSV)",
    },
}
_LEFT_OFF = "left off the staves, as talk or a slide"
_NEW_LINE = "» "


class EditorNote(RollNote, frozen=True, kw_only=True):
    """`text` is its syllable as it is typed, and `sign` that of its kind."""

    id: int
    name: str
    text: str
    sign: str
    starts_line: bool
    remark: str = ""


def draft_rows(drafts: list[Listed]) -> tuple[dict[str, str], ...]:
    return tuple(
        {
            "id": id,
            "name": source.name,
            "details": f"{'Song' if source.song else 'Recording'}, {time_text(source.duration_s)[:-2]}, "
            f"changed {time.strftime('%d %b %Y, %H:%M', time.localtime(changed_s)).lstrip('0')}",
        }
        for id, source, changed_s in drafts
    )


def source_fields(editor: Editor) -> dict[str, Any]:
    """What no edit changes."""
    draft, source = editor.draft, editor.draft.source
    lacking = f'The recording "{source.name}" has moved or changed.' if not source.song else ""
    return {
        "id": draft.id,
        "is_song": bool(source.song),
        "parts": [plain(full_name(name)) for name in editor.part_names],
        "contours": [RollContour.of(each, source.a4_hz, part) for part, each in enumerate(editor.contours)],
        "end_s": source.duration_s,
        "lacking": None if draft.audio else lacking or "The song's recording was not found beside it.",
        "formats": [
            (group, [each for each in formats.items() if draft.audio or each[0] not in OF_THE_RECORDING])
            for group, formats in _FORMATS.items()
        ],
    }


def work_fields(editor: Editor, *, solfege: bool) -> dict[str, Any]:
    work = editor.work
    names = key_names(flats=work.key.sharps < 0, solfege=solfege)
    notes = [note for part in range(len(editor.part_names)) for note in _notes(editor, part, names)]
    return {
        "notes": tuple(sorted(notes, key=lambda note: note.onset_s)),
        "names": tuple(names),
        "bars": _bars(editor.staves),
        "heading": msgspec.to_builtins(work.heading) | {"gap_ms": round(1000 * work.heading.gap_s, 3)},
        "found": {"key": work.reading.keys[0][1], "bpm": f"{work.reading.bpm:g}", "time": work.reading.time},
    }


def _notes(editor: Editor, part: int, names: list[str]) -> Iterator[EditorNote]:
    notes: list[Note] = editor.work.of_part(part)
    typed = {each.first: each.text + "-" * (not each.ends_word) for each in syllables_of(part_of("", notes))}
    for index, note in enumerate(notes):
        text, is_written = plain(typed.get(index, HELD * (HELD in note.syllable))), note.start is not None
        said = [names[note.key], text, time_text(note.onset_s), f"{note.duration_s:.2f} seconds"]
        yield EditorNote(
            round(note.onset_s, 4),
            round(note.offset_s, 4),
            note.key,
            _NEW_LINE * bool(note.starts_line and text and editor.song) + text,
            part,
            None if is_written else "missed",
            kind=DRAWN_KINDS.get(note.kind),
            label=", ".join(filter(None, [*said, _LEFT_OFF * (not is_written)])),
            id=note.id,
            name=names[note.key],
            text=text,
            sign=note.kind.value,
            starts_line=note.starts_line,
            remark="" if is_written else f"This note is {_LEFT_OFF}.",
        )


def _bars(staves: Staves) -> tuple[Mark, ...]:
    seconds, bars = staves.timeline.seconds, (bar for bar in staves.bars if bar.number)
    return tuple(
        Mark(f"bar {bar.number}", round(seconds(bar.start), 3), round(seconds(bar.end), 3)) for bar in bars
    )
