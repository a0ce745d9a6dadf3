"""The encoding and the `#KEY:value` lines of an UltraStar song."""

import re
from collections.abc import Iterable
from pathlib import Path

from intona.files.text import Guess, decoded, guess_encoding, is_encoding
from intona.model.errors import IntonaError

_CENTRAL_EUROPEAN = re.compile(
    rb"#\s*LANGUAGE\s*:\s*(pol|czech|slov|hungar|magyar|croat|romanian|bosn)", re.IGNORECASE
)
_NUMBER = re.compile(r"[-+]?(\d{1,12}([.,]\d*)?|[.,]\d+)")
_DECLARED = re.compile(rb"^#[ \t]*ENCODING[ \t]*:[ \t]*([\w-]{1,30})", re.IGNORECASE | re.MULTILINE)
# Signs, beats, keys and the names of headers, which say nothing of the language.
_SYNTAX = re.compile(rb"(?:\A|[\r\n]+)(?:[:*FRG](?:[ \t]+-?\d+){3}[ \t]?|-[ \d]*|#\w+:[\d.,]*)")
_NEWEST_VERSION = 2
_MOST_BEATS_A_MINUTE = 20_000


def song_text(data: bytes, path: Path, encoding: str | None) -> str:
    return decoded(data, song_encoding(data, path, encoding))


def song_encoding(data: bytes, path: Path, encoding: str | None) -> str:
    """UTF-8 is believed before the headers, which editors leave behind when they convert a song."""
    guess = guess_encoding(data if b"\0" in data else _SYNTAX.sub(b"", data), encoding)
    if encoding is None and not (guess.is_sure and guess.encoding.startswith("utf")):
        named = _DECLARED.search(data)
        if named and is_encoding(name := named[1].decode()) and not name.lower().startswith("utf"):
            guess = Guess(name, True)
        elif _CENTRAL_EUROPEAN.search(data):
            guess = Guess("cp1250", True)
    guess.warn_if_unsure(str(path))
    return guess.encoding


class Header:
    """`values` maps each key, in capitals, to its line number and value. Empty values count as absent."""

    def __init__(self, rows: Iterable[str], path: Path) -> None:
        self._path = path
        self.values: dict[str, tuple[int, str]] = {}
        for number, row in enumerate(map(str.strip, rows), 1):
            if row.startswith("#"):
                key, _, value = row[1:].partition(":")
                if key.strip() and value:
                    self.values.setdefault(key.strip().upper(), (number, value.strip()))
            elif row in ("E", "e"):
                break

    @property
    def is_relative(self) -> bool:
        return self.text("RELATIVE").lower() == "yes"

    def text(self, key: str) -> str:
        return self.values[key][1] if key in self.values else ""

    def number(self, key: str) -> float | None:
        if not (text := self.text(key)):
            return None
        if not _NUMBER.fullmatch(text):
            raise self._fault(key, "is not a number. Write it like 312.5 or 312,5")
        return float(text.replace(",", "."))

    def major_version(self) -> int:
        """0 for the unversioned format."""
        major = re.fullmatch(r"v?(\d{1,3})(\.\d+)*", self.text("VERSION") or "0")
        if not major or int(major[1]) > _NEWEST_VERSION:
            raise self._fault("VERSION", "is not one that Intona reads. Save it as 1.0.0, or update Intona")
        return int(major[1])

    def beat_s(self) -> float:
        bpm = self.number("BPM")
        if bpm is None:
            raise IntonaError(
                f'"{self._path}" has no #BPM line, as a song must. Add one, or name another file.'
            )
        # Before version 2, the header gives a quarter of the beats.
        beats_a_minute = bpm if self.major_version() == 2 else 4 * bpm
        if not 1 <= beats_a_minute <= _MOST_BEATS_A_MINUTE:
            raise self._fault("BPM", "is no tempo that can be sung. Most songs have 200 to 400")
        return 60 / beats_a_minute

    def _fault(self, key: str, message: str) -> IntonaError:
        number, value = self.values[key]
        return IntonaError(f'"{self._path}", line {number}: #{key}:{value[:30]} {message}.')
