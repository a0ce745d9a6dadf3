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

    def __init__(self, songs: Library, usual: Wishes, sources: ChartSources, a4_hz: float) -> None:
        notice = f"{len(songs.faults)} left out, such as {songs.faults[0]}" if songs.faults else ""
        self.night = Night(songs.entries, usual, notice)
        self._sources, self._a4_hz = sources, a4_hz
        self._maker = BackgroundMaker(sources, a4_hz)

    def update(self) -> None:
        self._maker.serve(self.night)

    def chart_of(self, song: int, progress: Callable[[float], None]) -> Path:
        """A recording is made now, unless that is done."""
        entry = self.night.entry(song)
        if not entry.is_recording:
            return entry.path
        self._maker.make_way_for(entry.path, progress)
        maker = SongMaker(entry.path, self._sources)
        chart = maker.found() or maker.make(self._a4_hz, progress)
        self.night.take_song(entry.path, chart)
        self.update()
        return chart

    def close(self) -> None:
        self._maker.close()
