"""Phone memos, video, MP3, Ogg and all the rest, through FFmpeg's libraries."""

import io
import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO

import av
import numpy as np
from av.container import InputContainer
from av.stream import Disposition

from intona.formats.audio import Block, Damage, Unreadable, longer_than_stated, ogg_pages
from intona.formats.audio.avi import open_avi
from intona.formats.audio.beginnings import program_stream_begins_well, transport_stream_begins_well
from intona.formats.audio.clock import TOLERANCE_S, Clock, Stamped
from intona.formats.audio.endings import (
    matroska_has_unread_blocks,
    mp4_has_unread_fragments,
    transport_stream_is_cut,
)
from intona.formats.audio.flac_frames import split_frames
from intona.formats.audio.frame_headers import SYNTAXES
from intona.formats.audio.frame_index import decode_recordings, index_frames

# Only formats that hold their own sound: a playlist would have FFmpeg open other files, or the network.
_FORMATS = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
_BARE_FRAMES = ("aac", "ac3", "amr", "eac3", "mp3")
_STARTS_AT_ZERO = ("asf", "flac", "flv", "matroska", "mov", "ogg", "wv")
_BEGINS_WELL = {"mpeg": program_stream_begins_well, "mpegts": transport_stream_begins_well}
_CHECKED = ("flac", "ogg")
# Later than this, the file is a piece of a broadcast, and keeps the broadcast's clock.
_LATEST_START_S = 30
# Encoders put at least this many samples before the sound, and not every file says so.
_ENCODER_DELAY = {"aac": 1024, "mp3": 1105}
_MAX_MISSING_S = 0.25
_AVI_SLACK_S = 0.06
_MAX_DEMUX_ERRORS, _FIRST_PACKETS = 200, 50
# PyAV 19 takes tags in any encoding, and has dropped the option that earlier versions need for that.
ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
_START_BYTES = 1 << 24
_TRUSTED_SUFFIXES = (".mp3", ".mp2", ".m2a", ".mpa", ".aac", ".ac3", ".eac3", ".ec3", ".flac")
_MP4_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")
_NOT_AUDIO = "is not audio, or is cut short or damaged in its header"


