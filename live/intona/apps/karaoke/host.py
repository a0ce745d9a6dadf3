"""A night with its songs made in time for their turns. A terminal and a browser run it alike."""

from collections.abc import Callable
from pathlib import Path

from intona.apps.karaoke.library import Library
from intona.apps.karaoke.making import SongMaker
from intona.apps.karaoke.night import Night, Wishes
from intona.apps.karaoke.preparing import BackgroundMaker
from intona.apps.song_lyrics import ChartSources


class Host:
    """Call `update` often, and `close` at the end."""

    def __init__(self, usual: Wishes, sources: ChartSources, a4_hz: float) -> None:
        self.night = Night([], usual)
        self._sources, self._a4_hz = sources, a4_hz
        self._maker = BackgroundMaker(sources, a4_hz)

    def stock(self, songs: Library) -> None:
        self.night.stock(songs.entries)
        self.night.notice = f"{len(songs.faults)} left out, such as {songs.faults[0]}" if songs.faults else ""

    def update(self) -> None:
        self._maker.serve(self.night)

    def make(self, recording: Path, progress: Callable[[float], None]) -> Path:
        """Its turn has come. It leaves the night alone, so it may run on another thread, between updates."""
        self._maker.make_way_for(recording, progress)
        maker = SongMaker(recording, self._sources)
        return maker.found() or maker.make(self._a4_hz, progress)

    def close(self) -> None:
        self._maker.close()
