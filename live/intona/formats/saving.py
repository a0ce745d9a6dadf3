"""Writing users' files, so that none is half written, lost, or shared by two runs."""

import filecmp
import os
import re
import shutil
import time
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

from intona.files.reading import cause
from intona.model.errors import IntonaError

# A claim is held only while its files are written. One this old was left by a run that was killed.
_CLAIM_LAPSES_S = 60
_RETRY_S = 0.01
# By its name, a recording is known even if it is damaged; by its first bytes, even if it is misnamed.
_RECORDING_NAME = re.compile(
    r"\.(wav|w64|rf64|aif[fc]?|au|caf|flac|wv|ape|mp[234]|mpe?g|m4[abv]|aac|e?ac3|og[gav]|opus|webm|mk[av]"
    r"|mov|3gp|amr|wm[av]|avi|flv|m2?ts)",
    re.IGNORECASE,
)
_RECORDING_START = re.compile(
    rb"RIF[FX]....(WAVE|AVI )|RF64|riff\.\x91|FORM....AIF|\.snd\x00|caff\x00|fLaC|wvpk|ID3[\x02-\x04]|OggS"
    rb"|\xff[\xe2-\xfd]|\x0b\x77|\x1aE\xdf\xa3|\x00...(ftyp|moov|mdat)|#!AMR|0&\xb2u|FLV\x01|\x00\x00\x01\xba",
    re.DOTALL,
)


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole, and never that of a recording.

    Missing folders are made.
    """
    _refuse_recording(path)
    with _writing(path):
        if _is_special(path):
            with path.open("wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        with _draft_of(target) as draft:
            with _synced(draft) as file:
                yield file
            _put_in_place(draft, target)


def write_bytes(path: Path, data: bytes) -> None:
    with atomic_write(path) as file:
        file.write(data)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


def write_keeping_old(path: Path, data: bytes) -> Path | None:
    """As `write_bytes`, but a different file at `path` is kept: take.mid as take.old.mid. Returns where."""
    if _is_special(path):
        write_bytes(path, data)
        return None
    target = Path(os.path.realpath(path)) if path.is_symlink() else path
    with _writing(path), _draft_of(target) as draft, ExitStack() as claims:
        with _synced(draft) as file:
            file.write(data)
        while not _try_claim(target, claims):
            time.sleep(_RETRY_S)
        kept = None
        if not _is_free(target) and not filecmp.cmp(target, draft, shallow=False):
            with claim_name(target.with_name(f"{target.stem}.old{target.suffix}")) as free:
                kept = target.replace(free)
        _put_in_place(draft, target)
        return kept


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
                yield paths
                return
    raise IntonaError("every name for the new file is taken. Choose another folder.")


@contextmanager
def claim_name(path: Path) -> Iterator[Path]:
    """`path`, or the first of its numbered names that is free."""
    with claim([name] for name in numbered(path)) as (free,):
        yield free


def check_writable(path: Path) -> None:
    """Fail now, not after the work. Nothing is created."""
    if _is_special(path):
        return
    folder = next(parent for parent in path.absolute().parents if _identity(parent))
    if not folder.is_dir():
        raise _cannot_write(path, f'"{folder}" is not a folder')
    if not os.access(folder, os.W_OK):
        raise _cannot_write(path, "permission denied")


def refuse_to_overwrite(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if an output is one of the inputs, under any name or link, or is any other recording."""
    protected = {_identity(path) for path in inputs} - {None}
    for output in outputs:
        if _identity(output) in protected:
            raise IntonaError(f'"{output}" is an input, and would be overwritten. Choose another name.')
        _refuse_recording(output)


def _refuse_recording(path: Path) -> None:
    """`-o *.flac` makes the first recording the output."""
    if _is_free(path) or _is_special(path):
        return
    start = b""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(12)
    if _RECORDING_NAME.fullmatch(path.suffix) or _RECORDING_START.match(start):
        raise IntonaError(
            f'"{path}" is a recording, and would be overwritten. Choose another name, or use --out-dir.'
        )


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
def _synced(draft: Path) -> Iterator[BinaryIO]:
    with draft.open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def _put_in_place(draft: Path, target: Path) -> None:
    with suppress(OSError):
        shutil.copymode(target, draft)
    draft.replace(target)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(path, cause(error)) from None


def _cannot_write(path: Path, reason: str) -> IntonaError:
    return IntonaError(f'cannot write "{path}": {reason}. Choose another place, or make room there.')


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
