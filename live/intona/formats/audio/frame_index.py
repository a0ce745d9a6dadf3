"""The times of the frames of an MP3, AAC, AC-3 or AMR file, which has no timestamps.

FFmpeg passes over a hole in such a file without a word, and all that follows comes early. So the frames are
counted here, and each hole is measured.
"""

import os
import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

import numpy as np

from intona.formats.audio import Block, Damage
from intona.formats.audio.clock import Stamped
from intona.formats.audio.frame_headers import HEADER_BYTES, Frame, Syntax
from intona.formats.audio.holes import count_lost_frames

_AGREEING_HEADERS = 3
_SEARCH_BYTES = 1 << 16
_MAX_HOLE_BYTES = 1 << 24
_ID3_V1_BYTES = 128
_AMR_MAGIC = re.compile(rb"#!AMR(-WB)?\n")
_LAST_TAGS = re.compile(rb"APETAGEX|LYRICS|TAG.{125}\Z", re.DOTALL)
_XING = re.compile(rb"\xff.{12,39}?(?:Xing|Info)\0\0\0(.)", re.DOTALL)
_MP3_DECODER_DELAY = 529
_MAX_MISSING_S = 0.25


class Xing(NamedTuple):
    """What an MP3's first, silent frame says of the rest. `delay` and `padding` are in samples."""

    frames: int = 0
    delay: int | None = None
    padding: int = 0


@dataclass
class Recording:
    """One of the files that were joined, or the only one. `holes` has the bytes lost before a frame."""

    first: Frame
    xing: Xing
    positions: array = field(default_factory=lambda: array("q"))
    sizes: array = field(default_factory=lambda: array("i"))
    holes: dict[int, int] = field(default_factory=dict)
    ends_badly: bool = False
    ends_in_zeros: bool = False

    @property
    def frame_s(self) -> float:
        return self.first.samples / self.first.sample_rate

    def lost_frames(self) -> tuple[dict[int, float], bool]:
        """How many frames each hole held, and whether those numbers are certain."""
        # Zeros at the end may be padding, or may have been frames.
        missing = 0 if self.ends_badly or self.ends_in_zeros else self.xing.frames - len(self.sizes)
        return count_lost_frames(np.asarray(self.sizes), self.holes, missing, self.frame_s)


def index_frames(file: BinaryIO, syntax: Syntax) -> list[Recording]:
    recordings: list[Recording] = []
    scanner = _Scanner(file, syntax)
    for hole, position, frame in scanner.frames():
        last = recordings[-1] if recordings else None
        xing = _read_xing(scanner.read(position, frame.size))
        if (
            last is None
            or xing
            or (frame.samples, frame.sample_rate) != (last.first.samples, last.first.sample_rate)
        ):
            if last and hole:
                last.ends_badly, hole = not scanner.has_tags_before(position), 0
            recordings.append(last := Recording(frame, xing or Xing()))
        if not xing:
            if hole:
                last.holes[len(last.sizes)] = hole
            last.positions.append(position)
            last.sizes.append(frame.size)
    if recordings:
        recordings[-1].ends_badly = scanner.ends_badly
        recordings[-1].ends_in_zeros = scanner.ends_in_zeros
    for recording in recordings:
        if recording.xing.frames > len(recording.sizes) and not (recording.holes or recording.ends_badly):
            recording.holes = scanner.swallowed_frames(recording)
    return [recording for recording in recordings if recording.sizes]


def decode_recordings(
    recordings: list[Recording],
    decode: Callable[[int, int], Iterable[Block]],
    sample_rate: int,
    usual_delay: int,
    damage: Damage,
) -> Iterator[Stamped]:
    """One after the other, without the silence that their encoders added.

    `decode` takes the position and the size of a frame.
    """
    start_s = 0.0
    for recording in recordings:
        lost, is_certain = recording.lost_frames()
        frames, xing = len(recording.sizes) + sum(lost.values()), recording.xing
        own_rate = recording.first.sample_rate
        delay_s = usual_delay / sample_rate if xing.delay is None else xing.delay / own_rate
        if 0 in lost and recording.first.may_follow_xing and not xing.frames:
            delay_s += recording.frame_s / 2  # The first frame may have been a Xing header, or sound.
        length_s = frames * recording.frame_s - delay_s - xing.padding / own_rate * (xing.frames == frames)
        if not is_certain:
            damage.add("has no timestamps, so the times after a gap are estimates")
        if recording.ends_badly or (xing.frames - frames) * recording.frame_s > _MAX_MISSING_S:
            damage.add(f"is cut short after {start_s + length_s:.1f} s")
        number, stop = 0.0, round(length_s * sample_rate)
        for place, (position, size) in enumerate(zip(recording.positions, recording.sizes, strict=True)):
            number += lost.get(place, 0)
            first = round((number * recording.frame_s - delay_s) * sample_rate)
            for block in decode(position, size):
                if len(kept := block[max(-first, 0) : max(stop - first, 0)]):
                    yield start_s + max(first, 0) / sample_rate, kept
                first += len(block)
            number += 1
        start_s += max(length_s, 0)