class CompressedDecoder:
    def __init__(self, path: Path, damage: Damage) -> None:
        self._damage = damage
        self._bad_packets = self._read_to = 0
        self._last_packet_s = 0.0
        with ExitStack() as stack:
            self._file = stack.enter_context(path.open("rb"))
            self._container = stack.enter_context(closing(_open_checked(path, self._file)))
            self._stream = _default_track(self._container)
            self._format = self._container.format.name.partition(",")[0]
            if self._format in _BEGINS_WELL and not _BEGINS_WELL[self._format](
                _before_sound(path, self._file)
            ):
                raise Unreadable(
                    "has lost its start without saying how much, so notes would be at wrong times"
                )
            self._is_alone = len(self._container.streams) == 1
            context = self._stream.codec_context
            codec = context.codec.canonical_name
            self.sample_rate: int = context.sample_rate
            self.channels: int = context.layout.nb_channels
            self._convert = _Converter(context.layout.name, self.sample_rate)
            self._delay = _ENCODER_DELAY.get(codec, 0)
            if codec in ("ac3", "ape", "eac3", "flac", "wavpack"):
                context.options = {"err_detect": "crccheck+explode"}
            is_bare = self._format in _BARE_FRAMES and codec in SYNTAXES
            self._recordings = index_frames(self._file, SYNTAXES[codec]) if is_bare else []
            counted_s = sum(len(each.sizes) * each.frame_s for each in self._recordings)
            self.duration_s = counted_s or self._stated_duration_s()
            self._resources = stack.pop_all()

    def blocks(self) -> Iterator[Block]:
        if self._recordings:
            stamped = decode_recordings(
                self._recordings, self._decode_at, self.sample_rate, self._delay, self._damage
            )
            yield from Clock(self.sample_rate, self._damage).place(stamped)
        else:
            yield from self._by_timestamps()
        if self._bad_packets and not self._damage.describe():
            self._damage.add("is cut short or has damaged frames, which are left out")

    def close(self) -> None:
        self._resources.close()

    def _by_timestamps(self) -> Iterator[Block]:
        start_s = (self._container.start_time or 0) / av.time_base
        packets = self._packets()
        if self._format == "ogg":
            packets = ogg_pages.restamped(packets, self._file)
            first = list(islice(packets, 1))
            start_s, packets = self._seconds(first[0].pts) if first else 0.0, chain(first, packets)
        if self._format in _STARTS_AT_ZERO and start_s < _LATEST_START_S:
            start_s = 0.0
        # A track may start after the picture, or where an edit has put it. Alone, it has lost its start.
        may_be_late = not self._is_alone or self._format == "mov"
        late_s = max(self._seconds(self._stream.start_time) - start_s, 0) if may_be_late else 0
        # A checksum vouches for a timestamp, even one beyond the stated end.
        limit_s = late_s + self.duration_s + 1 if self.duration_s and self._format not in _CHECKED else None
        clock = Clock(self.sample_rate, self._damage, late_s, limit_s)
        yield from clock.place(self._stamped(packets, start_s))
        if self._ends_early(start_s + clock.time_s):
            self._damage.add(f"is cut short or damaged after {clock.time_s:.1f} s")
        elif self._format == "flac" and clock.time_s - (self.duration_s or math.inf) > _MAX_MISSING_S:
            self._damage.add(longer_than_stated(self.duration_s or 0))

    def _ends_early(self, reached_s: float) -> bool:
        end_s = None
        if self._format == "ogg":
            if (last := ogg_pages.last_timestamp(self._file)) is None:
                return True
            end_s = self._seconds(last) if self._is_alone else None
        elif self._format == "avi":
            return self._seconds(self._stream.frames) - reached_s > _AVI_SLACK_S
        elif self._format == "mpegts":
            return transport_stream_is_cut(self._file)
        elif self._format == "matroska" and not self.duration_s:
            return matroska_has_unread_blocks(self._file, self._read_to)
        elif self._format == "mov" and mp4_has_unread_fragments(self._file, self._read_to):
            return True
        elif self._format in ("flac", "mov", "wv"):
            end_s = self._seconds(self._stream.start_time) + (self.duration_s or 0)
        elif self._format in ("asf", "flv", "matroska"):
            end_s = self.duration_s
            if not self._is_alone:  # That is the longest track's end, and its last picture may stay a while.
                reached_s = self._last_packet_s + 1
        return end_s is not None and end_s - reached_s > _MAX_MISSING_S

    def _stamped(self, packets: Iterator[av.Packet], start_s: float) -> Iterator[Stamped]:
        first_packet_s = origin_s = None
        to_skip, undecoded_s = 0, 0.0
        for packet in packets:
            if first_packet_s is None:
                first_packet_s = self._seconds(packet.pts)
            bad_packets = self._bad_packets
            for frame in self._decode(packet):
                if origin_s is None:
                    frame_s = self._seconds(frame.pts)
                    # A hole may come before the decoder has given anything.
                    if frame_s - first_packet_s - undecoded_s > _MAX_MISSING_S:
                        frame_s = first_packet_s + undecoded_s
                    origin_s, to_skip = self._origin(start_s, first_packet_s, frame_s)
                time_s = None if frame.pts is None else self._seconds(frame.pts) - origin_s
                for block in self._convert(frame):
                    if len(block) > to_skip:
                        yield time_s and time_s + to_skip / self.sample_rate, block[to_skip:]
                    time_s, to_skip = None, max(to_skip - len(block), 0)
            undecoded_s += self._seconds(packet.duration) * (self._bad_packets == bad_packets)

    def _origin(self, start_s: float, packet_s: float, frame_s: float) -> tuple[float, int]:
        """The timestamp of the file's first sample, and how many of the encoder's samples come before it."""
        is_late = packet_s - start_s > TOLERANCE_S
        # FFmpeg has dropped the encoder's samples by itself if the file declares them.
        declared = packet_s < 0 or (frame_s > packet_s and not self._bad_packets)
        delay = 0 if declared or (is_late and self._format == "mov") else self._delay
        # WMA's decoder drops its first frames, wherever it starts.
        if self._format == "asf" and (abs(packet_s - start_s) > TOLERANCE_S or self._bad_packets):
            return start_s + frame_s - packet_s, 0
        if is_late or self._bad_packets:
            return start_s + delay / self.sample_rate, 0
        return frame_s + delay / self.sample_rate, delay

    def _packets(self) -> Iterator[av.Packet]:
        """After an error, most containers find their place again if they are asked once more."""
        for _ in range(_MAX_DEMUX_ERRORS):
            try:
                for packet in self._container.demux():
                    self._note_progress(packet)
                    if packet.stream.index == self._stream.index:
                        self._bad_packets += packet.is_corrupt and self._format != "wav"
                        yield from self._flac_frames(packet) if self._format == "flac" else [packet]
                return
            except IndexError:  # PyAV, at the end of a file in which damage looked like a new track
                self._bad_packets += 1
                return
            except av.FFmpegError:
                self._bad_packets += 1
        self._damage.add(f"cannot be read beyond {self._last_packet_s:.1f} s")

    def _note_progress(self, packet: av.Packet) -> None:
        self._read_to = max(self._read_to, (packet.pos or 0) + packet.size)
        time_s = float(packet.pts * packet.time_base) if packet.pts else 0.0
        if time_s < (self.duration_s or math.inf) + 1:  # A damaged timestamp can say anything.
            self._last_packet_s = max(self._last_packet_s, time_s)

    def _flac_frames(self, packet: av.Packet) -> list[av.Packet]:
        block_frames = int.from_bytes((self._stream.codec_context.extradata or b"")[2:4])
        frames = []
        for number, data in split_frames(bytes(packet)):
            frames.append(av.Packet(data))
            frames[-1].pts = number * block_frames
        return frames if frames and block_frames else [packet]

    def _decode_at(self, position: int, size: int) -> Iterator[Block]:
        self._file.seek(position)
        for frame in self._decode(av.Packet(self._file.read(size))):
            yield from self._convert(frame)

    def _decode(self, packet: av.Packet) -> list[av.AudioFrame]:
        """A packet that cannot be decoded leaves a gap in the timestamps."""
        try:
            return self._stream.codec_context.decode(packet)
        except av.FFmpegError:
            # Before FFmpeg 8, the headers of a second Ogg file come as packets.
            self._bad_packets += not bytes(packet).startswith((b"OpusHead", b"OpusTags"))
            return []

    def _stated_duration_s(self) -> float | None:
        if self._stream.duration:
            return self._seconds(self._stream.duration)
        return self._container.duration / av.time_base if self._container.duration else None

    def _seconds(self, timestamp: int | None) -> float:
        base = self._stream.time_base
        return timestamp * base.numerator / base.denominator if timestamp and base else 0.0


