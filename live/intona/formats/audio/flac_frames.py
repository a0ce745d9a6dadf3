"""The numbers of FLAC's frames, which tell their times whatever has been lost around them (RFC 9639)."""

import re
from collections.abc import Iterator

# A sync code, two bytes of layout, and the number. Files with blocks of varying size have another code.
_HEADER = re.compile(rb"\xff\xf8(?=..(.{6}))", re.DOTALL)
_MAX_SKIPPED_FRAMES = 64


def frame_numbers(data: bytes) -> Iterator[tuple[int, int]]:
    """The position and the number of everything that looks like a frame's header."""
    for match in _HEADER.finditer(data):
        # Coded as in UTF-8: the leading ones of the first byte count the bytes.
        code = match[1]
        size = 8 - (~code[0] & 0xFF).bit_length()
        number = code[0] & 0x7F >> size
        for byte in code[1:size]:
            number = number << 6 | byte & 0x3F
        yield match.start(), number


def split_frames(packet: bytes) -> list[tuple[int, bytes]]:
    """With their numbers. Around damage, FFmpeg hands over several at once, with the last one's time."""
    starts: list[tuple[int, int]] = []
    for at, number in frame_numbers(packet):
        same_layout = packet[at + 2] == packet[2] and (packet[at + 3] ^ packet[3]) & 0x0F == 0
        if at == 0 or (starts and same_layout and 0 < number - starts[-1][1] <= _MAX_SKIPPED_FRAMES):
            starts.append((at, number))
    stops = [*(at for at, _ in starts[1:]), len(packet)]
    return [(number, packet[at:stop]) for (at, number), stop in zip(starts, stops, strict=False)]
