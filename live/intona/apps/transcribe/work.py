"""One recording of a batch, from its audio to its files."""

import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from intona.apps.arranging import Style
from intona.apps.charting import place_beside
from intona.apps.song_lyrics import ChartSources
from intona.apps.transcribe.export import Export
from intona.apps.transcribe.outputs import paths_of
from intona.apps.transcribe.plan import STDOUT, Job
from intona.apps.transcribe.transcription import transcribe
from intona.config import Config
from intona.formats.audio.file import AudioFile
from intona.formats.saving import claim, write_bytes
from intona.formats.writing import piece_bytes
from intona.lyrics.speech_model import NO_MODEL, model_name
from intona.model.errors import IntonaError, IntonaWarning
from intona.model.piece import MAX_SONG_S, Piece
from intona.model.take import Take
from intona.notation.settings import NotationSettings

Progress = Callable[[float], None]

_MELODY_SHARE = 0.1


@dataclass(frozen=True)
class Recipe:
    """What is the same for every job. `web_page` takes a title, a take, its audio and the stretch to show."""

    config: Config
    parts: tuple[str, ...]
    style: Style
    sources: ChartSources
    web_page: Callable[[str, Take, Path, NotationSettings], str]
    instrumental: Path | None = None


@dataclass
class Outcome:
    """`notes` is None if no format needed them."""

    audio: Path
    notes: int | None = None
    summary: str = ""
    written: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def run_job(job: Job, recipe: Recipe, progress: Progress) -> Outcome:
    """Never raises for bad input, and one format that fails does not cost the others."""
    work = _Work(job, recipe)
    # Kept for the caller, which may be another process.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", IntonaWarning)
        try:
            work.analyse(progress)
            work.write()
        except IntonaError as error:
            named = str(job.audio) in str(error)
            work.outcome.errors.append(str(error) if named else f'"{job.audio}": {error}')
    work.outcome.warnings = [str(each.message) for each in caught if each.category is IntonaWarning]
    return work.outcome


class _Work:
    def __init__(self, job: Job, recipe: Recipe) -> None:
        self._job, self._recipe = job, recipe
        self._title = recipe.style.title or job.audio.stem
        self._files: dict[tuple[str, bool], list[bytes]] = {}
        self._chart: Piece | None = None
        self.outcome = Outcome(job.audio)

    def analyse(self, progress: Progress) -> None:
        """Everything slow comes first, so that the files' names are claimed only for a moment."""
        job, recipe = self._job, self._recipe
        wanted = {(format, path == STDOUT): None for path, format in job.outputs.items()}
        if any(format == "ultrastar" for format, _ in wanted) and self._is_too_long_for_a_song():
            self.outcome.errors.append(
                f'"{job.audio}" is longer than an hour, too long for a song. Split it.'
            )
            wanted = {key: None for key in wanted if key[0] != "ultrastar"}
        played = [key for key in wanted if key[0] == "performance"]
        passes = bool(played) + (len(played) < len(wanted))
        if len(played) < len(wanted):
            # Hearing the words takes far longer than following the voice.
            has_words = recipe.sources.lyrics or any(format in ("ultrastar", "lrc") for format, _ in wanted)
            first = _MELODY_SHARE if has_words and model_name(recipe.sources.speech_model) != NO_MODEL else 1
            sung = recipe.sources.vocals or job.audio
            take = transcribe(
                sung, config=recipe.config, progress=lambda share: progress(first * share / passes)
            ).take
            self.outcome.notes = sum(len(part.notes) for part in take.parts.values())
            style, sources = (
                replace(recipe.style, title=self._title),
                replace(recipe.sources, title=self._title, saves_heard="lrc" not in job.outputs.values()),
            )
            export = Export(
                replace(take, audio=job.audio),
                recipe.config,
                style,
                sources,
                lambda share: progress((first + (1 - first) * share) / passes),
            )
            for format, is_piped in (key for key in wanted if key not in played):
                with self._failing_alone(format):
                    self._render(export, format, is_piped=is_piped)
            self.outcome.summary = export.summary
        if played:
            from intona.apps.instrument.performance import performance_midi

            settings = recipe.style.notation
            data = performance_midi(
                job.audio,
                recipe.config,
                self._title,
                settings.bpm,
                settings.time,
                lambda s: progress(1 - (1 - s) / passes),
            )
            self._files |= {key: [data] for key in played}

    def write(self) -> None:
        with self._named() as job:
            for path, format in job.outputs.items():
                with self._failing_alone(format):
                    self._write(path, format)

    def _is_too_long_for_a_song(self) -> bool:
        with AudioFile(self._job.audio) as file:
            return (self._recipe.style.notation.end_s or math.inf) > MAX_SONG_S and file.is_longer_than(
                MAX_SONG_S
            )

    def _render(self, export: Export, format: str, *, is_piped: bool) -> None:
        if format == "ultrastar":
            self._chart = replace(export.chart, title=self._recipe.style.title or export.chart.title)
        elif format == "html":
            page = self._recipe.web_page(
                self._title, export.worded_take, self._job.audio, self._recipe.style.notation
            )
            self._files[format, is_piped] = [page.encode(errors="replace")]
        else:
            self._files[format, is_piped] = [export.render(format)] if is_piped else export.files(format)

    @contextmanager
    def _named(self) -> Iterator[Job]:
        """The job, under names that no other run has taken meanwhile."""
        if not self._job.yields:
            yield self._job
            return
        tried: list[Job] = []

        def choices() -> Iterator[list[Path]]:
            for job in self._job.renamed():
                tried.append(job)
                yield job.files(self._recipe.parts)

        with claim(choices()):
            yield tried[-1]

    def _write(self, path: Path, format: str) -> None:
        files, copies = self._files.get((format, path == STDOUT), []), list[Path]()
        if format == "ultrastar" and self._chart:
            files = [piece_bytes(self._with_audio(self._chart, path, copies), format)]
        if path == STDOUT:
            sys.stdout.buffer.writelines(files)
            return
        for file, data in zip(paths_of(path, format, self._recipe.parts), files, strict=False):
            write_bytes(file, data)
            self.outcome.written.append(file)
        self.outcome.written += copies

    def _with_audio(self, piece: Piece, song: Path, copies: list[Path]) -> Piece:
        """An UltraStar song plays only audio of its own folder."""

        def name(audio: Path | None, label: str) -> str:
            if audio is None or song == STDOUT:
                return audio.name if audio else ""
            return place_beside(song.with_name(f"{song.stem}{label}{audio.suffix}"), audio, song, copies).name

        chart = replace(
            piece.chart,
            audio=name(self._job.audio, ""),
            vocals=name(self._recipe.sources.vocals, ".vocals"),
            instrumental=name(self._recipe.instrumental, ".instrumental"),
        )
        return replace(piece, chart=chart)

    @contextmanager
    def _failing_alone(self, format: str) -> Iterator[None]:
        try:
            yield
        except IntonaError as error:
            self.outcome.errors.append(f'no {format} for "{self._job.audio}": {error}')
