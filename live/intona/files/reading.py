"""Opening and reading a file that the user named, or saying why that cannot be done."""

import errno
import os
import stat
import sys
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
            limit = (
                f"{max_bytes / MEGABYTE:.3g} MB" if max_bytes >= MEGABYTE else f"{max_bytes / 1024:.3g} kB"
            )
            raise IntonaError(
                f'"{path}" is larger than {limit}, the limit for any {what}. Check that it is the right file.'
            )
        return file.read(max_bytes)


def cause(error: Exception) -> str:
    """The system's reason, to go inside a sentence: "permission denied"."""
    reason = str(getattr(error, "strerror", None) or error).rstrip(".")
    return reason[:1].lower() + reason[1:]


def is_broken_pipe(error: OSError) -> bool:
    """Whether the reader has gone. Windows calls that an invalid argument."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return on_windows or isinstance(error, BrokenPipeError)
