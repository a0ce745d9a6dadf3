"""Telling that an MPEG stream has lost its start. Its clock may begin anywhere, so no timestamp shows that.

Each check is given all the bytes before the first sound or picture. A piece of a broadcast passes them.
"""

import re

from intona.formats.audio.endings import TRANSPORT_PACKET_BYTES

_SYNC, _BLU_RAY_PREFIX_BYTES = b"\x47", 4
_SECTOR_BYTES = (2048, 2324)
_START_CODE = re.compile(rb"\0\0\x01[\xba-\xff]")
_PACK = 0xBA


def transport_stream_begins_well(start: bytes) -> bool:
    return any(
        not start[(len(start) + prefix) % size :: size].strip(_SYNC)
        for size in TRANSPORT_PACKET_BYTES
        for prefix in (0, _BLU_RAY_PREFIX_BYTES)
    )


def program_stream_begins_well(start: bytes) -> bool:
    """Each header's length must lead to the next."""
    if start.startswith(b"RIFF"):  # A Video CD's raw sectors have headers of their own between them.
        return True
    start += b"\0\0\x01\xff\0\0"  # stands for the packet that follows
    position = 0
    while match := _START_CODE.search(start, position):
        skipped, at = start[position : match.start()], match.end()
        if position == 0 and len(skipped) in _SECTOR_BYTES:  # No cut explains a whole sector.
            return False
        # A Video CD pads with zeros, and a piece may begin with the end of a sector.
        if len(skipped.rstrip(b"\0")) > (0 if position else max(_SECTOR_BYTES)):
            return False
        if start[at - 1] != _PACK:
            position = at + 2 + int.from_bytes(start[at : at + 2])
        else:
            position = at + (10 + (int.from_bytes(start[at + 9 : at + 10]) & 7) if start[at] >> 6 else 8)
        if at == len(start) - 2:
            return True
    return False
