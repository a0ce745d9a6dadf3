"""A draft on disk: what was opened, and every step since. A program that is killed loses none of it.

Its folder holds `source.json` with the format's version, `take.npz` with the contours, `steps.jsonl`, and a
karaoke song's text. A step holds the notes that changed, not the command that changed them, so it means the
same to every release.
"""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace

from intona.apps.editor.work import Heading, Note, Reading, Work
from intona.files.reading import cause, user_folder
from intona.formats.saving import atomic_write, write_bytes
from intona.model.errors import IntonaError
from intona.model.take import Contour, LiveNote, Take, TakePart

VERSION = 1
SONG = "song.txt"
_SOURCE, _TAKE, _STEPS = "source.json", "take.npz", "steps.jsonl"
_ID = re.compile("[0-9a-f]{12}")


class Source(msgspec.Struct, frozen=True, kw_only=True):
    """The recording `audio` stays where it is, and is known by its size. `song` is a karaoke song's file."""

    version: int = VERSION
    name: str
    parts: tuple[str, ...]
    duration_s: float
    audio: str | None = None
    audio_bytes: int = 0
    preset: str | None = None
    a4_hz: float = 440.0
    song: str | None = None


class Step(msgspec.Struct, frozen=True, omit_defaults=True):
    """It follows step `after`, counted from 0. With no `name` it changes nothing: it is an undo or a redo."""

    after: int
    name: str = ""
    removed: tuple[int, ...] = ()
    notes: tuple[Note, ...] = ()
    heading: Heading | None = None
    reading: Reading | None = None


class Listed(NamedTuple):
    id: str
    source: Source
    changed_s: float


class _Versioned(msgspec.Struct):
    version: int


class Draft:
    def __init__(self, id: str) -> None:
        self.id, self.folder = id, _folder_of(id)
        self.source = _read_source(self.folder)
        self._size = self._whole_size = 0
        self._load()

    @classmethod
    def create(cls, source: Source, work: Work, take: Take | None, song: bytes | None = None) -> "Draft":
        """It exists from the moment at which its `source.json` does."""
        id = os.urandom(6).hex()
        folder = _folder_of(id)
        with _keeping():
            folder.mkdir(mode=0o700, parents=True)
        if song is not None:
            write_bytes(folder / SONG, song, is_update=True)
        first = Step(-1, "Open", (), work.notes, work.heading, work.reading)
        write_bytes(folder / _STEPS, _line(first), is_update=True)
        _write_source(folder, source, take)
        return cls(id)

    def replace_source(self, source: Source, take: Take | None) -> None:
        _write_source(self.folder, source, take)
        self.source = source
        vars(self).pop("take", None)

    @property
    def work(self) -> Work:
        return self._works[self._at][1]

    @property
    def undoes(self) -> str | None:
        """The name of the step that `undo` would take back."""
        return self._works[self._at][0] if self._at else None

    @property
    def redoes(self) -> str | None:
        return self._works[self._at + 1][0] if self._at + 1 < len(self._works) else None

    @property
    def audio(self) -> Path | None:
        """None if there was none, or if it was moved or replaced."""
        path = Path(self.source.audio) if self.source.audio else None
        return path if path and path.is_file() and path.stat().st_size == self.source.audio_bytes else None

    @cached_property
    def take(self) -> Take | None:
        """The contours and the live notes of what was heard."""
        parts = {}
        with self._reading(), np.load(self.folder / _TAKE) as arrays:
            for number, name in enumerate(arrays["parts"].tolist()):
                contour = Contour(
                    *(arrays[f"{column}_{number}"] for column in ("times_s", "f0_hz", "level_db"))
                )
                live = [LiveNote(a, b, int(key), c) for a, b, key, c in arrays[f"live_{number}"].tolist()]
                parts[name] = TakePart(contour, [], live)
        return Take(parts, self.source.duration_s, self.source.a4_hz, self.audio) if parts else None

    def catch_up(self) -> None:
        """With what another run of the app has written meanwhile."""
        with self._reading():
            if (self.folder / _STEPS).stat().st_size != self._size:
                self._load()

    def commit(self, name: str, work: Work) -> None:
        old = self.work
        if work != old:
            standing, kept = set(old.notes), {note.id for note in work.notes}
            self._append(
                Step(
                    self._at,
                    name,
                    tuple(note.id for note in old.notes if note.id not in kept),
                    tuple(note for note in work.notes if note not in standing),
                    None if work.heading == old.heading else work.heading,
                    None if work.reading == old.reading else work.reading,
                )
            )

    def undo(self) -> None:
        if self.undoes:
            self._append(Step(self._at - 1))

    def redo(self) -> None:
        if self.redoes:
            self._append(Step(self._at + 1))

    def _append(self, step: Step) -> None:
        with _keeping(), (self.folder / _STEPS).open("r+b") as file:
            # Over any line that was cut short.
            file.seek(self._whole_size)
            file.write(_line(step))
            file.truncate()
            os.fsync(file.fileno())
            self._size = self._whole_size = file.tell()
        self._take_step(step)

    def _load(self) -> None:
        self._works: list[tuple[str, Work]] = []
        self._at = -1
        with self._reading():
            data = (self.folder / _STEPS).read_bytes()
            self._size, self._whole_size = len(data), data.rfind(b"\n") + 1
            for step in _DECODER.decode_lines(data[: self._whole_size]):
                self._take_step(step)
            self.work  # noqa: B018

    def _take_step(self, step: Step) -> None:
        self._at = step.after
        if step.name:
            old = self.work if self._works else Work(Heading(""))
            gone = {*step.removed, *(note.id for note in step.notes)}
            work = replace(old, heading=step.heading or old.heading, reading=step.reading or old.reading)
            work = work.with_notes([*(note for note in old.notes if note.id not in gone), *step.notes])
            self._at += 1
            self._works[self._at :] = [(step.name, work)]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from zipfile import BadZipFile

        try:
            yield
        except (OSError, ValueError, LookupError, EOFError, BadZipFile, msgspec.DecodeError):
            raise IntonaError(
                f'the draft of "{self.source.name}" in "{self.folder}" is damaged. Open the file again.'
            ) from None


