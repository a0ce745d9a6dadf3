"""One recording of a batch, from its audio to its files."""

import filecmp
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from intona.apps.transcribe.export import Export, Style
from intona.apps.transcribe.plan import STDOUT, Job
from intona.apps.transcribe.transcription import transcribe
from intona.config import Config
from intona.files.reading import open_to_read
from intona.formats.saving import atomic_write
from intona.model.errors import IntonaError


@dataclass
class Outcome:
    audio: Path
    notes: int = 0
    written: list[Path] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def run_job(job: Job, config: Config, style: Style, progress: Callable[[float], None]) -> Outcome:
    """Never raises for bad input, and one format that fails does not cost the others."""
    try:
        take = transcribe(job.audio, config=config, progress=progress)
    except IntonaError as error:
        message = str(error)
        return Outcome(
            job.audio, errors=[message if str(job.audio) in message else f'"{job.audio}": {message}']
        )
    outcome = Outcome(job.audio, sum(len(part.notes) for part in take.parts.values()))
    song = next(
        (path for path, format in job.outputs.items() if format == "ultrastar" and path != STDOUT), None
    )
    backing = _place_beside(song, job.audio) if song else job.audio
    export = Export(
        take.take, config.tuning, replace(style, title=style.title or job.audio.stem, audio=backing.name)
    )
    for path, format in job.outputs.items():
        try:
            if path == STDOUT:
                sys.stdout.buffer.write(export.render(format))
            else:
                outcome.written += export.save(path, format)
            if path == song and not backing.exists():
                with open_to_read(job.audio, "audio file") as source, atomic_write(backing) as copy:
                    shutil.copyfileobj(source, copy)
                outcome.written.append(backing)
        except IntonaError as error:
            outcome.errors.append(f'no {format} for "{job.audio}": {error}')
    return outcome


def _place_beside(song: Path, audio: Path) -> Path:
    """An UltraStar song plays only audio of its own folder: where the recording is there, or can go."""
    numbered = (song.with_name(f"{song.stem}{f'-{n}' if n > 1 else ''}{audio.suffix}") for n in count(1))
    beside = song.with_name(audio.name)
    if beside.is_file() and filecmp.cmp(beside, audio, shallow=False):
        return beside
    return next(
        path
        for path in numbered
        if path != song and (not path.exists() or filecmp.cmp(path, audio, shallow=False))
    )
