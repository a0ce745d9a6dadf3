"""`intona karaoke`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from intona.cli.groups import with_options
from intona.cli.karaoke_options import KaraokeOptions
from intona.cli.options import analysis_config
from intona.config import Config
from intona.model.errors import IntonaError


@with_options(options=KaraokeOptions, config=analysis_config)
def command(
    options: KaraokeOptions,
    config: Config,
    song: Annotated[
        Path, Argument(metavar="SONG", help="An UltraStar .txt, a .mid or .kar file, or a folder of them.")
    ],
    search: Annotated[str, Option(metavar="WORDS", help="List only the songs with all these words.")] = "",
) -> None:
    """Sing a song, and get a score out of 10,000 and the lines to practise.

    Space pauses, r restarts, l loops the line, the right arrow skips an interlude, and q ends.

    \b
    Examples:
      intona karaoke ~/songs
      intona karaoke song.txt --difficulty hard --start 1:05
      intona karaoke duet.txt --singer Ann --singer Bo --input-channel 1,2
      intona karaoke song.txt --file take.m4a --json
    """
    if song.is_dir():
        from intona.cli.karaoke_library import browse

        browse(song, search, options, config)
    elif search:
        raise IntonaError("--search looks through a folder, and this is one song. Name its folder instead.")
    else:
        from intona.cli.karaoke_song import sing

        sing(song, options, config)
