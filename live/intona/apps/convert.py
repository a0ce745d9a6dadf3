"""A score, song or table of notes in another format."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from intona.apps.arranging import (
    Style,
    arranged,
    is_between,
    on_the_beat,
    summary_of,
    with_words,
)
from intona.apps.charting import ChartMaker
from intona.apps.harmony import notation_of, with_key
from intona.apps.song_lyrics import ChartSources
from intona.config.tuning import TuningConfig
from intona.formats.reading import is_musicxml, read_piece
from intona.formats.writing import (
    AUDIO_FORMATS,
    MIDI_FORMATS,
    PRINTED_FORMATS,
    SHEET_FORMATS,
    VOICE_OOHS,
    piece_bytes,
    sheet_bytes,
)
from intona.model.errors import IntonaError, warn
from intona.model.note import HELD
from intona.model.piece import MAX_SONG_S, Chart, Part, Phrase, Piece
from intona.model.scales import requested_key
from intona.model.take import Contour, Take, TakePart
from intona.model.tempo import beats_per_minute, parse_speed
from intona.model.timeline import ZERO
from intona.model.units import HOP_S, midi_to_hz, to_frames
from intona.notation.settings import NotationSettings
from intona.notation.steady import at_one_tempo

if TYPE_CHECKING:
    from intona.notation.notate import Notation

_CHART_BEAT_S = 0.025
_VERSE_SHARE = 0.1  # of the notes; fewer later syllables are a variant
_DUET = 2


@dataclass(frozen=True)
class Source:
    """A file, and what to take from it. `verse` counts from 1, and `tempo` is "70%" or beats a minute."""

    path: Path
    encoding: str | None = None
    part: str | None = None
    verse: int | None = None
    key: str | None = None
    scale: str | None = None
    tempo: str | None = None
    count_in_bars: int = 1


class Conversion:
    """The file is set in bars only if a format needs that. `summary` then says how."""

    def __init__(self, source: Source, style: Style, whole: Piece | None = None) -> None:
        """`whole` is the file's piece, if it has been read already."""
        self._source, self._style = source, style
        self._key = requested_key(source)
        self.summary = ""
        self._whole = whole or read_piece(source.path, source.encoding, source.verse)
        piece = _only_part(self._whole, source.part)
        self.was_written = piece.is_written
        piece = _between(piece, style.notation)
        if self._key or source.scale:
            piece = self._in_key(piece)
        if style.lyrics:
            piece = replace(piece, parts=tuple(_with_lyrics(part, style.lyrics) for part in piece.parts))
        self.piece = piece

    def contents(self) -> str:
        """For messages: "412 notes (Voice, Piano)"."""
        names = [part.name for part in self.piece.all_parts if part.name]
        count = sum(len(part.notes) for part in self.piece.all_parts)
        return f"{count} note{'s' * (count != 1)}" + f" ({', '.join(names)})" * bool(names)

    def render(self, format: str) -> bytes:
        source, style = self._source, self._style
        is_unchanged = (source, style) == (Source(source.path, source.encoding), Style())
        if format in PRINTED_FORMATS and is_unchanged and is_musicxml(source.path):
            from intona.formats.musicxml.document import read_for_print

            # The page keeps what a piece has no room for: dynamics, slurs and repeat signs.
            return sheet_bytes(read_for_print(source.path, source.encoding), format, self.piece.title)
        if self.was_written or not (format in SHEET_FORMATS or style.quantize):
            piece = self._relabelled(self._with_others() if format in AUDIO_FORMATS else self.piece)
        elif format in SHEET_FORMATS:
            piece = self._written_as(self._notation.printed)
        else:
            piece = on_the_beat(self._written_as(self._notation.quantized(style.notation)))
        piece = arranged(piece, style, format, lambda: self._notation.piece)
        if source.tempo is not None:
            piece = piece.at_speed(parse_speed(source.tempo, beats_per_minute(piece)))
        if format in AUDIO_FORMATS:
            return piece_bytes(piece, format, source.count_in_bars)
        if format not in SHEET_FORMATS:
            self._warn_of_what_only_a_page_holds(piece)
        if format not in SHEET_FORMATS | MIDI_FORMATS and not piece.parts:
            piece = piece.for_part(1)
        return piece_bytes(_as_song(piece) if format == "ultrastar" else piece, format)

    def _in_key(self, piece: Piece) -> Piece:
        from intona.notation.keys import scale_lock, warn_of_another_key

        tuning = TuningConfig(key=self._source.key, scale=self._source.scale)
        parts = (part.map_notes(scale_lock(tuning)) for part in piece.parts)
        piece = replace(piece, parts=tuple(parts))
        if self._key:
            warn_of_another_key([note.key for part in piece.all_parts for note in part.notes], self._key)
            piece = replace(piece, timeline=replace(piece.timeline, keys=((ZERO, self._key),)))
        return piece

    def _with_others(self) -> Piece:
        """A rehearsal track has the part that was chosen forward, and all the others behind it."""
        if self._source.part is None:
            return self.piece
        whole = _between(self._whole, self._style.notation)
        others = [*(replace(part, program=VOICE_OOHS) for part in whole.parts), *whole.accompaniment]
        del others[whole.find_part(self._source.part)]
        return replace(self.piece, parts=self.piece.all_parts, accompaniment=tuple(others))

    def _relabelled(self, piece: Piece) -> Piece:
        """With the metre, key, bar lines and tempo that were asked for. Only written notes move with them."""
        settings = self._style.notation
        piece = with_key(piece) if self.was_written else piece
        timeline, metre = piece.timeline, settings.metre
        if metre and self.was_written and metre.is_compound != timeline.metres[-1][1].is_compound:
            from intona.notation.recounting import recounted

            piece = recounted(piece, metre)
            timeline = piece.timeline
        elif metre:
            pickup = timeline.pickup % metre.bar_quarters
            timeline = replace(timeline, metres=((ZERO, metre),), pickup=pickup, bar_lines=())
        first = min(note.start or ZERO for part in piece.all_parts for note in part.notes[:1])
        metre = timeline.metre_at(first)
        if self.was_written and (settings.pickup, settings.downbeat_s) != (None, None):
            bar_line = first + Fraction(settings.pickup or 0).limit_denominator(24) * metre.beat_quarters
            if settings.downbeat_s is not None:
                bar_line = Fraction(round(4 * timeline.beat(settings.downbeat_s)), 4)
            timeline = replace(timeline, pickup=bar_line % metre.bar_quarters, bar_lines=())
        if settings.bpm is not None:
            timeline = timeline.at_speed(settings.bpm * metre.beat_quarters / timeline.tempo_at(first))
        piece = replace(piece, timeline=timeline)
        if not (self.was_written and settings.bpm):
            return piece
        return on_the_beat(at_one_tempo(piece, settings.bpm) if self._style.quantize else piece)

    @cached_property
    def _notation(self) -> "Notation":
        notation = notation_of(self.piece, self._style.notation)
        self.summary = summary_of(notation, self._style)
        return notation

    def _written_as(self, written: Piece) -> Piece:
        if len(written.parts) < len(self.piece.all_parts):
            path = self.piece.path
            warn(f'"{path}" was played freely, so only its sung parts are written. Quantise it first.')
        names = (part.name for part in self.piece.all_parts)
        parts = tuple(replace(part, name=name) for part, name in zip(written.parts, names, strict=False))
        return replace(self.piece, parts=parts, timeline=written.timeline, accompaniment=(), chords=())

    def _warn_of_what_only_a_page_holds(self, piece: Piece) -> None:
        notes = [note for part in piece.parts for note in part.notes]
        if graces := sum(note.is_grace for note in notes):
            warn(f"grace notes take no time, so they are left out of all but sheet music: {graces}.")
        if sum(any(note.later_verses) for note in notes) > _VERSE_SHARE * len(notes):
            warn("this format has no room for the verses that no repeat reaches. Choose one with --verse.")


