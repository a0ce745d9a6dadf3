"""What the header of one frame says, in the formats that are nothing but frames: MP3, AAC, AC-3 and AMR."""

import re
from collections.abc import Callable
from typing import NamedTuple

HEADER_BYTES = 6


class Frame(NamedTuple):
    size: int
    """In bytes, with the header."""
    samples: int
    sample_rate: int
    may_follow_xing: bool = False


class Syntax(NamedTuple):
    """`sync` finds what may be a header, and `parse` gives None unless it is one."""

    sync: re.Pattern[bytes]
    parse: Callable[[bytes], Frame | None]


_MPEG_RATES_HZ = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_MPEG_1_KBPS = {
    1: tuple(range(32, 449, 32)),
    2: (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    3: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
}
_MPEG_2_KBPS = dict.fromkeys((2, 3), (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160))
_MPEG_2_KBPS[1] = (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256)
_AAC_RATES_HZ = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350)
_AC3_RATES_HZ = (48000, 44100, 32000)
_AC3_KBPS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640)
_AMR_BYTES = dict(enumerate((13, 14, 16, 18, 20, 21, 27, 32, 6))) | {15: 1}
_AMR_WIDE_BYTES = dict(enumerate((18, 24, 33, 37, 41, 47, 51, 59, 61, 6))) | {14: 1, 15: 1}


def _mpeg(header: bytes) -> Frame | None:
    """ISO/IEC 11172-3 and 13818-3."""
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    bit_rate, rate, padding = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version == 1 or layer == 4 or bit_rate in (0, 15) or rate == 3:
        return None
    rate_hz = _MPEG_RATES_HZ[version][rate]
    kbps = (_MPEG_1_KBPS if version == 3 else _MPEG_2_KBPS)[layer][bit_rate - 1]
    samples = 384 if layer == 1 else 576 if layer == 3 and version != 3 else 1152
    slot_bytes = 4 if layer == 1 else 1
    size = (samples * kbps * 125 // (rate_hz * slot_bytes) + padding) * slot_bytes
    return Frame(size, samples, rate_hz, may_follow_xing=layer == 3)


def _adts(header: bytes) -> Frame | None:
    """ISO/IEC 13818-7."""
    rate, size = header[2] >> 2 & 15, int.from_bytes(header[3:6]) >> 5 & 0x1FFF
    return Frame(size, 1024, _AAC_RATES_HZ[rate]) if rate < len(_AAC_RATES_HZ) and size > 7 else None


def _ac3(header: bytes) -> Frame | None:
    """ATSC A/52. A frame that only adds channels to the one before counts no samples."""
    rate, version = header[4] >> 6, header[5] >> 3
    if rate == 3 or version > 16:
        return None
    rate_hz = _AC3_RATES_HZ[rate]
    if version > 10:
        size = 2 * (int.from_bytes(header[2:4]) & 0x7FF) + 2
        samples = 0 if header[2] >> 3 not in (0, 16) else 256 * (1, 2, 3, 6)[header[4] >> 4 & 3]
        return Frame(size, samples, rate_hz) if size > HEADER_BYTES else None
    bit_rate, is_long = divmod(header[4] & 0x3F, 2)
    if bit_rate >= len(_AC3_KBPS):
        return None
    return Frame(2 * (_AC3_KBPS[bit_rate] * 96_000 // rate_hz + (is_long and rate == 1)), 1536, rate_hz)


def _amr(sizes: dict[int, int], rate_hz: int) -> Syntax:
    """RFC 4867, section 5.3. The header is one byte, here of a frame that is marked as good."""
    frames = {kind << 3 | 4: Frame(size, rate_hz // 50, rate_hz) for kind, size in sizes.items()}
    return Syntax(re.compile(b"[%s]" % re.escape(bytes(frames))), lambda header: frames[header[0]])


_AC3 = Syntax(re.compile(rb"\x0b\x77(?=.{4})", re.DOTALL), _ac3)

SYNTAXES = {
    **dict.fromkeys(("mp1", "mp2", "mp3"), Syntax(re.compile(rb"\xff(?=[\xe2-\xff][\x10-\xef])"), _mpeg)),
    "aac": Syntax(re.compile(rb"\xff(?=[\xf0\xf1\xf8\xf9].{4})", re.DOTALL), _adts),
    "ac3": _AC3,
    "eac3": _AC3,
    "amr_nb": _amr(_AMR_BYTES, 8000),
    "amr_wb": _amr(_AMR_WIDE_BYTES, 16000),
}
"""By FFmpeg's name for the codec."""
