"""What a recording says about itself."""

import re
from pathlib import Path
from typing import NamedTuple

from intona.files.reading import open_to_read

# FFmpeg's names for ID3's USLT ("lyrics-eng"), MP4's ©lyr and the usual Vorbis comments.
_LYRICS_KEYS = ("lyrics", "unsyncedlyrics", "unsynced lyrics", "syncedlyrics")


class Tags(NamedTuple):
    title: str = ""
    artist: str = ""
    lyrics: str = ""


def read_tags(path: Path) -> Tags:
    """Empty where there are none. A damaged file is reported by whoever decodes it."""
    import av

    from intona.formats.audio.container import ANY_TAGS

    with open_to_read(path, "audio file") as file:
        try:
            # Only formats that name no other file or address, as a playlist would.
            options = {"format_whitelist": "mp3,mov,ogg,flac,matroska,asf,wav,aiff,aac"}
            with av.open(file, "r", container_options=options, **ANY_TAGS) as container:
                found = [container.metadata, *(stream.metadata for stream in container.streams.audio[:1])]
        except (av.FFmpegError, OSError):
            return Tags()
    tags = {key.lower(): value.strip() for each in reversed(found) for key, value in each.items()}
    lyrics = next((value for key, value in tags.items() if key.startswith(_LYRICS_KEYS)), "")
    return Tags(tags.get("title", ""), tags.get("artist", ""), _timed_lyrics(path) or lyrics)


def _timed_lyrics(path: Path) -> str:
    """FFmpeg does not read ID3's timed words, SYLT. TinyTag gives them as LRC."""
    from tinytag import TinyTag, TinyTagException

    try:
        found = TinyTag.get(path, duration=False).other.get("lyrics", [])
    except (TinyTagException, OSError):
        return ""
    return next((text for text in found if re.match(r"\[\d+:\d", text)), "")
