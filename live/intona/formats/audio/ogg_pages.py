"""What Ogg's pages say of themselves: their length, and the time at which they end (RFC 3533)."""

import os
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import BinaryIO, NamedTuple

import av

_HEADER_BYTES = 27
_MAX_PAGE_BYTES = 65_307
_LAST_PAGE = 0x04
_CONTINUED = b"\xff"
# More than an Opus encoder's delay, which a page's time includes and a packet's does not.
_LEAST_SHIFT_S = 0.1


class _Page(NamedTuple):
    end_timestamp: int
    is_last: bool
    segment_sizes: bytes


def last_timestamp(file: BinaryIO) -> int | None:
    """None if the last page is cut, or is not marked as the last."""
    file.seek(max(file.seek(0, os.SEEK_END) - _MAX_PAGE_BYTES, 0))
    tail = file.read()
    data = tail[tail.rfind(b"OggS\0") :]
    if (page := _parse(data)) and page.is_last:
        size = _HEADER_BYTES + len(page.segment_sizes) + sum(page.segment_sizes)
        return page.end_timestamp if len(data) >= size else None
    return None


def restamped(packets: Iterable[av.Packet], file: BinaryIO) -> Iterator[av.Packet]:
    """FFmpeg 9 stamps the first page after a hole as if there were none. The page's own end corrects it."""
    for number, (position, group) in enumerate(groupby(packets, lambda packet: packet.pos)):
        on_page = list(group)
        last = on_page[-1]
        file.seek(position or 0)
        if (page := _parse(file.read(_HEADER_BYTES + 255))) and last.pts is not None:
            runs_over = page.segment_sizes.endswith(_CONTINUED)
            shift = page.end_timestamp - last.pts - (0 if runs_over else last.duration or 0)
            if shift * last.time_base > _LEAST_SHIFT_S:
                # A page's first packet is decoded together with the last one before the hole, if any.
                for packet in on_page[1:] if number else on_page:
                    packet.pts = packet.dts = None if packet.pts is None else packet.pts + shift
        yield from on_page


def _parse(data: bytes) -> _Page | None:
    if len(data) < _HEADER_BYTES or not data.startswith(b"OggS") or len(data) < _HEADER_BYTES + data[26]:
        return None
    end = int.from_bytes(data[6:14], "little", signed=True)
    return _Page(end, bool(data[5] & _LAST_PAGE), data[_HEADER_BYTES : _HEADER_BYTES + data[26]])
