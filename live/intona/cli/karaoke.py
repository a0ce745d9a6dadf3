"""`intona karaoke`"""

import json
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from intona.cli.groups import with_options
from intona.cli.idle import warn_idle
from intona.cli.karaoke_options import KaraokeOptions
from intona.cli.messages import say
from intona.cli.options import analysis_config
from intona.config import Config
from intona.model.errors import IntonaError

if TYPE_CHECKING:
    from intona.apps.karaoke.host import Host
    from intona.apps.karaoke.library import Entry, Library
    from intona.apps.karaoke.night import Turn
    from intona.ui.terminal.karaoke.view import SongView


@with_options(options=KaraokeOptions, config=analysis_config)
def command(
    options: KaraokeOptions,
    config: Config,
    song: Annotated[
        Path, Argument(metavar="SONG", help="A recording, an UltraStar .txt, MIDI, a score, or a folder.")
    ],
    search: Annotated[str, Option(metavar="WORDS", help="List only the songs with all these words.")] = "",
    prepare: Annotated[bool, Option("--prepare", help="Make the songs now, to be sung later.")] = False,
) -> None:
    """Sing a song, and get a score out of 10,000 and the lines to practise.

    Space pauses, r restarts, l loops the line, the right arrow skips an interlude, and q ends.
    + and - change the key, v turns the lead vocal down, b makes the words big, and [ and ] nudge the notes.

    \b
    Examples:
      intona karaoke ~/songs
      intona karaoke ~/songs --prepare
      intona karaoke song.mp3 --lyrics words.txt
      intona karaoke song.txt --difficulty hard --transpose -3 --start 1:05
      intona karaoke duet.txt --singer Ann --singer Bo --input-channel 1,2
      intona karaoke song.txt --file take.m4a --json
    """
    from intona.apps.karaoke import library
    from intona.apps.karaoke.key_advice import measured_range
    from intona.cli.karaoke_song import sing_song
    from intona.ui.terminal.karaoke.view import SongView
    from intona.ui.terminal.screen import Screen

    options.check()
    view = SongView(options.big_lyrics)
    warn_idle(folder=song.is_dir())
    if song.is_dir():
        options = replace(options, lyrics=None, vocals=None, instrumental=None)
        songs = library.scan(song, options.encoding)
        for fault in songs.faults:
            say(fault)
        if not songs.entries and not (prepare and songs.faults):
            raise IntonaError(f'"{song}" holds no song to sing. Name a folder with songs or recordings.')
        found = library.search(songs.entries, search)
        if prepare:
            return _prepare(found, songs.faults, options, config)
        if options.file is None and Screen(not options.json).active and sys.stdin.isatty():
            return _host(songs, search, options, config, view)
        if options.file is None:
            for entry in found:
                print(json.dumps(entry.row()) if options.json else _tabbed(entry.row()))
            return None
        found = [entry for entry in found if not entry.is_recording] or found
        if len(found) != 1:
            raise IntonaError(f"--file needs one song, and {len(found)} were found. Name the song's file.")
        song = found[0].path
    elif search:
        raise IntonaError("--search looks through a folder, and this is one song. Name its folder instead.")
    if library.is_recording(song):
        song = _song_of(song, options, config)
    else:
        warn_idle(made=True)
    if not prepare:
        sing_song(song, options, config, view, None if options.file or options.singer else measured_range())
    return None


def _song_of(recording: Path, options: KaraokeOptions, config: Config) -> Path:
    from intona.apps.karaoke.making import SongMaker
    from intona.ui.terminal.progress import progress_bar

    maker = SongMaker(recording, options.sources(), options.instrumental)
    if not (path := maker.found()):
        with progress_bar("Making the song", 1) as progress:
            path = maker.make(config.a4_hz, progress)
        say(f'made "{path}".')
    return path


def _prepare(entries: "list[Entry]", faults: list[str], options: KaraokeOptions, config: Config) -> None:
    from intona.apps.karaoke.preparing import recording_of
    from intona.cli.preparing import prepare

    recordings = list(dict.fromkeys(filter(None, map(recording_of, entries))))
    prepare(recordings, faults, options.sources(), config.a4_hz, options.json)


def _host(songs: "Library", query: str, options: KaraokeOptions, config: Config, view: "SongView") -> None:
    """Song after song, until the host leaves. One that cannot be played says why, in the list."""
    from intona.apps.karaoke.host import Host
    from intona.apps.karaoke.night import Wishes
    from intona.apps.karaoke.preview import Preview
    from intona.apps.karaoke.scoring import Difficulty
    from intona.ui.karaoke_wording import leaderboard_text
    from intona.ui.terminal.karaoke.picker import Picker
    from intona.ui.terminal.karaoke.song_list import draw_song_list
    from intona.ui.terminal.screen import Screen

    singers = " & ".join(options.singer or [])
    usual = Wishes(singers, Difficulty(options.difficulty), options.transpose, options.speed)
    with closing(Host(usual, options.sources(), config.a4_hz)) as host:
        host.stock(songs)
        night, picker = host.night, Picker(host.night, query)
        while True:
            with Screen() as screen, closing(Preview(lambda: options.open(None))) as preview:
                for keys in screen.frames():
                    for key in keys:
                        if not (night.state().next_turn or picker.is_over):
                            picker.press(key)
                    if night.state().next_turn or picker.is_over:
                        break
                    host.update()
                    screen.show(draw_song_list(picker, *screen.size))
                    preview.update(picker.previewed)
            if not ((turn := night.state().next_turn) and _sing_turn(host, turn, options, config, view)):
                break
            picker.show_queue()
    if any(standing.name for standing in night.state().leaderboard):
        print(leaderboard_text(night.state().leaderboard))


def _sing_turn(host: "Host", turn: "Turn", options: KaraokeOptions, config: Config, view: "SongView") -> bool:
    """False if a signal ended the song."""
    from intona.cli.karaoke_song import sing_song
    from intona.formats.saving import numbered
    from intona.ui.terminal.progress import progress_bar

    night, wishes = host.night, turn.wishes
    options = replace(
        options,
        singer=wishes.names,
        difficulty=wishes.difficulty.value,
        transpose=wishes.semitones,
        tempo=f"{wishes.speed:.0%}",
        report=options.report and next(path for path in numbered(options.report) if not path.exists()),
    )
    try:
        if (entry := night.entry(turn.song.id)).is_recording:
            with progress_bar("Making the song", 1) as progress:
                night.take_song(entry.path, host.make(entry.path, progress))
        host.update()
        path = night.entry(turn.song.id).path
        attempt = sing_song(path, options, config, view, night.range_of(wishes))
    except IntonaError as error:
        say(str(error))
        night.drop_turn(str(error))
        return True
    if attempt:
        night.end_turn(attempt)
    return attempt is not None


def _tabbed(row: dict[str, str]) -> str:
    from intona.model.text import plain

    return "\t".join(map(plain, row.values()))
