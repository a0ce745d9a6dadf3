"""A live run from start to end. However it ends, its notes are ended and its takes are on disk."""

import gc
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

from intona.analysis.engine import Engine, shorten_first_start
from intona.analysis.notes.trigger import CueFrame
from intona.config import Config
from intona.config.midi import MidiConfig
from intona.devices.audio.playback import Playback
from intona.devices.audio.source import Source
from intona.devices.priority import raise_thread_priority
from intona.dsp.compiling import announcing_compilation
from intona.model.events import Event
from intona.runtime.analysis import Analyser, Analysis, Process
from intona.runtime.engines import ChannelEngines
from intona.runtime.monitor import Monitor
from intona.runtime.performance import MidiSink, Performance
from intona.runtime.recorders import Recorder, Recording, open_recorders
from intona.runtime.signals import stopping_on_signals
from intona.runtime.sink import Sink

TICK_S = 1 / 20
_MAX_WAITING_BLOCKS = 10_000
_SWITCH_INTERVAL_S = 0.0002


class Session:
    """Runs `source` through the engine while inside `with`. The caller owns the source and the sinks.

    `config` None runs no engine. With `each_channel`, every channel has an engine of its own.
    Sinks get each event at once, in their order, on the analysis thread; `ticks` gets it later.
    Without sinks nothing is in a hurry, and the audio is analysed once a tick, which costs much less.
    `record` is recorded from the start. There is a `performance` if a sink or a recording takes MIDI.
    """

    def __init__(
        self,
        source: Source,
        config: Config | None,
        *,
        each_channel: bool = False,
        process: Process | None = None,
        sinks: Sequence[Sink] = (),
        record: Sequence[Path] | Recording = (),
        tick_s: float = TICK_S,
    ) -> None:
        self._tick_s = tick_s
        self._recording = record if isinstance(record, Recording) else Recording(record)
        self._synths = [sink for sink in sinks if isinstance(sink, MidiSink)]
        performs = bool(self._synths) or self._recording.has_performance
        engine = _build_engine(config, source, each_channel, performs) if config else None
        self.source = source
        self.parts = tuple(engine.parts) if engine else ()
        self.playback = Playback(source)
        self.sinks = list(sinks)
        self.recorders: list[Recorder] = []
        """All that have been started."""
        self.interrupted = False
        self.performance = Performance(self.parts, config, self._synths) if config and performs else None
        self.monitor = next((sink for sink in sinks if isinstance(sink, Monitor)), None)
        self._midi = config.midi if config else MidiConfig()
        self._running: list[Recorder] = []
        self._recording_resources = ExitStack()
        self._analysis = Analysis(
            source, engine, self.playback, process, self._emit, self._end_performed_notes
        )
        self._thread = threading.Thread(target=self._run, name="analysis", daemon=True)
        self._waiting: deque[list[Event]] = deque(maxlen=_MAX_WAITING_BLOCKS)
        self._between_blocks = threading.Event()
        self._stopping = False
        self._error: BaseException | None = None

    @property
    def time_s(self) -> float:
        """How much audio has been analysed: the clock of every event."""
        return self._analysis.frames / self.source.sample_rate

    @property
    def overruns(self) -> int:
        return self._analysis.overruns

    @property
    def lost_s(self) -> float:
        return self._analysis.lost_frames / self.source.sample_rate

    @property
    def is_recording(self) -> bool:
        return any(not recorder.error for recorder in self._running)

    @property
    def warning(self) -> str | None:
        """The gravest thing that is wrong just now."""
        watched = (self.source, *self._running, *self.sinks, self._analysis.input_check)
        return next(filter(None, (each.warning for each in watched)), None)  # type: ignore[attr-defined]

    def stop(self) -> None:
        self._stopping = True

    def start_recording(self, recording: Recording) -> None:
        """From now or, if there is a click, from the start of a fresh count-in."""
        self.stop_recording()
        start_s = self.monitor.count_in(self.time_s) if self.monitor else self.time_s
        with ExitStack() as stack:
            running = []
            for recorder in open_recorders(recording, self.source, self.parts, self._midi, start_s):
                running.append(stack.enter_context(recorder))
                if self.performance and isinstance(recorder, MidiSink):
                    self.performance.connect(recorder)
                    stack.callback(self.performance.disconnect, recorder)
            self.recorders += running
            self._running, self._recording_resources = running, stack.pop_all()

    def stop_recording(self) -> None:
        self._running = []
        self._recording_resources.close()

    def ticks(self) -> Iterator[list[Event]]:
        """The events since the last tick, every `tick_s`, until the session has ended."""
        running, next_s = True, time.monotonic()
        while running:
            if self.sinks:
                next_s = max(next_s + self._tick_s, time.monotonic())
                self._thread.join(max(0.0, next_s - time.monotonic()))
                self._between_blocks.clear()
            if running := self._thread.is_alive():
                # Just after a block, the caller can draw without keeping the next one waiting.
                self._between_blocks.wait(self._tick_s / 2 if self.sinks else 2 * TICK_S)
                self._between_blocks.clear()
            yield [event for _ in range(len(self._waiting)) for event in self._waiting.popleft()]

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(stopping_on_signals(self._interrupt))
            stack.enter_context(_responsive_interpreter())
            if self.performance:
                self.performance.push([])  # A synth is set up before anything is heard.
            self.playback.start()
            self.source.start()
            # Only now, so that a device that will not start leaves no empty take. The ring keeps the start.
            stack.callback(self.stop_recording)
            self.start_recording(self._recording)
            self._thread.start()
            self._resources = stack.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._resources:
            self.stop()
            self._thread.join()
        if kind is None and (
            error := self._error or next(filter(None, (t.error for t in self.recorders)), None)
        ):
            raise error

    def _interrupt(self) -> None:
        if self.interrupted and self._thread.ident is None:  # asked twice, and the device has yet to start
            raise KeyboardInterrupt
        self.interrupted = self._stopping = True

    def _run(self) -> None:
        raise_thread_priority()
        going = True
        with self._keeping_errors():
            while going and not self._stopping:
                going = self.source.wait() and (bool(self.sinks) or self._wait_for_a_tick())
                self._analysis.step()
                self._between_blocks.set()
        with self._keeping_errors():
            self._analysis.flush()
        with self._keeping_errors():
            self._analysis.end_notes()
        with self._keeping_errors():
            if self.performance:
                self.performance.finish(in_real_time=bool(self._synths))

    def _wait_for_a_tick(self) -> bool:
        """False once the audio has ended."""
        heard_s = (self.source.heard.written - self._analysis.frames) / self.source.sample_rate
        if not 0 < heard_s < self._tick_s:
            return True
        time.sleep(self._tick_s - heard_s)
        return self.source.wait()

    def _emit(self, events: list[Event]) -> None:
        """After every block, also one that has decided nothing."""
        if self.performance:
            with self._keeping_errors():
                self.performance.push(events)
            events = [event for event in events if type(event) is not CueFrame]
        for sink in (*self.sinks, *self._running):
            with self._keeping_errors():
                sink.send(events)
        if events:
            self._waiting.append(events)

    def _end_performed_notes(self) -> None:
        if self.performance:
            self.performance.stop()

    @contextmanager
    def _keeping_errors(self) -> Iterator[None]:
        """The first error ends the session and is raised on leaving it; the tidying up goes on."""
        try:
            yield
        except Exception as error:
            self._error = self._error or error
            self.stop()


def _build_engine(config: Config, source: Source, each_channel: bool, cues: bool) -> Analyser:
    with announcing_compilation():
        shorten_first_start(config)
        if each_channel:
            return ChannelEngines(config, source.sample_rate, source.channels, cues)
        return Engine(config, source.sample_rate, cues=cues)


@contextmanager
def _responsive_interpreter() -> Iterator[None]:
    """By default a thread keeps the interpreter for 5 ms, and a full collection takes ten times that."""
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval_s)
