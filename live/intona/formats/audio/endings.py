"""Telling from its last bytes that a file is cut short, in the containers that state no length."""

import os
from typing import BinaryIO

TRANSPORT_PACKET_BYTES = (188, 192, 204)
_MATROSKA_TRAILERS = (b"\x1c\x53\xbb\x6b", b"\x12\x54\xc3\x67")  # cues, tags
_MATROSKA_FRAMING_BYTES = 24
_MP4_HEADER_BYTES = 1 << 16
_MP4_TRAILERS = (b"", b"mfra", b"free", b"skip", b"uuid", b"udta", b"meta", b"sidx")


def transport_stream_is_cut(file: BinaryIO) -> bool:
    size = file.seek(0, os.SEEK_END)
    return all(size % packet_bytes for packet_bytes in TRANSPORT_PACKET_BYTES)


def matroska_has_unread_blocks(file: BinaryIO, read_to: int) -> bool:
    """For a file that was written live, as a browser does. `read_to` is the end of the last packet."""
    file.seek(read_to)
    rest = file.read(2 * _MATROSKA_FRAMING_BYTES)
    return len(rest) > _MATROSKA_FRAMING_BYTES and not any(mark in rest for mark in _MATROSKA_TRAILERS)


def mp4_has_unread_fragments(file: BinaryIO, read_to: int) -> bool:
    """For a file that was written in fragments, as a browser does. FFmpeg stops at a damaged one."""
    file.seek(0)
    if b"mvex" not in file.read(_MP4_HEADER_BYTES):
        return False
    file.seek(read_to)
    return file.read(8)[4:] not in _MP4_TRAILERS
