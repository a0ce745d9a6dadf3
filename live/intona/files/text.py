"""Bytes to text. `--encoding` decides, or the file's own declaration, or else chardet."""

import re
from pathlib import Path
from typing import NamedTuple

from intona.files.reading import MEGABYTE, read_bytes
from intona.model.errors import IntonaError, warn

MAX_LYRICS_BYTES = MEGABYTE

# What editors save today, and what Windows saved in each part of the world.
_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_EAST_ASIAN = ("cp932", "cp949", "gb18030", "big5hkscs", "euc_jis_2004")
_ENCODINGS = (
    "ascii",
    *_UNICODE,
    *(f"cp{page}" for page in range(1250, 1258)),
    "cp874",
    "koi8-r",
    *_EAST_ASIAN,
)
_WESTERN = "cp1252"
_WESTERN_HEAD_START = 0.025  # a word or two says little, and most old songs are Western
_LEAST_CONFIDENCE = 0.015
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
    """Sure where the encoding is given, or where no other reading of the bytes is half as likely."""
    if given is not None:
        if not is_encoding(given):
            raise IntonaError(f'"{given[:30]}" is not an encoding. Give one such as utf-8, cp1251 or gbk.')
        return Guess(given, True)
    if data.isascii() and b"\0" not in data:
        return Guess("utf-8", True)  # the usual case need not wait for chardet to load

    import chardet

    # Encodings that give the same text are one reading.
    readings: dict[int, tuple[float, str]] = {}
    for found in chardet.detect_all(
        data, ignore_threshold=True, max_bytes=len(data), compat_names=False, include_encodings=_ENCODINGS
    ):
        confidence, name = (found["confidence"], found["encoding"]) if found["encoding"] else (0.0, _WESTERN)
        readings.setdefault(_fingerprint(data, name), (confidence, name))
    western = _fingerprint(data, _WESTERN)
    best = max(readings, key=lambda text: readings[text][0] + _WESTERN_HEAD_START * (text == western))
    confidence, name = readings.pop(best)
    rival = max((other for other, _ in readings.values()), default=0.0)
    return Guess(_WESTERN if best == western else name, confidence >= max(2 * rival, _LEAST_CONFIDENCE))


def _fingerprint(data: bytes, encoding: str) -> int:
    return hash(data.decode(encoding, "replace").encode())