def each_part_of(piece: Piece, formats: Mapping[Path, str]) -> dict[str | None, dict[Path, str]]:
    """For each part that is sung, by its number: the same files, with its name before their extensions."""
    names = [re.sub(r"[\W_]+", "-", name).strip("-")[:40] for name in piece.part_names()]
    counts, plan = Counter(name.casefold() for name in names), dict[str | None, dict[Path, str]]()
    for number, (part, name) in enumerate(zip(piece.parts or piece.all_parts, names, strict=False), 1):
        name = name if name and counts[name.casefold()] == 1 else f"{number}_{name}"
        if part.notes:
            plan[str(number)] = {
                path.with_stem(f"{path.stem}.{name}"): each for path, each in formats.items()
            }
    return plan


def _between(piece: Piece, settings: NotationSettings) -> Piece:
    def cut(part: Part) -> Part:
        kept = (
            tuple(note for note in each.notes if is_between(note.onset_s, settings)) for each in part.phrases
        )
        return replace(part, phrases=tuple(Phrase(notes) for notes in kept if notes))

    piece = replace(
        piece, parts=tuple(map(cut, piece.parts)), accompaniment=tuple(map(cut, piece.accompaniment))
    )
    if not any(part.notes for part in piece.all_parts):
        raise IntonaError(f'"{piece.path}" has no notes between --start and --end. Give other times.')
    return piece


