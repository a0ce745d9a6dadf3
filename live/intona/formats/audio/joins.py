"""Where one file ends and the next begins, among files joined end to end.

This is for the formats whose decoders stop at the first file's end. MP3, Ogg and WebM need no help.
"""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO

_SEARCH_BYTES = 1 << 20
_SIGNATURE_BYTES = 32
# Each is long enough not to turn up by chance in the sound.
_SIGNATURES = [
    re.compile(signature, re.DOTALL)
    for signature in (
        rb"RIFF....(?:WAVE|AVI )",
        rb"RF64....WAVE",
        rb"riff\x2e\x91\xcf\x11\xa5\xd6",
        rb"FORM....AIF[FC]",
        rb"caff\0\x01\0\0desc",
        rb"\.snd\0\0......\0\0\0",
        rb"fLaC[\0\x80]\0\0\x22",
        rb"FLV\x01.\0\0\0\x09",
        rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11\xa6\xd9",
    )
]


def joined_files(file: BinaryIO) -> list[range]:
    """The bytes of each."""
    size = os.fstat(file.fileno()).st_size
    starts = [0]
    while (start := _next_start(file, starts[-1], size)) is not None:
        starts.append(start)
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], size], strict=True)]


def _next_start(file: BinaryIO, start: int, size: int) -> int | None:
    head = _read(file, start, _SIGNATURE_BYTES)
    if head[4:8] == b"ftyp":
        return next((at for at, kind in _boxes(file, start, size) if kind == b"ftyp" and at > start), None)
    if not (signature := next((each for each in _SIGNATURES if each.match(head)), None)):
        return None
    # What lies within a stated length belongs to the file, even if it looks like another.
    length = 0
    if head.startswith((b"RIFF", b"FORM")):
        length = int.from_bytes(head[4:8], "big" if head.startswith(b"FORM") else "little")
    for at in range(start + max(length, 1), size, _SEARCH_BYTES):
        if match := signature.search(_read(file, at, _SEARCH_BYTES + _SIGNATURE_BYTES)):
            return at + match.start()
    return None


def _boxes(file: BinaryIO, position: int, size: int) -> Iterator[tuple[int, bytes]]:
    """The position and the kind of each of an MP4's outermost boxes (ISO/IEC 14496-12)."""
    while position < size:
        header = _read(file, position, 16)
        yield position, header[4:8]
        length = int.from_bytes(header[:4])
        if (length := int.from_bytes(header[8:]) if length == 1 else length) < 8:
            return
        position += length


def _read(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)
