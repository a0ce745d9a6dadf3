"""Choosing what to sing of a piece, from what the singer typed."""

import hashlib
import re
from dataclasses import replace
from pathlib import Path

from intona.formats.reading import MIDI_SUFFIXES
from intona.model.errors import IntonaError
from intona.model.piece import Piece
from intona.model.scales import Key
from intona.model.tempo import beats_per_minute, parse_speed
from intona.review.excerpt import Excerpt

MOST_SEMITONES = 24


def choose(
    piece: Piece,
    part: str | None = None,
    bars: str | None = None,
    tempo: str | None = None,
    transpose: int = 0,
    is_choir: bool = False,
) -> Excerpt:
    if abs(transpose) > MOST_SEMITONES:
        raise IntonaError(
            f"cannot transpose by {transpose} semitones. Give up to {MOST_SEMITONES} either way."
        )
    if is_choir and len(piece.parts) < 2:
        raise IntonaError(f'"{piece.title}" has no parts for a choir. Leave out --preset and --voices.')
    piece.for_part(part)
    path = piece.path or Path()
    recorded_as = _digest(path) if piece.path and path.name == piece.chart.audio else None
    if not recorded_as and any(note.cents for each in piece.parts for note in each.notes):
        piece = piece.map_notes(lambda note: replace(note, cents=0.0))
    # A recording, a karaoke chart or a table of notes has no bars.
    has_bars = piece.is_written or path.suffix.lower() in MIDI_SUFFIXES
    speed = parse_speed(tempo, beats_per_minute(piece)) if tempo else 1.0
    moved = piece.transposed(transpose) if transpose else piece
    excerpt = Excerpt(
        moved, piece.find_part(part), "bar" if has_bars else "line", speed, None, is_choir, recorded_as
    )
    return _checked(replace(excerpt, chosen=parse_bars(excerpt, bars)) if bars is not None else excerpt)


def within(excerpt: Excerpt, bars: range) -> Excerpt:
    """`bars` are counted as they are sung, from 0."""
    if not 0 <= bars.start < bars.stop <= len(excerpt.bars):
        raise IntonaError(f'"{excerpt.written.title}" has no such {excerpt.unit}s. Choose others.')
    return _checked(replace(excerpt, chosen=bars))


def in_key(excerpt: Excerpt, key: Key) -> Excerpt:
    """By the shortest way. The mode stays."""
    return replace(excerpt, written=excerpt.written.transposed((key.tonic - excerpt.key.tonic + 6) % 12 - 6))


def parse_bars(excerpt: Excerpt, text: str) -> range | None:
    """From "9-16", "9", "9-", "-16" or "all", by the printed numbers."""
    if text.strip().lower() == "all":
        return None
    numbers, unit = [bar.number for bar in excerpt.bars], excerpt.unit
    match = re.fullmatch(r"([0-9]{1,5})?\s*(-|–|:|\.\.|to)?\s*([0-9]{1,5})?", text.strip())
    if not match or not (match[1] or match[3]) or (match[1] and match[3] and not match[2]):
        raise IntonaError(f'"{text[:40]}" is not a range of bars. Give it as in --bars 9-16.')
    first = int(match[1] or numbers[0])
    last = int(match[3] or (numbers[-1] if match[2] else first))
    if first not in numbers or last not in numbers:
        raise IntonaError(
            f'"{excerpt.written.title}" has no {unit} {first if first not in numbers else last}. '
            f"Its {unit}s are {min(numbers)} to {max(numbers)}."
        )
    if last < first:
        raise IntonaError(f"--bars {first}-{last} runs backwards. Give the earlier {unit} first.")
    # The shortest way through, which in a second ending is the second time.
    starts = [index for index, number in enumerate(numbers) if number == first]
    ways = [range(start, numbers.index(last, start) + 1) for start in starts if last in numbers[start:]]
    return min(ways, key=len) if ways else range(starts[0], len(numbers))


def _checked(excerpt: Excerpt) -> Excerpt:
    if not excerpt.targets:
        where = f"in {excerpt.name_of(excerpt.span)}. Choose other --bars" if excerpt.chosen else ""
        where = where or f"throughout. Choose with --part: {excerpt.written.part_list()}"
        raise IntonaError(f'the part "{excerpt.name_of_part(excerpt.part)}" has nothing to sing {where}.')
    return excerpt


def _digest(recording: Path) -> str:
    """Of its bytes, since another release may hear other notes in them."""
    with recording.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
