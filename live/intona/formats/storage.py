"""The former home of `intona.files`."""

import codecs
from pathlib import Path

from intona.files.reading import MEGABYTE, cause, open_to_read, read_bytes, user_folder

__all__ = ["MEGABYTE", "cause", "decode_text", "open_to_read", "read_bytes", "read_text", "user_folder"]


def read_text(path: Path, max_bytes: int, what: str) -> str:
    return decode_text(read_bytes(path, max_bytes, what))


def decode_text(data: bytes, legacy_encoding: str = "cp1252") -> str:
    """Text with plain newlines and no BOM, from UTF-8, UTF-16, UTF-32 or else `legacy_encoding`."""
    try:
        text = data.decode(_unicode_encoding(data))
    except UnicodeDecodeError:
        text = data.decode(legacy_encoding, errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a BOM, UTF-16 shows by the zero byte beside each ASCII character.
    start = data[:256]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return "utf-8"
