"""A recording's sound, laid where FFmpeg's timestamps put it, which is where a player puts it too."""

import math
from collections.abc import Iterator

import av
import numpy as np

from intona.formats.audio.container import Container
from intona.model.units import Samples

# Timestamps are rounded, and in Vorbis they are off by up to 10 ms around a short block.
_TOLERANCE_S = 0.015
# A jump of up to this is a sound card's clock drifting from the camera's, and no damage.
_DRIFT_S = 0.02
_MAX_OVERLAP_S = 0.1
_MAX_SILENCE_S = 600
_MAX_MISSING_S = 0.25
_MAX_DEMUX_ERRORS = 200
_BATCH_FRAMES = 1 << 15
# These have no timestamps of their own: FFmpeg counts their frames, and guesses their length.
_BARE = ("aac", "ac3", "amr", "amrnb", "amrwb", "eac3", "mp3")
_SAMPLE_TYPES = {"flt": (np.float32, 1), "s16": (np.int16, 1 << 15), "s32": (np.int32, 1 << 31)}
_CHECKSUMMED = ("ac3", "ape", "eac3", "flac", "wavpack")


class Decoder:
    """`duration_s` is what the header says, if anything. It is a guess unless `states_duration`."""

    def __init__(self, opened: Container) -> None:
        self._opened, container, track = opened, opened.source, opened.track
        codec = track.codec_context
        self.sample_rate, self.channels, self._layout = codec.sample_rate, codec.channels, codec.layout
        if codec.codec.canonical_name in _CHECKSUMMED:
            codec.options = {"err_detect": "crccheck+explode"}
        self._start_s = (container.start_time or 0) / av.time_base
        self._tick_s = float(track.time_base or 0)
        self._late_s = max((track.start_time or 0) * self._tick_s - self._start_s, 0)
        own_s = track.duration and self._late_s + track.duration * self._tick_s
        self.duration_s = (
            own_s or max((container.duration or 0) / av.time_base - max(self._start_s, 0), 0) or None
        )
        # An MP3 whose first frame counts the others also declares the encoder's delay. A piece of an
        # Ogg broadcast has only the time of its last page.
        is_guess = (
            self._start_s > 1 if opened.format == "ogg" else opened.format in _BARE and not track.start_time
        )
        self.states_duration = bool(
            self.duration_s and not is_guess and (own_s or len(container.streams) == 1)
        )
        self._damaged_s: list[float] = []
        self._given_s, self._silent_s, self._is_cut = 0.0, 0.0, False
        self._origin_s = self._start_s

    @property
    def fault(self) -> str:
        """What has been wrong so far. It ends the sentence "The file ..."."""
        if self._opened.fault or not (self._damaged_s or self._is_cut):
            return self._opened.fault
        if self._damaged_s and self._damaged_s[0] < self._given_s - _MAX_MISSING_S:
            first_s, last_s = self._damaged_s[0], self._damaged_s[-1]
            place = (
                f"at {first_s:.1f} s"
                if last_s - first_s < 0.1
                else f"between {first_s:.1f} and {last_s:.1f} s"
            )
            after = (
                "later notes may come early"
                if self._opened.format in _BARE
                else "what is lost is taken as silence"
            )
            return f"is damaged or has a gap {place}, and {after}"
        return f"is cut short or damaged, and gives {self._given_s:.1f} s of sound"

    def counted_s(self, limit_s: float) -> float:
        """The length without decoding, as far as just beyond `limit_s`. It uses the recording up."""
        ticks = 0
        for packet in self._packets():
            if (ticks := ticks + (packet.duration or 0)) * self._tick_s > limit_s:
                break
        return ticks * self._tick_s

    def blocks(self) -> Iterator[Samples]:
        """All the sound, in arrays of shape (any, channels)."""
        to_skip = 0
        for jump_s, batch in self._batches():
            frames = round(jump_s * self.sample_rate)
            for start in range(0, frames, _BATCH_FRAMES):
                yield np.zeros((min(_BATCH_FRAMES, frames - start), self.channels), np.float32)
            to_skip += max(-frames, 0)
            for block in self._as_floats(batch) if batch else ():
                yield block[to_skip:]
                to_skip = max(to_skip - len(block), 0)
        self._is_cut = self.states_duration and self._given_s < (self.duration_s or 0) - _MAX_MISSING_S

    def _batches(self) -> Iterator[tuple[float, av.AudioFrame | None]]:
        """Many frames at once, each batch after a gap to fill or, if negative, an overlap to drop.

        This runs 150,000 times for an hour, so a frame that is on time costs as little as can be.
        """
        decode, tick_s = self._opened.track.codec_context.decode, self._tick_s
        fifo, waiting, doubtful = av.AudioFifo(), 0, None
        for packet in self._packets():
            try:
                frames = decode(packet)
            except av.FFmpegError:
                # Before FFmpeg 8, the headers of a second Ogg file come as packets.
                if not bytes(packet).startswith((b"OpusHead", b"OpusTags")):
                    self._note_damage()
                continue
            for frame in frames:
                pts = frame.pts
                late_s = 0.0 if pts is None else pts * tick_s - self._origin_s - self._given_s
                if doubtful:
                    held, jump_s = doubtful
                    # One timestamp alone may be damaged, so the next must bear it out.
                    is_true = abs(late_s - jump_s) < _TOLERANCE_S
                    yield from ((0.0, fifo.read()), (self._follow(jump_s, held) if is_true else 0.0, held))
                    late_s, waiting, doubtful = 0.0 if is_true else late_s, 0, None
                samples = frame.samples
                self._given_s += samples / frame.sample_rate
                if not -_TOLERANCE_S <= late_s <= _TOLERANCE_S:
                    doubtful = frame, late_s
                    continue
                frame.pts = None
                try:
                    fifo.write(frame)
                except ValueError:  # The rate or the channels have changed.
                    yield 0.0, fifo.read()
                    fifo, waiting = av.AudioFifo(), 0
                    fifo.write(frame)
                waiting += samples
                while waiting >= _BATCH_FRAMES:
                    yield 0.0, fifo.read(_BATCH_FRAMES)
                    waiting -= _BATCH_FRAMES
        yield from ((0.0, fifo.read()), (0.0, doubtful[0] if doubtful else None))

    def _follow(self, jump_s: float, frame: av.AudioFrame) -> float:
        """How much of a jump before this frame is to be heard."""
        at_s = self._given_s - frame.samples / frame.sample_rate
        # Files joined end to end start their clocks again, and damage can say anything.
        if not -self._silent_s - _MAX_OVERLAP_S < jump_s < (self.duration_s or math.inf) + 1 - at_s:
            self._origin_s += jump_s
            return 0.0
        self._silent_s = max(self._silent_s + jump_s, 0)
        if self._silent_s > at_s + _MAX_SILENCE_S:
            raise self._opened.refusal(f"has timestamps that skip {jump_s / 60:.0f} minutes")
        if jump_s > _DRIFT_S and at_s + jump_s > self._late_s + _MAX_OVERLAP_S:
            self._damaged_s = [*(self._damaged_s[:1] or [at_s]), at_s + jump_s]
        self._given_s += jump_s
        return jump_s

    def _packets(self) -> Iterator[av.Packet]:
        """After an error, most containers find their place again if they are asked once more."""
        # A WAV's last packet is short, and so marked as corrupt, wherever its length is unknown.
        can_tell = self._opened.format != "wav"
        for _ in range(_MAX_DEMUX_ERRORS):
            try:
                for packet in self._opened.source.demux(self._opened.track):
                    if packet.is_corrupt and can_tell:
                        self._note_damage()
                    yield packet
                return
            except IndexError:  # PyAV, at the end of a file in which damage looked like a new track
                return
            except av.FFmpegError:
                self._note_damage()

    def _note_damage(self) -> None:
        self._damaged_s = [*(self._damaged_s[:1] or [self._given_s]), self._given_s]

    def _as_floats(self, batch: av.AudioFrame) -> list[Samples]:
        kind = _SAMPLE_TYPES.get(batch.format.packed.name)
        if kind and (batch.layout.nb_channels, batch.sample_rate) == (self.channels, self.sample_rate):
            return [_interleaved(batch, *kind)]  # FFmpeg's filter would cost as much as decoding.
        batch.pts, resampler = None, av.AudioResampler("flt", self._layout, self.sample_rate)
        try:
            return [
                _interleaved(each, np.float32, 1)
                for part in (batch, None)
                for each in resampler.resample(part)
            ]
        except (av.FFmpegError, ValueError):  # Damage has decoded to a layout that cannot be.
            self._note_damage()
            frames = batch.samples * self.sample_rate // batch.sample_rate
            return [np.zeros((frames, self.channels), np.float32)]


def _interleaved(frame: av.AudioFrame, kind: type, full_scale: int) -> Samples:
    block = np.empty((frame.samples, frame.layout.nb_channels), np.float32)
    columns = block.T if frame.format.is_planar else [block.reshape(-1)]
    for column, plane in zip(columns, frame.planes, strict=False):
        column[:] = np.frombuffer(memoryview(plane), kind, len(column))
    if full_scale != 1:
        block *= np.float32(1 / full_scale)
    return block
