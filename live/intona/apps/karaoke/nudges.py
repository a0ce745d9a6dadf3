"""How far the singer has moved each chart against its recording."""

import hashlib
from pathlib import Path

import msgspec

from intona.files.reading import MEGABYTE, read_bytes, user_folder
from intona.formats.saving import write_bytes
from intona.model.errors import IntonaError
from intona.model.piece import Piece

_VERSION = 1


class _Nudges(msgspec.Struct):
    version: int
    later_ms: dict[str, int] = {}


def chart_id(song: Piece) -> str:
    """By its times, so a nudge follows a chart that is moved, and is forgotten if the chart is corrected."""
    times = [round(1000 * note.onset_s) for part in song.parts for note in part.notes]
    return hashlib.sha256(ascii((song.name, times)).encode()).hexdigest()[:24]


def load_nudge_ms(chart: str) -> int:
    return _read().later_ms.get(chart, 0)


def save_nudge_ms(chart: str, later_ms: int) -> None:
    nudges = _read()
    nudges.later_ms[chart] = later_ms
    write_bytes(_path(), msgspec.json.encode(nudges), is_update=True)


def _path() -> Path:
    return user_folder() / "nudges.json"


def _read() -> _Nudges:
    if not (path := _path()).exists():
        return _Nudges(_VERSION)
    try:
        nudges = msgspec.json.decode(read_bytes(path, 16 * MEGABYTE, "file of nudges"), type=_Nudges)
    except msgspec.DecodeError:
        raise IntonaError(f'"{path}" is damaged, so no chart is nudged. Move it away.') from None
    if nudges.version > _VERSION:
        raise IntonaError(f'"{path}" is from a newer Intona, so no chart is nudged. Upgrade Intona.')
    return nudges
