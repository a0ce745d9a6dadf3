"""Chords for a tune, and the parts that play them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from intona.config.tuning import TuningConfig
from intona.formats.bars import bars_of
from intona.formats.words import syllables_of
from intona.formats.writing import VOICE_OOHS
from intona.model.note import HELD, PartNote
from intona.model.piece import Part, Piece
from intona.model.timeline import ZERO
from intona.notation.accompaniment import held_chords, piano_and_bass
from intona.notation.settings import NotationSettings

if TYPE_CHECKING:
    from intona.notation.band import Pulse
    from intona.notation.notate import Notation

_FEW_NOTES = 0.5
"""Of the tune's number. An accompaniment with fewer is only cues and small notes."""


def accompanied(piece: Piece, in_bars: Piece | None = None) -> Piece:
    """With a piano and a bass that play its chord symbols, or else suggested chords.

    A piece that `has_band` stays as it is. `in_bars` is the same music, written, on the same clock.
    Without it, a piece that has only times is set in bars here.
    """
    if has_band(piece) or not any(part.notes for part in piece.all_parts):
        return piece
    in_bars = with_chords(in_bars or (piece if piece.is_written else notation_of(piece).piece))
    return _with_parts(piece, piano_and_bass(in_bars, bars_of(in_bars)))


def with_chord_track(piece: Piece, in_bars: Piece) -> Piece:
    in_bars = with_chords(in_bars)
    return _with_parts(piece, [held_chords(in_bars, bars_of(in_bars))])


def has_band(piece: Piece) -> bool:
    instruments = [part for part in piece.accompaniment if part.program != VOICE_OOHS]
    sung, played = ([len(part.notes) for part in parts] for parts in (piece.parts, instruments))
    return sum(played) > _FEW_NOTES * max(sung) if sung else len(played) > 1


def with_chords(piece: Piece, band: "Pulse | None" = None) -> Piece:
    """For a written piece. Chord symbols that it has are kept."""
    if piece.chords:
        return piece
    from intona.notation.chords import suggest_chords

    return replace(piece, chords=suggest_chords(with_key(piece), bars_of(piece), band))


def with_key(piece: Piece) -> Piece:
    """The likeliest, if it states none."""
    if piece.timeline.keys:
        return piece
    from intona.analysis.notes.key import estimate_key

    key = estimate_key([(note.key, note.duration_s) for part in piece.all_parts for note in part.notes])
    return replace(piece, timeline=replace(piece.timeline, keys=((ZERO, key),)))


def notation_of(piece: Piece, settings: NotationSettings | None = None) -> "Notation":
    """Sets the sung parts of a piece that has only times in bars. They keep their pitches and their key."""
    from intona.notation.notate import notate

    key, sung = piece.timeline.key_at(ZERO), piece.parts or piece.for_part(1).parts
    parts = {str(number): with_word_ends(part) for number, part in enumerate(sung)}
    return notate(parts, settings, TuningConfig(method="fixed", key=key.name if key else None))


def with_word_ends(part: Part) -> list[PartNote]:
    """A space after each word, so that the words outlive the lines that they were in."""
    texts = {each.first: each.text + " " * each.ends_word for each in syllables_of(part)}
    return [replace(n, syllable=texts.get(i, HELD * (HELD in n.syllable))) for i, n in enumerate(part.notes)]


def _with_parts(piece: Piece, parts: Sequence[Part]) -> Piece:
    """Beside notes that have only times, they have only times too."""
    first = min((part.notes[0] for part in piece.all_parts if part.notes), key=lambda note: note.onset_s)
    is_written = piece.is_written

    def fitted(note: PartNote) -> PartNote:
        # A first bar may begin before the recording does.
        note = replace(note, onset_s=first.onset_s, start=first.start) if note.onset_s < 0 else note
        return note if is_written else replace(note, start=None, end=None)

    def has_length(note: PartNote) -> bool:
        return note.offset_s > note.onset_s and (note.start is None or note.start < (note.end or ZERO))

    parts = [
        Part.played(part.name, filter(has_length, map(fitted, part.notes)), part.program) for part in parts
    ]
    return replace(piece, accompaniment=(*piece.accompaniment, *(part for part in parts if part.notes)))
