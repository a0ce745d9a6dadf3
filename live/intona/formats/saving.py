"""Writing users' files, so that none is half written, lost, or shared by two runs.

The one rule is in `atomic_write`: a file that Intona did not write, or that was edited since, is kept under
another name, and the user is told.
"""

import hashlib
import os
import shutil
import time
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

from intona.files.reading import cause, user_folder
from intona.model.errors import IntonaError, warn

# A claim is held only while its files are written. One this old was left by a run that was killed.
_CLAIM_LAPSES_S = 60
_RETRY_S, _MOVE_RETRIES = 0.01, 20
_SEALS = "written-v1"
_claimed: ContextVar[Sequence[Path]] = ContextVar("claimed", default=())


class FileInUse(IntonaError):
    """Windows cannot replace a file that another program holds open."""


@contextmanager
def atomic_write(path: Path, *, is_update: bool = False) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole. Missing folders are made.

    A user's file that is in the way is kept: take.mid as take.old.mid. `is_update` is only for a file of
    Intona's own, such as the calibration, which was read and is written back with more in it.
    """
    with _writing(path):
        if _is_special(path):
            with path.open("wb") as stream:
                yield stream
            return
        target = _real(path) if path.is_symlink() else path
        with _draft_of(target) as draft:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, draft)
            if is_update:
                _move(draft, target)
            else:
                _put_in_place(draft, target)


def write_bytes(path: Path, data: bytes, *, is_update: bool = False) -> None:
    with atomic_write(path, is_update=is_update) as file:
        file.write(data)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


def numbered(path: Path) -> Iterator[Path]:
    """take.wav, take-2.wav, take-3.wav and so on."""
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in count(2))


@contextmanager
def claim(choices: Iterable[Sequence[Path]]) -> Iterator[Sequence[Path]]:
    """The first group of names that no file has and no other run has claimed. Write them inside `with`."""
    for paths in choices:
        with ExitStack() as claims:
            # Asked again under the claim, because another run may have just finished.
            if all(map(_is_free, paths)) and all(_try_claim(p, claims) and _is_free(p) for p in paths):
                claims.callback(_claimed.reset, _claimed.set([*_claimed.get(), *map(_real, paths)]))
                yield paths
                return
    raise IntonaError("every name for the new file is taken. Choose another folder.")


@contextmanager
def claim_name(path: Path) -> Iterator[Path]:
    """`path`, or the first of its numbered names that is free."""
    with claim([name] for name in numbered(path)) as (free,):
        yield free


def check_writable(path: Path) -> None:
    """Fail now, not after the work. Nothing is left behind."""
    if _is_special(path):
        return
    folder = next(parent for parent in path.absolute().parents if _identity(parent))
    if not folder.is_dir():
        raise _cannot_write(path, f'"{folder}" is not a folder')
    with _writing(path), _draft_of(folder / path.name) as draft:
        draft.touch()


def is_writable(folder: Path) -> bool:
    """By trying: on Windows, `os.access` calls every folder writable."""
    with suppress(IntonaError):
        check_writable(folder / "trial")
        return True
    return False


def refuse_to_overwrite(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if an output is one of the inputs, under any name or link."""
    protected = {_identity(path) for path in inputs} - {None}
    for output in outputs:
        if _identity(output) in protected:
            raise IntonaError(f'"{output}" is an input, and would be overwritten. Choose another name.')


def _put_in_place(draft: Path, target: Path) -> None:
    with ExitStack() as claims:
        while _real(target) not in _claimed.get() and not _try_claim(target, claims):
            time.sleep(_RETRY_S)
        old, new = _seal(target, target), _seal(target, draft)
        if not (_is_free(target) or (old and (old == new or _identity(old)))):
            with claim_name(target.with_name(f"{target.stem}.old{target.suffix}")) as free:
                _move(target, free)
            claims.callback(warn, f'"{target}" was there already, and is kept as "{free}".')
        _move(draft, target)
        # Without its seal a file counts as the user's, so a failure here loses nothing.
        with suppress(OSError):
            if old:
                old.unlink(missing_ok=True)
            if new:
                new.parent.mkdir(parents=True, exist_ok=True)
                new.touch()


def _move(source: Path, target: Path) -> None:
    """Windows refuses while a virus scanner or another run takes a short look at either file."""
    for _ in range(_MOVE_RETRIES):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_RETRY_S)
    source.replace(target)


def _seal(place: Path, content: Path) -> Path | None:
    """An empty file, which exists if Intona wrote just these bytes at just this place. None if unreadable."""
    with suppress(OSError), content.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
        digest.update(b"\0" + os.fsencode(os.path.normcase(_real(place))))
        return user_folder() / _SEALS / digest.hexdigest()[:32]
    return None


def _try_claim(path: Path, claims: ExitStack) -> bool:
    """A claim is a hidden file beside `path`, which only one run can create. `claims` removes it."""
    # macOS and Windows take names that differ only in case for the same.
    name = os.fsencode(unicodedata.normalize("NFC", path.name).casefold())
    mark = path.with_name(f".intona-{crc32(name):08x}.claim")
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            if abs(time.time() - mark.stat().st_mtime) > _CLAIM_LAPSES_S:
                mark.unlink()
        try:
            mark.touch(exist_ok=False)
        except FileExistsError:
            return False
    claims.callback(mark.unlink, missing_ok=True)
    return True


def _is_free(path: Path) -> bool:
    """An empty file has nothing to lose."""
    try:
        return path.stat().st_size == 0 and not path.is_dir()
    except OSError:
        return True


def _is_special(path: Path) -> bool:
    """Such as /dev/null or a named pipe, which is written to and must not be replaced."""
    return _identity(path) is not None and not path.is_file()


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".intona-{os.urandom(6).hex()}.part")
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        # Only renaming has a second name, and Windows refuses it for a file that is open.
        if isinstance(error, PermissionError) and error.filename2:
            raise FileInUse(
                f'cannot replace "{path}": {cause(error)}. Close it in other programs, or use another name.'
            ) from None
        raise _cannot_write(path, cause(error)) from None


def _cannot_write(path: Path, reason: str) -> IntonaError:
    return IntonaError(f'cannot write "{path}": {reason}. Choose another place, or make room there.')


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
