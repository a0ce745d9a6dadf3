"""What `intona midi` would send for a recording."""

from collections.abc import Callable, Iterator
from pathlib import Path

from intona.analysis.engine import Engine
from intona.config import Config
from intona.formats.audio.file import AudioFile
from intona.runtime.metronome import Metronome
from intona.runtime.midi_track import midi_file
from intona.runtime.performer.channel import Timed
from intona.runtime.performer.performer import Performer


def performance_midi(
    audio: Path,
    config: Config,
    title: str = "",
    bpm: float | None = None,
    time: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> bytes:
    """A MIDI file of those messages, each at the time that it was decided."""
    metronome = Metronome.of(bpm, time)
    with AudioFile(audio) as file:
        return midi_file(_perform(file, config, progress), title or audio.stem, metronome)


def _perform(file: AudioFile, config: Config, progress: Callable[[float], None] | None) -> Iterator[Timed]:
    engine = Engine(config, file.sample_rate, cues=True)
    performer, frames = Performer(engine.parts, config), 0
    yield from (Timed(0.0, message) for message in performer.greeting())
    for block in file.blocks():
        yield from performer.push(engine.push(block))
        frames += len(block)
        if progress and file.duration_s:
            progress(min(frames / file.sample_rate / file.duration_s, 1.0))
    yield from performer.push(engine.flush())
    yield from performer.finish(frames / file.sample_rate)
