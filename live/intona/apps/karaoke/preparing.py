"""Making songs ahead: all of a folder before a night, or the queued ones while others are sung."""

import hashlib
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from intona.apps.charting import DOUBTFUL, MISFIT, NONE_HEARD, NoSinger
from intona.apps.karaoke.library import Entry, file_beside
from intona.apps.karaoke.making import NO_WORDS, SongMaker, recipe_of, remark_of
from intona.apps.song_lyrics import ChartSources
from intona.files.reading import cause, user_folder
from intona.formats.audio.file import AudioFile
from intona.model.errors import IntonaError, IntonaWarning

NO_SINGER, FAILED = "no singer", "failed"

_NEEDS = {NO_WORDS: NO_WORDS, NONE_HEARD: NO_WORDS, DOUBTFUL: "doubtful words", MISFIT: "doubtful words"}
_POLL_S = 0.1
_WINDOWS_IDLE_PRIORITY = 0x40


class Prepared(NamedTuple):
    """`needs` is why it needs a look, or empty. `messages` are the warnings of its making, or its error."""

    recording: Path
    chart: Path | None
    is_new: bool = False
    needs: str = ""
    messages: tuple[str, ...] = ()


def recording_of(entry: Entry) -> Path | None:
    """None for a song that Intona would never make again: a score, or a chart of the user's own."""
    if entry.is_recording:
        return entry.path
    with suppress(IntonaError, OSError):
        if entry.audio and recipe_of(entry.path):
            return entry.recording or entry.path.with_name(file_beside(entry.path, entry.audio[0]).name)
    return None


def prepare_all(
    recordings: Sequence[Path], sources: ChartSources, a4_hz: float, progress: Callable[[float], None]
) -> Iterator[Prepared]:
    """Those that are ready come first. `progress` is the share done of the others' sound."""
    lengths_s = {}
    for recording in recordings:
        if ready := _ready(recording, sources):
            yield ready
        else:
            lengths_s[recording] = _length_s(recording)
    done_s, total_s = 0.0, sum(lengths_s.values())
    for recording, length_s in lengths_s.items():
        yield prepare(recording, sources, a4_hz, lambda s: progress((done_s + s * length_s) / total_s))  # noqa: B023
        done_s += length_s


def prepare(
    recording: Path, sources: ChartSources, a4_hz: float, progress: Callable[[float], None]
) -> Prepared:
    """Whatever is wrong with the recording is in the result."""
    if ready := _ready(recording, sources):
        return ready
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", IntonaWarning)
        try:
            chart = SongMaker(recording, sources).make(a4_hz, progress)
        except NoSinger as error:
            with suppress(OSError):
                (mark := _no_singer_mark(recording)).parent.mkdir(parents=True, exist_ok=True)
                mark.touch()
            return Prepared(recording, None, True, NO_SINGER, (str(error),))
        except (IntonaError, OSError) as error:
            message = cause(error) if isinstance(error, OSError) else str(error)
            named = message if recording.name in message else f'"{recording}": {message}'
            return Prepared(recording, None, True, FAILED, (named,))
    messages = tuple(dict.fromkeys(str(each.message) for each in caught if each.category is IntonaWarning))
    return Prepared(recording, chart, True, _NEEDS.get(remark_of(chart), ""), messages)


def _ready(recording: Path, sources: ChartSources) -> Prepared | None:
    with suppress(IntonaError, OSError):
        if chart := SongMaker(recording, sources).found(may_download=True):
            return Prepared(recording, chart, needs=_NEEDS.get(remark_of(chart), ""))
        if _no_singer_mark(recording).exists():
            return Prepared(recording, None, needs=NO_SINGER, messages=(str(NoSinger(recording.name)),))
    return None


def _no_singer_mark(recording: Path) -> Path:
    """An empty file, so that an instrumental is listened to only once."""
    status = recording.stat()
    identity = ascii((os.path.realpath(recording), status.st_size, status.st_mtime_ns))
    return user_folder() / "no-singer-v1" / hashlib.sha256(identity.encode()).hexdigest()[:32]


def _length_s(recording: Path) -> float:
    with suppress(IntonaError, OSError), AudioFile(recording) as file:
        return file.duration_s or 1.0
    return 1.0


class BackgroundMaker:
    """Makes songs in turn, in a process that has one thread and runs only when nothing else wants to."""

    def __init__(self, sources: ChartSources, a4_hz: float) -> None:
        self._sources, self._a4_hz = sources, a4_hz
        self._pool: ProcessPoolExecutor | None = None
        self._futures: dict[Path, Future[Prepared]] = {}
        self._served: set[Path] = set()

    def serve(self, wanted: Sequence[Path]) -> list[Prepared]:
        """Starts on those that are wanted, and returns the songs that are newly done."""
        # The song of a worker that was killed is made when its turn comes.
        done = [
            future.result()
            for recording, future in self._futures.items()
            if future.done() and recording not in self._served and not future.exception()
        ]
        self._served |= {result.recording for result in done}
        for recording in wanted:
            if recording not in self._futures:
                self._start(recording)
        return done

    def _start(self, recording: Path) -> None:
        if self._pool is None:
            # Spawned on every system: a fork would inherit the audio threads half way through a lock.
            context = multiprocessing.get_context("spawn")
            self._share = context.RawValue("d", 0.0)
            watched, self._lifeline = context.Pipe(duplex=False)
            self._pool = ProcessPoolExecutor(1, context, _start_worker, (self._share, watched))
        with suppress(BrokenExecutor):
            self._futures[recording] = self._pool.submit(_work, recording, self._sources, self._a4_hz)

    def make_way_for(self, recording: Path, progress: Callable[[float], None]) -> None:
        """Its turn has come. Waits if it is being made, and else stops, so that it can be made at once."""
        current = next((path for path, future in self._futures.items() if not future.done()), None)
        if current == recording:
            while not wait([self._futures[recording]], _POLL_S).done:
                progress(self._share.value)
        elif recording in self._futures and not self._futures[recording].done():
            self.close()

    def close(self) -> None:
        """Nothing is lost: a song's files appear only when they are whole."""
        if self._pool is not None:
            self._lifeline.close()
            self._pool.shutdown(cancel_futures=True)
            self._pool, self._futures = None, {}


_shared: dict[str, Any] = {}


def _start_worker(share: Any, lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["OMP_NUM_THREADS"] = "1"
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())  # the terminal shows the night
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _WINDOWS_IDLE_PRIORITY)
    else:
        os.nice(19)
    _shared["share"] = share
    threading.Thread(target=_end_with, args=(lifeline,), daemon=True).start()


def _end_with(lifeline: Any) -> None:
    """The other end closes when the work is not wanted, and when the night's process dies."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(0)


def _work(recording: Path, sources: ChartSources, a4_hz: float) -> Prepared:
    return prepare(recording, sources, a4_hz, lambda share: setattr(_shared["share"], "value", share))