def drafts() -> list[Listed]:
    """The latest first."""
    found = []
    for path in _home().glob(f"*/{_STEPS}"):
        with suppress(IntonaError, OSError):
            found.append(Listed(path.parent.name, _read_source(path.parent), path.stat().st_mtime))
    return sorted(found, key=lambda each: -each.changed_s)


def discard(id: str) -> None:
    """Its song or recording stays."""
    with _keeping(), suppress(FileNotFoundError):
        shutil.rmtree(_folder_of(id))


def _home() -> Path:
    return user_folder() / "drafts"


def _folder_of(id: str) -> Path:
    if not _ID.fullmatch(id):
        raise IntonaError("there is no such draft. Choose one from the list.")
    return _home() / id


def _write_source(folder: Path, source: Source, take: Take | None) -> None:
    with atomic_write(folder / _TAKE, is_update=True) as file:
        np.savez_compressed(file, **dict(_arrays(take)))
    write_bytes(folder / _SOURCE, _line(source), is_update=True)


def _read_source(folder: Path) -> Source:
    try:
        data = (folder / _SOURCE).read_bytes()
        if msgspec.json.decode(data, type=_Versioned).version > VERSION:
            raise IntonaError("this draft was made by a later Intona. Update Intona to open it.")
        return msgspec.json.decode(data, type=Source)
    except (OSError, msgspec.DecodeError):
        raise IntonaError("this draft is gone or damaged. Open its recording or song again.") from None


def _arrays(take: Take | None) -> Iterator[tuple[str, Any]]:
    parts = take.parts if take else {}
    yield "parts", np.array(list(parts), str)
    for number, part in enumerate(parts.values()):
        for column in ("times_s", "f0_hz", "level_db"):
            yield f"{column}_{number}", getattr(part.contour, column)
        yield (
            f"live_{number}",
            np.array([(n.time_s, n.offset_s, n.key, n.decided_s) for n in part.live_notes]),
        )


def _line(record: Source | Step) -> bytes:
    return msgspec.json.encode(record, enc_hook=_fraction_text) + b"\n"


def _fraction_text(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else str(value)


_DECODER = msgspec.json.Decoder(Step, dec_hook=lambda _, text: Fraction(text))


@contextmanager
def _keeping() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise IntonaError(f'cannot keep the draft in "{_home()}": {cause(error)}. Make room there.') from None