class _Converter:
    """To floats at one layout and rate: files joined end to end change both on the way."""

    def __init__(self, layout: str, sample_rate: int) -> None:
        self._new_resampler = partial(av.AudioResampler, "flt", layout, sample_rate)
        self._resampler = self._new_resampler()
        self._source: tuple[str, str, int] | None = None
        self._planar = ("fltp", layout, sample_rate)

    def __call__(self, frame: av.AudioFrame) -> list[Block]:
        source = (frame.format.name, frame.layout.name, frame.sample_rate)
        if source == self._planar:  # Most codecs, for which FFmpeg's filter would cost more than decoding.
            return [np.ascontiguousarray(frame.to_ndarray().T, np.float32)]
        if source != self._source:
            self._source, self._resampler = source, self._new_resampler()
        try:
            converted = self._resampler.resample(frame)
        except (av.FFmpegError, ValueError):  # Damage has decoded to a layout that cannot be.
            self._source = None
            return []
        return [np.asarray(each.to_ndarray(), np.float32).reshape(each.samples, -1) for each in converted]


def _default_track(container: InputContainer) -> av.AudioStream:
    tracks = [stream for stream in container.streams.audio if stream.codec_context]
    if not tracks:
        raise Unreadable("has no sound track that can be read")
    usable = [each for each in tracks if each.codec_context.sample_rate and each.codec_context.channels]
    if not usable:
        raise Unreadable(_NOT_AUDIO)
    return max(usable, key=lambda track: Disposition.default in track.disposition)


def _before_sound(path: Path, file: BinaryIO) -> bytes:
    """Or before the picture. The packets of different tracks come out in any order."""
    positions: list[int] = []
    with _open(f"file:{path}") as container, suppress(av.FFmpegError, IndexError):
        positions += (
            packet.pos for packet in islice(container.demux(), _FIRST_PACKETS) if packet.pos is not None
        )
    file.seek(0)
    return file.read(min(positions, default=0))


def _open_checked(path: Path, file: BinaryIO) -> InputContainer:
    start = file.read(12)
    try:
        # FFmpeg would search all of a huge file for a frame. A misnamed MP4 may have its index last.
        is_huge = os.fstat(file.fileno()).st_size > _START_BYTES
        if is_huge and path.suffix.lower() in _TRUSTED_SUFFIXES and start[4:8] not in _MP4_BOXES:
            _open(io.BytesIO(start + file.read(_START_BYTES))).close()
        if start[8:] == b"AVI ":
            return open_avi(file, partial(_open, f"file:{path}"), _default_track)
        # A WAV file comes here if its length was never written.
        return _open(f"file:{path}", **({"ignore_length": "1"} if start[8:] == b"WAVE" else {}))
    except av.FFmpegError:
        raise Unreadable(_NOT_AUDIO) from None


def _open(source: str | BinaryIO, **options: str) -> InputContainer:
    options |= {"format_whitelist": _FORMATS, "protocol_whitelist": "file"}
    return av.open(source, "r", container_options=options, **ANY_TAGS)
