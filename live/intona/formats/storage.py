"""Reading and writing users' files: bounded, in any common encoding, and never half written."""

import codecs
import os
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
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


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole. Missing folders are made."""
    try:
        if path.exists() and not path.is_file():
            # Such as /dev/null or a named pipe, which must not be replaced.
            with path.open("wb") as stream:
                yield stream
        else:
            with _replacement(Path(os.path.realpath(path))) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(path, cause(error)) from None


def check_writable(path: Path) -> None:
    """Fail now, not after the work. Nothing is created."""
    if _identity(path) and not path.is_file():
        return
    folder = next(parent for parent in path.absolute().parents if _identity(parent))
    if not folder.is_dir():
        raise _cannot_write(path, f'"{folder}" is not a folder')
    if not os.access(folder, os.W_OK):
        raise _cannot_write(path, "permission denied")


def _cannot_write(path: Path, reason: str) -> IntonaError:
    return IntonaError(f'cannot write "{path}": {reason}. Choose another place, or make room there.')


@contextmanager
def _replacement(target: Path) -> Iterator[BinaryIO]:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".intona-{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes) -> None:
    with atomic_write(path) as file:
        file.write(data)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


def refuse_to_overwrite(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if an output is one of the inputs, under any name or link."""
    protected = {_identity(path) for path in inputs} - {None}
    for output in outputs:
        if _identity(output) in protected:
            raise IntonaError(f'"{output}" is an input, and would be overwritten. Choose another name.')


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def cause(error: Exception) -> str:
    """The system's reason, to go inside a sentence: "permission denied"."""
    reason = str(getattr(error, "strerror", None) or error).rstrip(".")
    return reason[:1].lower() + reason[1:]
