"""Phone memos, video, MP3, Ogg and all the rest, through FFmpeg's libraries."""

import io
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import av
import numpy as np
from av.container import InputContainer

from intona.formats.audio import Block, Damaged
from intona.model.errors import IntonaError

# Only formats that hold their own sound: a playlist would have FFmpeg open other files, or the network.
_FORMATS = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
# Encoders put at least this many samples before the sound, and not every file says so.
_ENCODER_DELAY = {"aac": 1024, "mp3": 1105}
# A stray tag or a glitch spoils a packet or two, and players pass over it.
_MAX_BAD_PACKETS = 20
_MAX_MISSING_S = 0.25
_MAX_OGG_PAGE_BYTES = 65_307
# PyAV 19 takes tags in any encoding, and has dropped the option that earlier versions need for that.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
_START_BYTES = 1 << 24
_TRUSTED_SUFFIXES = (".mp3", ".mp2", ".m2a", ".mpa", ".aac", ".ac3", ".eac3", ".ec3", ".flac")
_MP4_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")


class CompressedDecoder:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        try:
            if path.suffix.lower() in _TRUSTED_SUFFIXES:
                _check_the_start(file)
            file.seek(0)
            self._container = _open(f"file:{path}", is_wav=file.read(12)[8:] == b"WAVE")
        except av.FFmpegError:
            raise IntonaError(
                f'"{path}" is not audio, or is cut short. Give a WAV, FLAC, MP3, M4A, Ogg or video file.'
            ) from None
        try:
            self._stream = self._audio_stream(path)
            self._format = self._container.format.name.partition(",")[0]
            if self._format == "ogg" and _ends_inside_a_page(file):
                raise Damaged("cut short")
        except (IntonaError, Damaged):
            self.close()
            raise
        codec = self._stream.codec_context
        self.sample_rate: int = codec.sample_rate
        self.channels: int = codec.layout.nb_channels
        self.duration_s = self._declared_duration_s()
        self._convert = _Converter(codec.layout.name, self.sample_rate)
        self._bad_packets = 0

    def _audio_stream(self, path: Path) -> av.AudioStream:
        streams = [stream for stream in self._container.streams.audio if stream.codec_context]
        if not streams:
            raise IntonaError(f'"{path}" has no sound track that can be read. Export it again with sound.')
        if not streams[0].codec_context.sample_rate or not streams[0].codec_context.layout.nb_channels:
            raise Damaged("not audio, or is damaged")
        return streams[0]

    def _declared_duration_s(self) -> float | None:
        if self._stream.duration and self._stream.time_base:
            return float(self._stream.duration * self._stream.time_base)
        return self._container.duration / av.time_base if self._container.duration else None

    def _duration_is_exact(self) -> bool:
        """Elsewhere it is guessed from the bit rate, or may be that of a longer picture."""
        if self._format == "mp3":
            return bool(self._stream.start_time)
        return self._format in ("mov", "flac") or (
            self._format == "matroska" and len(self._container.streams) == 1
        )

    def pieces(self) -> Iterator[Block]:
        delay, frames, end_s = None, 0, 0.0
        try:
            for packet in self._container.demux(self._stream):
                if delay is None:
                    delay = _undeclared_delay(packet, self._stream.codec_context.codec.canonical_name)
                end_s = max(end_s, float(((packet.pts or 0) + (packet.duration or 0)) * packet.time_base))
                for piece in self._decode(packet):
                    yield piece[max(delay - frames, 0) :]
                    frames += len(piece)
        except av.FFmpegError:
            raise Damaged(f"damaged after {frames / self.sample_rate:.1f} s") from None
        if self._duration_is_exact() and (self.duration_s or 0) - end_s > _MAX_MISSING_S:
            raise Damaged(f"cut short after {end_s:.1f} s")

    def _decode(self, packet: av.Packet) -> Iterator[Block]:
        """A packet that cannot be decoded becomes silence, which keeps the clock right."""
        try:
            for frame in packet.decode():
                yield from self._convert(frame)
        except av.FFmpegError:
            self._bad_packets += 1
            if self._bad_packets > _MAX_BAD_PACKETS:
                raise
            lost_s = np.clip(float((packet.duration or 0) * packet.time_base), 0, _MAX_MISSING_S)
            yield np.zeros((round(lost_s * self.sample_rate), self.channels), np.float32)

    def close(self) -> None:
        self._container.close()


class _Converter:
    """To floats at one layout and rate: files joined end to end change both on the way."""

    def __init__(self, layout: str, sample_rate: int) -> None:
        self._new_resampler = partial(av.AudioResampler, "flt", layout, sample_rate)
        self._resampler = self._new_resampler()
        self._source: tuple[str, str, int] | None = None

    def __call__(self, frame: av.AudioFrame) -> Iterator[Block]:
        source = (frame.format.name, frame.layout.name, frame.sample_rate)
        if source != self._source:
            self._source, self._resampler = source, self._new_resampler()
        for converted in self._resampler.resample(frame):
            yield np.asarray(converted.to_ndarray(), np.float32).reshape(converted.samples, -1)


def _open(source: str | BinaryIO, is_wav: bool = False) -> InputContainer:
    options = {"format_whitelist": _FORMATS, "protocol_whitelist": "file"}
    if is_wav:  # one whose length was never written
        options["ignore_length"] = "1"
    return av.open(source, "r", container_options=options, **_ANY_TAGS)


def _check_the_start(file: BinaryIO) -> None:
    """FFmpeg would search all of a huge file for a frame. A misnamed MP4 may have its index last."""
    file.seek(0)
    if os.fstat(file.fileno()).st_size > _START_BYTES and file.read(8)[4:] not in _MP4_BOXES:
        file.seek(0)
        _open(io.BytesIO(file.read(_START_BYTES))).close()


def _undeclared_delay(first: av.Packet, codec: str) -> int:
    declared = first.has_sidedata("skip_samples") or (first.pts or 0) < 0
    return 0 if declared else _ENCODER_DELAY.get(codec, 0)


def _ends_inside_a_page(file: BinaryIO) -> bool:
    """Ogg states no length, but each page states its own (RFC 3533, section 6)."""
    file.seek(max(file.seek(0, os.SEEK_END) - _MAX_OGG_PAGE_BYTES, 0))
    tail = file.read()
    page = tail[tail.rfind(b"OggS\0") :]
    return len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])
