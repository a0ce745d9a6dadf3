"""The API's arguments, in the forms that people try. Any other gets a message that names the argument."""

import io
import reprlib
from numbers import Integral, Real
from os import PathLike, fsdecode
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from intona.model.errors import IntonaError


def wrong(name: str, value: object, remedy: str) -> IntonaError:
    return IntonaError(f"`{name}` cannot be {' '.join(reprlib.repr(value).split())}. {remedy}.")


def as_audio(audio: Any) -> Path | BinaryIO | np.ndarray:
    if isinstance(audio, str | PathLike):
        return Path(fsdecode(audio))
    if isinstance(audio, bytes):
        return io.BytesIO(audio)
    if hasattr(audio, "read"):
        if not hasattr(audio, "readinto") or audio.closed or not audio.readable():
            raise wrong("audio", audio, 'Give a file that is open in mode "rb", or its name')
        return audio if audio.seekable() else io.BytesIO(audio.read())
    try:
        samples = np.atleast_1d(np.asarray(audio))
    except (ValueError, TypeError, RuntimeError):
        samples = None
    if samples is None or samples.dtype.kind not in "fiu":
        raise wrong("audio", audio, "Give a file's name, an open file, or an array of floats or integers")
    return samples


def as_path(path: object) -> Path:
    if not isinstance(path, str | PathLike):
        raise wrong("path", path, 'Give a file\'s name, whose extension names the format, as in "take.mid"')
    return Path(fsdecode(path))


def as_number(name: str, value: object, remedy: str) -> float | None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, Real)):
        raise wrong(name, value, remedy)
    return None if value is None else float(value)


def as_flag(name: str, value: object) -> bool:
    if value not in (True, False, None):
        raise wrong(name, value, "Give True or False")
    return bool(value)


def as_whole(name: str, value: object, remedy: str) -> int | None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise wrong(name, value, remedy)
    return None if value is None else int(value)


def as_text(name: str, value: object) -> str | None:
    if not isinstance(value, str | None):
        raise wrong(name, value, "Give a string")
    return value


def as_choice(name: str, value: object, remedy: str) -> str | None:
    """A string or a number, as it would be typed after the option."""
    return value if isinstance(value, str | None) else f"{as_number(name, value, remedy):g}"


def as_metre(time: object) -> str | None:
    match time:
        case None | str():
            return time
        case (Integral() as count, Integral() as unit):
            return f"{count}/{unit}"
    raise wrong("time", time, 'Give a time signature, as "3/4" or (3, 4)')


def as_lyrics(lyrics: object) -> str:
    """A list holds lines, or else single words, which make one line."""
    if isinstance(lyrics, PathLike):
        from intona.files.text import read_lyrics

        return read_lyrics(Path(fsdecode(lyrics)))
    if isinstance(lyrics, str | None):
        return lyrics or ""
    if isinstance(lyrics, list | tuple) and all(isinstance(item, str) for item in lyrics):
        items = [item.strip() for item in lyrics]
        if any(len(item.split()) > 1 for item in items):
            return "\n".join(items)
        return "".join(item if item.endswith("-") else item + " " for item in items).strip()
    raise wrong("lyrics", lyrics, "Give a string, a list of lines or of words, or the Path of a text file")
