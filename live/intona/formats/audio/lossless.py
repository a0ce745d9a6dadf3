"""WAV, AIFF and FLAC, through libsndfile. Not MP3, where it guesses the length and clicks between blocks."""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO, Self

import soundfile

from intona.formats.audio import Block, Damaged

_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC")
_PIECE_FRAMES = 1 << 15
# A recorder that cannot go back to its header leaves zero there, or about as much as fits.
_UNKNOWN_BYTES = 0x7F00_0000
_UNKNOWN_FRAMES = 1 << 62
# libsndfile reads a short file without complaint, and notes this in its log.
_SHORT_DATA = re.compile(r"^\s*(?:data|SSND|Riff size) : (\d+) \(should be (\d+)\)", re.MULTILINE)


class LosslessDecoder:
    @classmethod
    def open(cls, file: BinaryIO) -> Self | None:
        """None for what FFmpeg reads better: other formats, odd codecs, a length never written."""
        file.seek(0)
        if file.read(4) not in _SIGNATURES:
            return None
        os.lseek(file.fileno(), 0, os.SEEK_SET)
        try:
            # By a descriptor of its own: a name would be trusted for its extension, and Python
            # callbacks would swallow Ctrl-C.
            sound = soundfile.SoundFile(os.dup(file.fileno()))
        except soundfile.SoundFileError:
            return None
        cut_short = any(
            int(found) + 8 < int(promised) < _UNKNOWN_BYTES
            for promised, found in _SHORT_DATA.findall(sound.extra_info)
        )
        if not cut_short and 0 < sound.frames < _UNKNOWN_FRAMES and not sound.subtype.startswith("MPEG"):
            return cls(sound)
        sound.close()
        if cut_short:
            raise Damaged(f"cut short after {sound.frames / sound.samplerate:.1f} s")
        return None

    def __init__(self, sound: soundfile.SoundFile) -> None:
        self._sound = sound
        self.sample_rate: int = sound.samplerate
        self.channels: int = sound.channels
        self.duration_s: float | None = sound.frames / sound.samplerate

    def pieces(self) -> Iterator[Block]:
        frames = 0
        try:
            while len(piece := self._sound.read(_PIECE_FRAMES, dtype="float32", always_2d=True)):
                frames += len(piece)
                yield piece
        except soundfile.SoundFileError:
            pass
        if frames < self._sound.frames:
            raise Damaged(f"cut short or damaged after {frames / self.sample_rate:.1f} s")

    def close(self) -> None:
        self._sound.close()
