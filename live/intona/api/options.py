"""The options that every `save` takes: those of `intona transcribe` and `intona convert`."""

from collections.abc import Sequence
from fractions import Fraction
from os import PathLike
from typing import TypedDict

from intona.apps.arranging import Style
from intona.apps.transcribe.arguments import as_flag, as_lyrics, as_metre, as_number, as_text, as_whole
from intona.model.errors import IntonaError
from intona.notation.settings import NotationSettings, parse_pickup

_SECONDS = "Give seconds, as in 2.5"


class SaveOptions(TypedDict, total=False):
    title: str
    lyrics: str | Sequence[str] | PathLike[str]
    key: str | None
    scale: str | None
    clef: str | None
    transpose: int
    bpm: float | None
    time: str | tuple[int, int] | None
    pickup: float | Fraction | str | None
    downbeat: float | None
    start: float | None
    end: float | None
    finest: int
    quantize: bool
    chord_symbols: bool
    accompany: bool


def style_of(options: SaveOptions) -> Style:
    if unknown := sorted(options.keys() - SaveOptions.__annotations__):
        names = ", ".join(SaveOptions.__annotations__)
        raise IntonaError(f"`{unknown[0][:40]}` is not an option of this `save`. Choose from {names}.")
    pickup = options.get("pickup")
    pickup = parse_pickup(pickup) if isinstance(pickup, str) else pickup
    notation = NotationSettings(
        as_number("bpm", options.get("bpm"), "Give beats a minute, as in 96"),
        as_metre(options.get("time")),
        as_number("pickup", pickup, "Give beats, as in 1"),
        as_number("downbeat", options.get("downbeat"), _SECONDS),
        as_number("start", options.get("start"), _SECONDS),
        as_number("end", options.get("end"), _SECONDS),
        as_whole("finest", options.get("finest"), "Give 4, 8, 16 or 32") or NotationSettings.finest,
    )
    return Style(
        title=as_text("title", options.get("title")) or "",
        notation=notation,
        quantize=as_flag("quantize", options.get("quantize")),
        lyrics=as_lyrics(options.get("lyrics")),
        transpose=as_whole("transpose", options.get("transpose"), "Give semitones, as in -2") or 0,
        chord_symbols=as_flag("chord_symbols", options.get("chord_symbols")),
        accompany=as_flag("accompany", options.get("accompany")),
        clef=as_text("clef", options.get("clef")),
    )
