"""A clip is all that is known of one recording: found in a folder, or made by the engine."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from intona.apps.evaluation.labels import Contour, Notes
from intona.apps.evaluation.reading import read_labels
from intona.model.errors import IntonaError, warn

if TYPE_CHECKING:
    from intona.apps.transcribe.transcription import Transcribed

_LABEL_FILE = re.compile(
    r"(?P<clip>[^.].*?)(?:(?:\.(?P<part>(?-i:[SATB]\d?|upper|lower)))?\.f0|\.notes|\.live)?\.(?P<type>csv|tsv|midi?)",
    re.IGNORECASE | re.DOTALL,
)


@dataclass
class Clip:
    contour: Contour | None = None
    notes: Notes | None = None
    live: Notes | None = None
    choir: dict[str, Contour] = field(default_factory=dict)

    @classmethod
    def read(cls, paths: list[Path]) -> "Clip":
        """What each file holds decides its place; of two with one place, the later wins."""
        clip = cls()
        for path in paths:
            labels = read_labels(path)
            name = _LABEL_FILE.fullmatch(path.name)
            if isinstance(labels, Notes):
                setattr(clip, "notes" if labels.decided_s is None else "live", labels)
            elif name and name["part"] and len(paths) > 1:
                clip.choir[name["part"]] = labels
            else:
                clip.contour = labels
        return clip

    @classmethod
    def of(cls, transcription: "Transcribed") -> "Clip":
        """What `intona transcribe` would write without `--tuning`."""
        live = [(note.time_s, note.offset_s, note.key, note.decided_s) for note in transcription.live_notes]
        return cls(
            Contour(transcription.times_s, transcription.f0_hz),
            Notes.of([(note.time_s, note.offset_s, note.midi) for note in transcription.notes]),
            Notes.of(live, live=True),
            {name: Contour(part.times_s, part.f0_hz) for name, part in transcription.parts.items()},
        )


def clip_name(path: Path) -> str:
    name = _LABEL_FILE.fullmatch(path.name)
    return name["clip"] if name else path.stem


def find_clips(folder: Path) -> dict[str, list[Path]]:
    """The label files of each clip. MIDI comes first, so that a table's exact pitches win over its keys."""
    clips = defaultdict(list)
    for path in sorted(folder.iterdir(), key=lambda path: ("mid" not in path.suffix.lower(), path.name)):
        if _LABEL_FILE.fullmatch(path.name) and path.is_file():
            clips[clip_name(path)].append(path)
    # Such as take.phonemes.csv, beside take.notes.csv.
    others = [
        name for name in clips if name.rpartition(".")[0] in clips and not _holds_labels(clips[name][0])
    ]
    if others:
        first, more = clips[others[0]][0], f" and {len(others) - 1} more like it" * (len(others) > 1)
        warn(f'"{first}"{more}: not notes or a contour, so left out.')
    return {name: clips[name] for name in sorted(clips) if name not in others}


def _holds_labels(path: Path) -> bool:
    try:
        read_labels(path)
    except IntonaError:
        return False
    return True
