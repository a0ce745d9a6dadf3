"""The options of the commands that make a karaoke song from a recording."""

from pathlib import Path
from typing import Annotated

from typer import Option

Language = Annotated[
    str | None, Option(metavar="CODE", help="The lyrics' language, such as de, for cutting syllables.")
]
SpeechModel = Annotated[
    str | None,
    Option(
        metavar="NAME", help='What aligns the lyrics: a model on the Hugging Face hub, a folder, or "none".'
    ),
]
Vocals = Annotated[Path | None, Option(metavar="FILE", help="The voice's stem, from any separator.")]
Instrumental = Annotated[Path | None, Option(metavar="FILE", help="The stem of everything but the voice.")]
