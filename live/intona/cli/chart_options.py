"""The options of the commands that make a karaoke song from a recording."""

from pathlib import Path
from typing import Annotated

from typer import Option

from intona.files.text import read_lyrics

Lyrics = Annotated[
    Path | None,
    Option(metavar="FILE", help='The words of a recording, as plain lines or .lrc; or "auto" to hear them.'),
]
Language = Annotated[
    str | None, Option(metavar="CODE", help="The language that is sung, such as de; heard by default.")
]
SpeechModel = Annotated[
    str | None,
    Option(
        metavar="NAME", help='What hears the words: a Whisper on the Hugging Face hub, a folder, or "none".'
    ),
]
Vocals = Annotated[Path | None, Option(metavar="FILE", help="The voice's stem, from any separator.")]
Instrumental = Annotated[Path | None, Option(metavar="FILE", help="The stem of everything but the voice.")]


def lyrics_of(option: Path | None, encoding: str | None) -> str | None:
    """What `--lyrics` gives: a file's text, or the word "auto"."""
    return None if option is None else "auto" if str(option) == "auto" else read_lyrics(option, encoding)
