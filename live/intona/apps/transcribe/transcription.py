"""A whole recording through the engine, and what came out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intona.apps.transcribe import arguments
from intona.config import Config, as_config
from intona.formats.audio.file import BLOCK_FRAMES, AudioFile
from intona.model.errors import IntonaError, warn
from intona.model.events import Note
from intona.model.take import Collector, Contour, LiveNote, Take


@dataclass(frozen=True, eq=False)
class TranscribedPart:
    """One line of music. `f0_hz` is the settled contour at `times_s`, and 0 where nobody sings."""

    notes: list[Note]
    live_notes: list[LiveNote]
    times_s: NDArray[np.float64]
    f0_hz: NDArray[np.float64]

    def contour_midi(self, a4_hz: float = 440.0) -> NDArray[np.float64]:
        """The contour in MIDI numbers with decimals, and 0 where nobody sings."""
        return Contour(self.times_s, self.f0_hz).midi(a4_hz)


@dataclass(frozen=True, eq=False)
class Transcribed(TranscribedPart):
    """The first part, which is the voice or the soprano, and in `parts` every part by its name."""

    parts: dict[str, TranscribedPart] = field(repr=False)
    duration_s: float
    config: Config = field(repr=False)
    take: Take = field(repr=False)


def transcribe(
    audio: str | PathLike[str] | BinaryIO | bytes | ArrayLike,
    sample_rate: int | None = None,
    config: Config | str | None = None,
    *,
    progress: Callable[[float], None] | None = None,
) -> Transcribed:
    """As `intona.transcribe`, which adds the ways to write the result down."""
    source, config = arguments.as_audio(audio), as_config(config)
    rate_remedy = 'Give hertz, as in 44100. A preset goes by name, as in config="choir"'
    arguments.as_number("sample_rate", sample_rate, rate_remedy)
    if progress is not None and not callable(progress):
        raise arguments.wrong("progress", progress, "Give a function of the share done, such as print")
    if not isinstance(source, np.ndarray):
        if sample_rate is not None:
            raise IntonaError("a file has its own sample rate. Give `sample_rate` only with an array.")
        with AudioFile(source) as file:
            expected_frames = (file.duration_s or 0) * file.sample_rate
            path = source if isinstance(source, Path) else None
            return _run(file.blocks(), file.sample_rate, expected_frames, config, progress, path)
    if sample_rate is None:
        raise IntonaError("an array has no sample rate of its own. Give `sample_rate` in hertz.")
    samples = source
    blocks = (samples[start : start + BLOCK_FRAMES] for start in range(0, len(samples), BLOCK_FRAMES))
    return _run(blocks, sample_rate, len(samples), config, progress)


def _run(
    blocks: Iterable[np.ndarray],
    sample_rate: int,
    expected_frames: float,
    config: Config,
    progress: Callable[[float], None] | None,
    path: Path | None = None,
) -> Transcribed:
    # Here, so that those who only read a transcription do not wait for numba.
    from intona.analysis.engine import Engine

    engine = Engine(config, sample_rate)
    collector = Collector(engine.parts)
    frames = 0
    for block in blocks:
        collector.push(engine.push(block))
        frames += len(block)
        if progress:
            progress(min(frames / expected_frames, 1.0) if expected_frames else 0.0)
    if engine.hears_ensemble:
        warn("several voices sing here, and only one is followed. --preset choir takes them apart.")
    collector.push(engine.flush())
    return transcription_of(collector, frames / sample_rate, config, path)


def transcription_of(
    collector: Collector, duration_s: float, config: Config, audio: Path | None = None
) -> Transcribed:
    take = collector.take(duration_s, config.a4_hz, audio)
    notes = collector.notes
    parts = {
        name: TranscribedPart(notes[name], each.live_notes, each.contour.times_s, each.contour.f0_hz)
        for name, each in take.parts.items()
    }
    first = next(iter(parts.values()))
    return Transcribed(
        first.notes, first.live_notes, first.times_s, first.f0_hz, parts, duration_s, config, take
    )