def _only_part(piece: Piece, choice: str | None) -> Piece:
    index = piece.find_part(choice)
    if choice is None:
        return piece
    part = piece.all_parts[index]
    piece.for_part(choice)  # refuses a part that rests throughout
    sung, played = ((part,), ()) if index < len(piece.parts) else ((), (part,))
    return replace(
        piece, parts=sung, accompaniment=played, melody=0, chart=replace(piece.chart, is_duet=False)
    )


def _with_lyrics(part: Part, lyrics: str) -> Part:
    notes = list(part.without_grace_notes().notes)
    if not notes:
        return part
    if notes[-1].offset_s > MAX_SONG_S:
        raise IntonaError("the piece is longer than an hour, too long to put words to. Give an --end.")
    f0_hz = np.zeros(to_frames(notes[-1].offset_s) + 1)
    for note in notes:
        f0_hz[to_frames(note.onset_s) : to_frames(note.offset_s)] = midi_to_hz(note.midi)
    contour = Contour(np.arange(len(f0_hz), dtype=np.float64) * np.float64(HOP_S), f0_hz)
    take = Take({part.name: TakePart(contour, notes, [])}, notes[-1].offset_s)
    return with_words(part, ChartMaker(take, ChartSources(lyrics)).timed_words(take.first))


def _as_song(piece: Piece) -> Piece:
    """The games take one or two singers, and count time in equal beats."""
    if piece.chart != Chart():
        return piece
    if len(piece.parts) > _DUET:
        name = piece.part_names()[piece.melody]
        warn(f'a song has two parts at most, so it gets "{name}". Choose with --part: {piece.part_list()}.')
        piece = piece.for_part(None)
    warn("the song has no recording. UltraStar needs one beside it, named in a line such as #MP3:song.mp3.")
    chart = Chart(_CHART_BEAT_S)
    if piece.is_written and len(piece.timeline.tempos) == 1:
        chart = Chart(60 / piece.timeline.tempo_at(ZERO) / 24, piece.timeline.start_s)
    piece = replace(piece.without_grace_notes(), artist=piece.artist or "Unknown", chart=chart)
    has_words = all(part.has_words for part in piece.parts)
    return piece.map_notes(lambda note: replace(note, syllable=note.syllable or HELD)) if has_words else piece
