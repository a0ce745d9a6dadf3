"""A night with its songs made in time for their turns. A terminal and a browser run it alike."""

from collections.abc import Callable
from pathlib import Path

from intona.apps.karaoke.library import Library
from intona.apps.karaoke.making import SongMaker
from intona.apps.karaoke.night import Night, Wishes
from intona.apps.karaoke.preparing import BackgroundMaker
from intona.apps.song_lyrics import ChartSources


class Host:
    """Call `update` often, and `close` at the end. With `makes_ahead`, all recordings are made."""

    def __init__(self, usual: Wishes, sources: ChartSources, a4_hz: float) -> None:
        self.night = Night([], usual)
        self.makes_ahead = False
        self._sources, self._a4_hz = sources, a4_hz
        self._tried: set[Path] = set()
        self._maker = BackgroundMaker(sources, a4_hz)

    def stock(self, songs: Library) -> None:
        self.night.stock(songs.entries)
        self.night.notice = f"{len(songs.faults)} left out, such as {songs.faults[0]}" if songs.faults else ""

    def update(self) -> None:
        for result in self._maker.serve(self.wanted()):
            self._tried.add(result.recording)
            if result.chart:
                self.night.take_song(result.recording, result.chart)
            if result.needs:
                name = result.recording.name
                self.night.notice = f"{name}: {result.needs}." if result.chart else result.messages[0]

    def untried(self) -> list[Path]:
        return [path for path in self.night.recordings if path not in self._tried]

    def wanted(self) -> list[Path]:
        """Of the others only one at a time, so that a recording which joins the queue is the next."""
        return self.night.unmade() + (self.untried()[:1] if self.makes_ahead else [])

    def make(self, recording: Path, progress: Callable[[float], None]) -> Path:
        """Its turn has come. It leaves the night alone, so it may run on another thread, between updates."""
        self._maker.make_way_for(recording, progress)
        maker = SongMaker(recording, self._sources)
        return maker.found() or maker.make(self._a4_hz, progress)

    def close(self) -> None:
        self._maker.close()
