"""Reading users' files: bounded, and in any common encoding."""

import codecs
import os
import stat
from pathlib import Path
from typing import BinaryIO

from intona.model.errors import IntonaError

MEGABYTE = 1 << 20


def user_folder() -> Path:
    """Where history and calibration are kept. It may not exist yet."""
    import platformdirs

    return Path(os.environ.get("INTONA_HOME") or platformdirs.user_data_dir("intona", appauthor=False))


def open_to_read(path: Path, what: str) -> BinaryIO:
    """Open a regular file. `what` names its kind in messages: "song", "config file"."""
    try:
        mode = path.stat().st_mode
        if stat.S_ISREG(mode):
            return path.open("rb")
    except (FileNotFoundError, NotADirectoryError):
        raise IntonaError(f'no such {what}: "{path}". Check its name and folder.') from None
    except (OSError, ValueError) as error:
        raise IntonaError(f'cannot read "{path}": {cause(error)}. Check its name and permissions.') from None
    # A pipe or a device could block for ever, or never end.
    kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
    raise IntonaError(f'"{path}" is {kind}, not a file. Name the {what} itself.')


def read_bytes(path: Path, max_bytes: int, what: str) -> bytes:
    """The whole file, unless it is larger than `max_bytes`."""
    with open_to_read(path, what) as file:
        if os.fstat(file.fileno()).st_size > max_bytes:
            raise IntonaError(
                f'"{path}" is larger than {max_bytes / MEGABYTE:.3g} MB, the limit for any {what}. '
                "Check that it is the right file."
            )
        return file.read(max_bytes)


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


def cause(error: Exception) -> str:
    """The system's reason, to go inside a sentence: "permission denied"."""
    reason = str(getattr(error, "strerror", None) or error).rstrip(".")
    return reason[:1].lower() + reason[1:]
