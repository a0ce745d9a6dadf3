"""Bytes to text. `--encoding` decides, or the file's own declaration, or else chardet."""

import re
from pathlib import Path
from typing import NamedTuple

from intona.files.reading import MEGABYTE, read_bytes
from intona.model.errors import IntonaError, warn

MAX_LYRICS_BYTES = MEGABYTE

# Below this, chardet is often wrong. A few words seldom reach it, and a verse mostly does.
_SURE_CONFIDENCE = 0.15
_NOT_PLAIN_TEXT = re.compile(
    rb"PK\x03\x04|\xd0\xcf\x11\xe0|%PDF-|(?:\xef\xbb\xbf)?\s*(?i:\{\\rtf|<!doctype html|<html)"
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")


class Guess(NamedTuple):
    encoding: str
    is_sure: bool

    def warn_if_unsure(self, name: str) -> None:
        if not self.is_sure:
            warn(
                f'the text of "{name}" was read as {self.encoding}, which is a guess. '
                "If it looks garbled, name its encoding with --encoding, or save it as UTF-8."
            )


def read_text(path: Path, max_bytes: int, what: str, encoding: str | None = None) -> str:
    """`what` names the file's kind in messages."""
    return decode_text(read_bytes(path, max_bytes, what), str(path), encoding)


def read_lyrics(path: Path, encoding: str | None = None) -> str:
    """The text of a .txt or .lrc file. A word processor's file is refused."""
    data = read_bytes(path, MAX_LYRICS_BYTES, "lyrics file")
    guess = guess_encoding(data, encoding)
    text = decoded(data, guess.encoding)
    if _NOT_PLAIN_TEXT.match(data) or len(_CONTROL.findall(text)) > 1 + len(text) // 100:
        raise IntonaError(f'"{path}" is not plain text. Save the lyrics as a .txt file, and give that.')
    guess.warn_if_unsure(str(path))
    return text


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """`name` stands for the file in a warning."""
    guess = guess_encoding(data, encoding)
    guess.warn_if_unsure(name)
    return decoded(data, guess.encoding)


def read_data_text(path: Path, max_bytes: int, what: str) -> str:
    """For numbers and keywords, which every likely encoding spells alike, so a guess needs no warning."""
    data = read_bytes(path, max_bytes, what)
    return decoded(data, guess_encoding(data).encoding)


def decoded(data: bytes, encoding: str) -> str:
    """With plain newlines and no byte order mark."""
    return data.decode(encoding, "replace").lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def is_encoding(name: str) -> bool:
    try:
        b"a\xff".decode(name, "replace")
    except (LookupError, ValueError):
        return False
    return True


def guess_encoding(data: bytes, given: str | None = None) -> Guess:
    if given is not None:
        if not is_encoding(given):
            raise IntonaError(f'"{given[:30]}" is not an encoding. Give one such as utf-8, cp1251 or gbk.')
        return Guess(given, True)
    if data.isascii() and b"\0" not in data:
        return Guess("utf-8", True)  # the usual case need not wait for chardet to load

    import chardet

    # The era leaves out the code pages of DOS and the old Mac, which a few words would often pass for.
    era = chardet.EncodingEra.MODERN_WEB
    found = chardet.detect(
        data, encoding_era=era, max_bytes=len(data), prefer_superset=True, compat_names=False
    )
    return Guess(
        found["encoding"] or "cp1252", bool(found["encoding"]) and found["confidence"] >= _SURE_CONFIDENCE
    )
