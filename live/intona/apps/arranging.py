"""What `transcribe` and `convert` both do to a piece on its way to a file: words, key, chords and title."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING

from intona.apps.harmony import accompanied, with_chord_track, with_chords
from intona.formats.musicxml.engraving import parse_clef
from intona.formats.words import Syllable, syllables_of
from intona.formats.writing import AUDIO_FORMATS, MIDI_FORMATS, SHEET_FORMATS
from intona.model.errors import IntonaError
from intona.model.note import HELD, PartNote
from intona.model.piece import Part, Phrase, Piece
from intona.notation.settings import NotationSettings

if TYPE_CHECKING:
    from intona.notation.notate import Notation

MAX_TRANSPOSE = 48
_EARLY_S = 0.06  # by which a syllable may start before its note


@dataclass(frozen=True)
class Style:
    """How notes are written down. `lyrics` is the text of the words."""

    title: str = ""
    notation: NotationSettings = field(default_factory=NotationSettings)
    quantize: bool = False
    bends: bool = False
    lyrics: str = ""
    transpose: int = 0
    chord_symbols: bool = False
    accompany: bool = False
    clef: str | None = None

    def __post_init__(self) -> None:
        if self.clef is not None:
            parse_clef(self.clef)
        if abs(self.transpose) > MAX_TRANSPOSE:
            raise IntonaError(
                f"--transpose {self.transpose} is over four octaves. Give semitones, as in 2 or -12."
            )


def arranged(piece: Piece, style: Style, format: str, in_bars: Callable[[], Piece]) -> Piece:
    """If the piece has only times, chords come from `in_bars()`: the same music, written, on its clock."""
    piece = replace(piece, title=style.title or piece.title)
    piece = piece.transposed(style.transpose) if style.transpose else piece
    if style.clef:
        piece = replace(
            piece, parts=tuple(replace(part, clef=parse_clef(style.clef)) for part in piece.parts)
        )
    has_symbols = style.chord_symbols and format in SHEET_FORMATS | MIDI_FORMATS
    has_band = style.accompany and format in (*SHEET_FORMATS, *MIDI_FORMATS, *AUDIO_FORMATS)
    if not (has_symbols or has_band) or not any(part.notes for part in piece.all_parts):
        return piece
    written = with_chords(piece if piece.is_written else in_bars().transposed(style.transpose))
    if has_band:
        piece = accompanied(piece, written)
    if has_symbols:
        beat, seconds = piece.timeline.beat, written.timeline.seconds
        on_its_clock = tuple((beat(seconds(place)), name) for place, name in written.chords)
        piece = replace(piece, chords=written.chords if piece.is_written else on_its_clock)
    return with_chord_track(piece, written) if has_symbols and format in MIDI_FORMATS else piece


def summary_of(notation: "Notation", style: Style) -> str:
    """The key, tempo and metre that were chosen. The key is that of the page, after any transposing."""
    sung = replace(notation.sung, timeline=notation.sung.timeline.transposed(style.transpose))
    return replace(notation, sung=sung).summary()


def on_the_beat(piece: Piece) -> Piece:
    """Each written note at the times of its place, by the piece's tempos."""
    if not piece.is_written:
        return piece
    seconds = piece.timeline.seconds
    return piece.map_notes(lambda n: replace(n, onset_s=seconds(n.start or 0), offset_s=seconds(n.end or 0)))


def is_between(time_s: float, settings: NotationSettings) -> bool:
    """Whether `--start` and `--end` keep what happens then."""
    return (settings.start_s or -math.inf) <= time_s < (settings.end_s or math.inf)


def with_words(part: Part, timed: Part) -> Part:
    """Each syllable of `timed` goes to the note that is sung at its time. One that gets two is divided."""
    sung = [index for index, note in enumerate(part.notes) if not note.is_grace]
    onsets_s = [part.notes[index].onset_s for index in sung]
    placed: dict[int, list[tuple[float, Syllable]]] = defaultdict(list)
    for syllable in syllables_of(timed) if sung else ():
        time_s = timed.notes[syllable.first].onset_s
        place = max(bisect_right(onsets_s, time_s + _EARLY_S) - 1, 0)
        silence_s = time_s - part.notes[sung[place]].offset_s
        place += place + 1 < len(sung) and silence_s > onsets_s[place + 1] - time_s
        placed[sung[place]].append((time_s, syllable))
    phrases: list[list[PartNote]] = [[]]
    held_until_s, ends_line = 0.0, False
    for index, note in enumerate(part.notes):
        if index not in placed:
            is_held = note.onset_s < held_until_s and not note.is_grace
            phrases[-1].append(replace(note, syllable=HELD if is_held else "", later_verses=()))
            continue
        for piece, last in _divided(note, placed[index]):
            if ends_line:
                phrases.append([])
            phrases[-1].append(piece)
            held_until_s, ends_line = timed.notes[last.last].offset_s, last.ends_line
    return replace(part, phrases=tuple(Phrase(tuple(notes)) for notes in phrases if notes))


def _divided(note: PartNote, syllables: list[tuple[float, Syllable]]) -> Iterator[tuple[PartNote, Syllable]]:
    """Each piece of the note, and its last syllable. Where it is too short to divide, syllables share it."""
    text, last = "", syllables[0][1]
    for time_s, syllable in syllables:
        if text and note.duration_s > 2 * _EARLY_S:
            if not note.onset_s + _EARLY_S < time_s < note.offset_s - _EARLY_S:
                # One of the two was sung where no note was found.
                time_s = (note.onset_s + note.offset_s) / 2
            beat = _beat_inside(note, time_s)
            if beat is not None or note.start is None:
                yield replace(note, offset_s=time_s, end=beat, syllable=text, later_verses=()), last
                note, text = replace(note, onset_s=time_s, start=beat), ""
        text, last = text + syllable.text + " " * syllable.ends_word, syllable
    yield replace(note, syllable=text, later_verses=()), last


def _beat_inside(note: PartNote, time_s: float) -> Fraction | None:
    """The simplest place that is near that time."""
    if note.start is None or note.end is None:
        return None
    length = note.end - note.start
    wanted = note.start + Fraction((time_s - note.onset_s) / note.duration_s) * length
    is_triplet = (note.start.denominator * note.end.denominator) % 3 == 0
    for division in (1, 3) if is_triplet else (1, 2, 4):
        step = Fraction(1, division)
        beat = min(max(round(wanted / step), note.start // step + 1), -(-note.end // step) - 1) * step
        if note.start < beat < note.end and (abs(beat - wanted) <= length / 5 or division > 2):
            return beat
    return None