class _Scanner:
    def __init__(self, file: BinaryIO, syntax: Syntax) -> None:
        self._file, self._syntax = file, syntax
        self._end = os.fstat(file.fileno()).st_size
        self.ends_badly = self.ends_in_zeros = False

    def frames(self) -> Iterator[tuple[int, int, Frame]]:
        """Each frame that holds samples, with the number of unreadable bytes before it and its position."""
        position, hole = self._after_tags(0), 0
        frame = self._frame_at(position)
        while position < self._end:
            following = self._after_tags(position + frame.size) if frame else position
            next_frame = self._frame_at(following)
            # A damaged header can state a wrong size, so a frame counts only if another follows it.
            if frame and (following == self._end or (next_frame and self._fits(position, frame, next_frame))):
                if frame.samples:
                    yield hole, position, frame
                position, frame, hole = following, next_frame, 0
            elif (found := self._search(position + 1)) is not None:
                position, frame, hole = found, self._frame_at(found), hole + found - position
            else:
                if frame and frame.samples and following < self._end:
                    yield hole, position, frame
                self.ends_badly = following > self._end or not self._is_padding(following)
                self.ends_in_zeros = not any(self.read(following, HEADER_BYTES))
                return

    def swallowed_frames(self, recording: Recording) -> dict[int, int]:
        """As holes. A damaged header can state a size that ends just where a later frame does."""
        holes = {}
        for place, (position, size) in enumerate(
            zip(recording.positions[:-1], recording.sizes, strict=False)
        ):
            for match in self._syntax.sync.finditer(self.read(position, size), 1):
                inner = self._frame_at(position + match.start())
                if inner == recording.first._replace(size=size - match.start()):
                    holes[place + 1] = size - match.start()
        return holes

    def read(self, position: int, count: int) -> bytes:
        self._file.seek(position)
        return self._file.read(count)

    def has_tags_before(self, position: int) -> bool:
        start = max(position - _SEARCH_BYTES, 0)
        return bool(_LAST_TAGS.search(self.read(start, position - start)))

    def _fits(self, position: int, frame: Frame, next_frame: Frame) -> bool:
        """The rate changes where files were joined, and not for one frame."""
        return frame.sample_rate == next_frame.sample_rate or self._starts_a_run(
            self._after_tags(position + frame.size)
        )

    def _is_padding(self, position: int) -> bool:
        return self.has_tags_before(self._end) or not any(self.read(position, _SEARCH_BYTES))

    def _frame_at(self, position: int) -> Frame | None:
        header = self.read(position, HEADER_BYTES)
        return self._syntax.parse(header) if self._syntax.sync.match(header) else None

    def _after_tags(self, position: int) -> int:
        while True:
            start = self.read(position, 10)
            if start.startswith(b"ID3") and len(start) == 10 and max(start[6:]) < 0x80:
                size = sum(byte << shift for byte, shift in zip(start[6:], (21, 14, 7, 0), strict=True))
                position += 10 + size + 10 * bool(start[5] & 0x10)
                # Some taggers leave more padding than they state.
                padding = self.read(position, _SEARCH_BYTES)
                position += len(padding) - len(padding.lstrip(b"\0"))
            elif start.startswith(b"TAG"):
                position += _ID3_V1_BYTES
            elif start.startswith(b"#") and (magic := _AMR_MAGIC.match(start)):
                position += magic.end()
            else:
                return position

    def _search(self, position: int) -> int | None:
        """The next header that others follow, as no chance pattern has them."""
        for start in range(position, min(position + _MAX_HOLE_BYTES, self._end), _SEARCH_BYTES):
            for match in self._syntax.sync.finditer(self.read(start, _SEARCH_BYTES + HEADER_BYTES)):
                if self._starts_a_run(start + match.start()):
                    return start + match.start()
        return None

    def _starts_a_run(self, position: int) -> bool:
        rates_hz: set[int] = set()
        for _ in range(_AGREEING_HEADERS + 1):
            if not (frame := self._frame_at(position)):
                return len(rates_hz) == 1 and position == self._end
            rates_hz.add(frame.sample_rate)
            position = self._after_tags(position + frame.size)
        return len(rates_hz) == 1


def _read_xing(data: bytes) -> Xing | None:
    if not (match := _XING.match(data)):
        return None
    flags, at = match[1][0], match.end()
    frames = int.from_bytes(data[at : at + 4]) if flags & 1 else 0
    # The flags say which of these follow: frames, bytes, a table for seeking, quality.
    at += sum(size for bit, size in enumerate((4, 4, 100, 4)) if flags >> bit & 1)
    if data[at : at + 4] not in (b"LAME", b"Lavf", b"Lavc"):
        return Xing(frames)
    delay, padding = divmod(int.from_bytes(data[at + 21 : at + 24]), 1 << 12)
    return Xing(frames, delay + _MP3_DECODER_DELAY, max(padding - _MP3_DECODER_DELAY, 0))
