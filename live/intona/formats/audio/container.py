"""Opening a recording with FFmpeg, and finding its sound."""

import io
import os
import re
from pathlib import Path
from typing import Any, BinaryIO

import av
from av.container import InputContainer
from av.stream import Disposition

from intona.files.reading import open_to_read
from intona.model.errors import IntonaError

# PyAV 19 takes tags in any encoding, and has dropped the option that earlier versions need for that.
ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}

# Only formats that hold their own sound: a playlist would have FFmpeg open other files, or the network.
_FORMATS = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
_START_BYTES = 1 << 24
_TRUSTED_SUFFIXES = (".mp3", ".mp2", ".m2a", ".mpa", ".aac", ".ac3", ".eac3", ".ec3", ".flac")
_MP4_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")
# A recorder that cannot go back to its header leaves about as much as fits.
_UNKNOWN_BYTES = 0x7F00_0000
_MOST_BOXES = 100_000  # Most files have three or four, but a browser's recorder writes two a second.
_NOT_AUDIO = "is not audio, or is cut short or damaged in its header"


class Container:
    """`track` is the default sound track. If the header is wrong, `fault` follows the words "The file"."""

    def __init__(self, path: Path, name: str | None = None) -> None:
        self._name = name or str(path)
        with open_to_read(path, "audio file") as file:
            size, start = os.fstat(file.fileno()).st_size, file.read(12)
            if not size:
                raise IntonaError(f'"{self._name}" is empty. Record or copy it again.')
            surplus = _bytes_beyond_wav_header(file, size) if start[:4] + start[8:] == b"RIFFWAVE" else 0
            self.fault = ""
            if surplus:
                self.fault = (
                    "is longer than its header says, and is read to its end"
                    if surplus > 0
                    else "is cut short"
                )
            elif _is_followed_by_another(file, start):
                self.fault = "is several files joined end to end, and only the first is read"
            try:
                # By the name alone, FFmpeg would search all of a huge file. An MP4 may have its index last.
                if (
                    size > _START_BYTES
                    and path.suffix.lower() in _TRUSTED_SUFFIXES
                    and start[4:8] not in _MP4_BOXES
                ):
                    file.seek(0)
                    _open(io.BytesIO(file.read(_START_BYTES))).close()
                self.source = _open(f"file:{path}", **({"ignore_length": "1"} if surplus > 0 else {}))
            except av.FFmpegError:
                raise self.refusal(_NOT_AUDIO) from None
        tracks = [each for each in self.source.streams.audio if each.codec_context]
        if not (
            usable := [
                each for each in tracks if each.codec_context.sample_rate and each.codec_context.channels
            ]
        ):
            self.close()
            raise self.refusal(_NOT_AUDIO if tracks else "has no sound track that can be read")
        self.track = max(usable, key=lambda track: Disposition.default in track.disposition)
        self.format = self.source.format.name.partition(",")[0]

    def close(self) -> None:
        self.source.close()

    def refusal(self, fault: str) -> IntonaError:
        return IntonaError(
            f'"{self._name}" {fault}. Copy it again, or export it as WAV, FLAC, MP3, M4A or Ogg.'
        )


def _open(source: str | BinaryIO, **options: str) -> InputContainer:
    options |= {"format_whitelist": _FORMATS, "protocol_whitelist": "file"}
    return av.open(source, "r", container_options=options, **ANY_TAGS)


def _is_followed_by_another(file: BinaryIO, start: bytes) -> bool:
    """Whether an AIFF or an MP4 starts again where its first ends. FFmpeg stops there, and says nothing."""
    if start.startswith(b"FORM"):
        file.seek(8 + int.from_bytes(start[4:8]))
        return b"FORM" in file.read(5)  # There may be a byte of padding.
    place, name = 0, start[4:8]
    for _ in range(_MOST_BOXES if name == b"ftyp" else 0):
        file.seek(place)
        box = file.read(16)
        length, name = int.from_bytes(box[:4]), box[4:8]
        if place and name == b"ftyp":
            return True
        if not length:  # The file has ended, or this box runs to its end.
            break
        place += min(int.from_bytes(box[8:]) if length == 1 else length, 1 << 39)
    return False


def _bytes_beyond_wav_header(file: BinaryIO, size: int) -> int:
    """Samples that follow the stated end, as a recorder that died leaves them. Negative if some are missing.

    FFmpeg's `ignore_length` reads on, but would play tags as noise, so it is only for these files.
    """
    end, name = 12, b""
    while name != b"data":
        file.seek(end + end % 2)
        name, length = file.read(4), int.from_bytes(file.read(4), "little")
        if not name.strip(b"\0"):
            return 0
        end = file.tell() + length
    file.seek(end)
    after = file.read(9).removeprefix(b"\0")
    is_chunk = re.match(rb"(?!RIFF)[ -~]{4}", after) and int.from_bytes(after[4:8], "little") < size - end
    is_meant = is_chunk or after.startswith((b"ID3", b"TAG", b"APETAG")) or length >= _UNKNOWN_BYTES
    return 0 if is_meant or abs(size - end) < 16 else size - end
