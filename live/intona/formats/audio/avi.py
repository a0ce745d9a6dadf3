"""An AVI file's chunks have no timestamps: only its index, or their order, tells their times."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO

import av
from av.container import InputContainer

from intona.formats.audio import Unreadable

_SLACK_S = 0.02
_CHUNK_NAME = re.compile(rb"[\w ]{4}")


def open_avi(
    file: BinaryIO,
    opener: Callable[..., InputContainer],
    track_of: Callable[[InputContainer], av.AudioStream],
) -> InputContainer:
    """By its index if that is whole, and else in order. `opener` takes FFmpeg's options."""
    for options in ({"fflags": "+sortdts"}, {}):
        with opener(**options) as container:
            if _lost_s(container, track_of(container)) <= _SLACK_S:
                return opener(**options)
    if not _chunks_follow_each_other(file):
        raise Unreadable("has lost sound without saying where, so notes would be at wrong times")
    return opener()


def _lost_s(container: InputContainer, track: av.AudioStream) -> float:
    """How much less sound it gives than it states."""
    end = 0
    with suppress(av.FFmpegError, IndexError):
        for packet in container.demux(track):
            end = max(end, (packet.pts or 0) + (packet.duration or 0))
    return float((track.frames - end) * (track.time_base or 0))


def _chunks_follow_each_other(file: BinaryIO) -> bool:
    """To the end of the file, wherever that has been cut."""
    size, position, stated_size = file.seek(0, os.SEEK_END), 0, 0
    while position + 8 <= size:
        file.seek(position)
        name, length = file.read(4), int.from_bytes(file.read(4), "little")
        if not _CHUNK_NAME.fullmatch(name):
            return False
        if name == b"RIFF":
            stated_size = position + 8 + length
        position += 12 if name in (b"RIFF", b"LIST") else 8 + length + length % 2
    return position <= stated_size + 1 or size > stated_size
