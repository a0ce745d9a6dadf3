"""`intona karaoke FOLDER`: a list to choose from on a terminal, and a list to read elsewhere."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

from intona.apps.karaoke.library import Entry, scan, search
from intona.cli.karaoke_options import KaraokeOptions
from intona.cli.messages import say
from intona.config import Config
from intona.model.errors import IntonaError
from intona.ui.terminal.karaoke.picker import Picker
from intona.ui.terminal.screen import Screen
from intona.ui.terminal.text import plain


def browse(folder: Path, query: str, options: KaraokeOptions, config: Config) -> None:
    library = scan(folder)
    for fault in library.faults:
        say(fault)
    if not library.entries:
        raise IntonaError(f'"{folder}" holds no song to sing. Name a folder with .txt, .mid or .kar songs.')
    found = search(library.entries, query)
    if options.file is not None:
        if len(found) != 1:
            raise IntonaError(f"--file needs one song, and {len(found)} were found. Name the song's file.")
        _sing(found[0], options, config)
    elif Screen(not options.json).active and sys.stdin.isatty():
        picker = Picker(library.entries, query)
        if library.faults:
            picker.notice = f"{len(library.faults)} left out, such as {library.faults[0]}"
        _offer(picker, options, config)
    else:
        _list(found, options.json)


def _offer(picker: Picker, options: KaraokeOptions, config: Config) -> None:
    """Song after song, until the singer leaves. One that cannot be played says why, in the list."""
    while entry := _choose(picker, options):
        try:
            # A take would be recorded over by the next.
            if not _sing(entry, options, config) or options.record:
                return
        except IntonaError as error:
            say(str(error))
            picker.notice = str(error)


def _choose(picker: Picker, options: KaraokeOptions) -> Entry | None:
    from intona.apps.karaoke.scoreboard import best_scores

    picker.bests = best_scores(options.difficulty, (options.singer or [""])[0])
    with Screen() as screen:
        for keys in screen.frames():
            for key in keys:
                if key == "escape":
                    return None
                if key == "enter" and picker.chosen:
                    return picker.chosen
                picker.press(key)
            screen.show(picker.draw(*screen.size))
    return None


def _sing(entry: Entry, options: KaraokeOptions, config: Config) -> bool:
    from intona.cli.karaoke_song import sing

    return sing(entry.path, options, config)


def _list(entries: Sequence[Entry], as_json: bool) -> None:
    for entry in entries:
        row = {
            "artist": entry.artist,
            "title": entry.title,
            "details": entry.details,
            "path": str(entry.path),
        }
        print(json.dumps(row) if as_json else "\t".join(map(plain, row.values())))
