"""Which files a batch will write, settled and checked before any audio is read."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from intona.apps.transcribe.outputs import SUFFIXES, format_of, paths_of, unknown_extension
from intona.model.errors import IntonaError

STDOUT = Path("-")
_RECORDING_NAME = re.compile(
    r"\.(wav|w64|rf64|aif[fc]?|au|caf|flac|wv|ape|mp[234]|mpe?g|m4[abv]|aac|e?ac3|og[gav]|opus|webm|mk[av]"
    r"|mov|3gp|amr|wm[av]|avi|flv|m2?ts)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Job:
    """`outputs` gives each file's format. A job that `yields` takes other names where these are in use."""

    audio: Path
    outputs: dict[Path, str]
    yields: bool = False

    def renamed(self) -> Iterator["Job"]:
        """The job itself, and then with files named NAME-2, NAME-3 and so on."""
        yield self
        for number in count(2):
            name = f"{self.audio.stem}-{number}"
            outputs = {
                path.with_name(name + SUFFIXES[format]): format for path, format in self.outputs.items()
            }
            yield Job(self.audio, outputs, self.yields)

    def files(self, parts: Sequence[str]) -> list[Path]:
        named = {path: format for path, format in self.outputs.items() if path != STDOUT}
        return [file for path, format in named.items() for file in paths_of(path, format, parts)]


def parse_formats(lists: Sequence[str]) -> list[str]:
    formats = [name.strip().lower() for each in lists for name in each.split(",")]
    formats = ["mid" if name == "midi" else name for name in formats if name]
    for name in formats:
        if name not in SUFFIXES:
            raise IntonaError(f'there is no format "{name}". Choose from {", ".join(SUFFIXES)}.')
    return list(dict.fromkeys(formats))


def plan_files(audio: Sequence[Path], outputs: Sequence[str], formats: Sequence[str]) -> list[Job]:
    """One recording to files of given names."""
    if len(audio) > 1:
        raise IntonaError("-o is for one recording. For several, give a folder with --out-dir.")
    if len(formats) > 1 or (formats and len(outputs) > 1):
        raise IntonaError("one file holds one format. Repeat -o without --format, or use --out-dir.")
    asked = formats[0] if formats else None
    return [Job(audio[0], {Path(name): _format_for(name, asked) for name in outputs})]


def _format_for(name: str, asked: str | None) -> str:
    path = Path(name)
    if path == STDOUT:
        return asked or "notes"
    if path.is_dir() or name.endswith(("/", os.sep)):  # a Path drops the closing slash
        raise IntonaError(f'"{name}" is a folder. Give it with --out-dir, or give -o a file.')
    implied = format_of(path)
    if not asked and not implied:
        raise unknown_extension(path)
    if not implied and _RECORDING_NAME.fullmatch(path.suffix):  # as after `-o *.flac`
        raise IntonaError(f'"{path}" is a recording\'s name. Choose another, or use --out-dir.')
    if asked and implied and SUFFIXES[asked].split(".")[-1] != SUFFIXES[implied].split(".")[-1]:
        raise IntonaError(f'"{path}" is no name for the format {asked}. End it with {SUFFIXES[asked]}.')
    return asked or str(implied)


def plan_folder(
    audio: Sequence[Path], folder: Path, formats: Sequence[str], parts: Sequence[str], yields: bool
) -> list[Job]:
    """Each recording under its own name. Where that is taken it becomes NAME-2, NAME-3 and so on.

    A name is taken by an earlier recording, and for a job that `yields` by a file that is there already.
    """
    recordings = list({os.path.realpath(path): path for path in audio}.values())
    stems = {_folded(path.stem) for path in recordings}
    numbers: dict[str, Iterator[int]] = {}
    taken: set[str] = set()
    jobs = []
    for path in recordings:
        for number in numbers.setdefault(_folded(path.stem), count(1)):
            name = path.stem if number == 1 else f"{path.stem}-{number}"
            job = Job(path, {folder / f"{name}{SUFFIXES[format]}": format for format in formats}, yields)
            files = job.files(parts)
            names = {_folded(file.name) for file in files}
            belongs_to_another = names & taken or (number > 1 and _folded(name) in stems)
            is_in_the_way = yields and any(map(os.path.lexists, files))
            if not belongs_to_another and not is_in_the_way:
                taken |= names
                jobs.append(job)
                break
    return jobs


def _folded(name: str) -> str:
    """macOS and Windows take names that differ only in case for the same."""
    return unicodedata.normalize("NFC", name).casefold()
