"""Recording while the session runs. The disk is written from a thread, so it delays nothing."""

import threading
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from intona.config.midi import MidiConfig
from intona.devices.audio.ring import Cursor
from intona.devices.audio.source import Source
from intona.files.reading import cause
from intona.formats.growing_file import GrowingFile
from intona.formats.saving import FileInUse, claim_name, write_bytes
from intona.model.errors import IntonaError
from intona.model.events import Event, Note
from intona.runtime.audio_recorder import AUDIO_WRITERS
from intona.runtime.metronome import Metronome
from intona.runtime.midi_track import MidiTrack, header, midi_file
from intona.runtime.performance import MidiSink
from intona.runtime.performer.channel import Timed
from intona.runtime.performer.settled import play_notes
from intona.runtime.sink import Sink

_MIDI_SUFFIXES = (".mid", ".midi")
_SAVE_EVERY_S = 0.25
_REWRITE_GROWTH = 1.01


class Recording(NamedTuple):
    """The files of one take. They share a clock."""

    paths: Sequence[Path] = ()
    """For the audio, or for the performance as MIDI."""
    notes: Sequence[Path] = ()
    """For the settled notes, as MIDI."""
    metronome: Metronome = Metronome()

    @property
    def has_performance(self) -> bool:
        return any(map(_is_midi, self.paths))

    def check(self) -> None:
        for path in self.paths:
            check_recording_name(path)
        for path in self.notes:
            if not _is_midi(path):
                raise IntonaError(f'cannot record notes to "{path}". End its name in .mid.')


class Recorder(Sink):
    """A file that is whole after every save. If the disk fails, the recording stops and the music goes on."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.error: IntonaError | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            try:
                while not self._closing.wait(_SAVE_EVERY_S):
                    self._save()
                self._save()
            finally:
                self._finish()
        except (OSError, IntonaError) as error:
            reason = cause(error.__context__ if isinstance(error.__context__, OSError) else error)
            self.warning = f"Recording has stopped: {reason}."
            self.error = IntonaError(
                f'recording to "{self.path}" stopped early: {reason}. What came before is kept. '
                "Make room, or record to another disk."
            )

    @abstractmethod
    def _save(self) -> None: ...

    @abstractmethod
    def _finish(self) -> None: ...


class AudioRecorder(Recorder):
    """Reads the ring by itself, so it also keeps audio that the analysis had to skip."""

    def __init__(self, path: Path, source: Source, start_s: float) -> None:
        super().__init__(path)
        self._source = source
        self._cursor = Cursor(source.heard, source.heard.capacity - source.sample_rate)
        self._cursor.position = round(start_s * source.sample_rate)
        self._writer = AUDIO_WRITERS[path.suffix.lower()](path, source.sample_rate, source.channels)

    def send(self, events: Sequence[Event]) -> None:
        pass

    def _save(self) -> None:
        if self._source.heard.written < self._cursor.position:  # The count-in has yet to be heard.
            return
        lost, block = self._cursor.take()
        rate = self._source.sample_rate
        for start in range(0, lost, rate):
            self._writer.write(np.zeros((min(rate, lost - start), self._source.channels), np.float32))
        # In pieces, so that a disk that fills during a backlog still keeps what fits.
        step = round(_SAVE_EVERY_S * rate)
        for start in range(0, len(block), step):
            self._writer.write(block[start : start + step])

    def _finish(self) -> None:
        self._writer.close()


class PerformanceRecorder(Recorder, MidiSink):
    """The messages that a synth gets, each at the time that it was decided."""

    def __init__(self, path: Path, metronome: Metronome, start_s: float) -> None:
        super().__init__(path)
        self._start_s, self._time_s = start_s, 0.0
        self._track = MidiTrack(path.stem, metronome)
        self._messages: deque[Timed] = deque()
        self._file = GrowingFile(path, header, self._track.footer(0.0))
        self._file.append(self._track.opening, self._track.footer(0.0))

    def play(self, messages: Sequence[Timed]) -> None:
        if not self.error:
            self._messages.extend(Timed(time_s - self._start_s, message) for time_s, message in messages)

    def send(self, events: Sequence[Event]) -> None:
        if events:
            self._time_s = events[-1].decided_s - self._start_s

    def _save(self) -> None:
        data = self._track.encode([self._messages.popleft() for _ in range(len(self._messages))])
        self._file.append(data, self._track.footer(self._time_s))

    def _finish(self) -> None:
        self._file.close()


class NotesRecorder(Recorder):
    """The settled notes, where they lie in the audio.

    Those of several parts come out of order, and each note moves the velocity of all, so the file is written
    anew: after each note at first, and after every few once there are hundreds.
    """

    def __init__(
        self, path: Path, parts: Sequence[str], config: MidiConfig, metronome: Metronome, start_s: float
    ) -> None:
        super().__init__(path)
        self._parts, self._config, self._metronome, self._start_s = parts, config, metronome, start_s
        self._notes: list[Note] = []
        self._saved = 0
        self._write()

    def send(self, events: Sequence[Event]) -> None:
        self._notes += [event for event in events if type(event) is Note and event.offset_s > self._start_s]

    def _save(self) -> None:
        if len(self._notes) > _REWRITE_GROWTH * self._saved:
            with suppress(FileInUse):  # A player has it open. The next save tries again.
                self._write()

    def _finish(self) -> None:
        try:
            self._write()
        except FileInUse:
            with claim_name(self.path) as self.path:
                self._write()

    def _write(self) -> None:
        notes = self._notes.copy()
        messages = play_notes(notes, self._parts, self._config, self._start_s)
        write_bytes(self.path, midi_file(messages, self.path.stem, self._metronome), is_update=True)
        self._saved = len(notes)


def check_recording_name(path: Path) -> None:
    if path.suffix.lower() not in (*AUDIO_WRITERS, *_MIDI_SUFFIXES):
        raise IntonaError(f'cannot record to "{path}". End its name in .wav, .flac or .mid.')


def open_recorders(
    recording: Recording, source: Source, parts: Sequence[str], config: MidiConfig, start_s: float
) -> Iterator[Recorder]:
    """Their clock starts at `start_s` of the stream, which may lie ahead."""
    recording.check()
    for path in recording.paths:
        if _is_midi(path):
            yield _open(path, lambda free: PerformanceRecorder(free, recording.metronome, start_s))
        else:
            yield _open(path, lambda free: AudioRecorder(free, source, start_s))
    for path in recording.notes:
        yield _open(path, lambda free: NotesRecorder(free, parts, config, recording.metronome, start_s))


def _is_midi(path: Path) -> bool:
    return path.suffix.lower() in _MIDI_SUFFIXES


def _open(path: Path, make: Callable[[Path], Recorder]) -> Recorder:
    """An earlier take is never overwritten: beside take.wav, the new one is take-2.wav."""
    try:
        with claim_name(path) as free:
            return make(free)
    except OSError as error:
        raise IntonaError(
            f'cannot record to "{path}": {cause(error)}. Choose another place, or make room there.'
        ) from None
