"""Recording while the session runs. The disk is written from a thread, so it delays nothing."""

import threading
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from intona.devices.audio.ring import Cursor
from intona.devices.audio.source import Source
from intona.formats.midi.performer import MidiSettings, Performer
from intona.formats.saving import claim_name
from intona.formats.storage import cause
from intona.model.errors import IntonaError
from intona.model.events import Event
from intona.runtime.audio_recorder import AUDIO_WRITERS
from intona.runtime.midi_recorder import MidiWriter
from intona.runtime.sink import Sink

_MIDI_SUFFIXES = (".mid", ".midi")
_SAVE_EVERY_S = 0.25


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
        except OSError as error:
            self.warning = f"Recording has stopped: {cause(error)}."
            self.error = IntonaError(
                f'recording to "{self.path}" stopped early: {cause(error)}. What came before is kept. '
                "Make room, or record to another disk."
            )

    @abstractmethod
    def _save(self) -> None: ...

    @abstractmethod
    def _finish(self) -> None: ...


class AudioRecorder(Recorder):
    """Reads the ring by itself, so it also keeps audio that the analysis had to skip."""

    def __init__(self, path: Path, source: Source) -> None:
        super().__init__(path)
        self._source = source
        self._cursor = Cursor(source.heard, source.heard.capacity - source.sample_rate)
        self._writer = AUDIO_WRITERS[path.suffix.lower()](path, source.sample_rate, source.channels)

    def send(self, events: Sequence[Event]) -> None:
        pass

    def _save(self) -> None:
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


class MidiRecorder(Recorder):
    """The messages that a synth gets, each at the time that it was decided."""

    def __init__(self, path: Path, parts: Sequence[str], settings: MidiSettings) -> None:
        super().__init__(path)
        self._performer = Performer(parts, settings)
        self._writer = MidiWriter(path)
        self._messages: deque[tuple[float, bytes]] = deque()

    def send(self, events: Sequence[Event]) -> None:
        if not self.error:
            self._messages.extend(
                (e.decided_s, message) for e in events for message in self._performer.play(e)
            )

    def _save(self) -> None:
        self._writer.write([self._messages.popleft() for _ in range(len(self._messages))])

    def _finish(self) -> None:
        self._writer.close()


def check_recording_name(path: Path) -> None:
    if path.suffix.lower() not in (*AUDIO_WRITERS, *_MIDI_SUFFIXES):
        raise IntonaError(f'cannot record to "{path}". End its name in .wav, .flac or .mid.')


def open_recorder(path: Path, source: Source, parts: Sequence[str], midi: MidiSettings) -> Recorder:
    """An earlier take is never overwritten: beside take.wav, the new one is take-2.wav."""
    check_recording_name(path)
    try:
        with claim_name(path) as free:
            is_midi = path.suffix.lower() in _MIDI_SUFFIXES
            return MidiRecorder(free, parts, midi) if is_midi else AudioRecorder(free, source)
    except OSError as error:
        raise IntonaError(
            f'cannot record to "{path}": {cause(error)}. Choose another place, or make room there.'
        ) from None
