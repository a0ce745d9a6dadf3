"""Written pieces for the writers' tests."""

from fractions import Fraction

from intona.model.metre import parse_metre
from intona.model.note import PartNote
from intona.model.piece import Part, Piece
from intona.model.scales import parse_key
from intona.model.timeline import ZERO, Timeline


def timeline(time="4/4", key="C", bpm=100, **more):
    opening = {
        "tempos": ((ZERO, bpm),),
        "metres": ((ZERO, parse_metre(time)),),
        "keys": ((ZERO, parse_key(key)),),
    }
    return Timeline(**opening | more)


def notes(rows, clock):
    """Each row is a start, an end, a key, and perhaps a syllable."""
    spans = [(Fraction(start), Fraction(end), rest) for start, end, *rest in rows]
    return [PartNote(clock.seconds(a), clock.seconds(b), *rest, start=a, end=b) for a, b, rest in spans]


def piece(rows, clock=None, piano=(), **more):
    clock = clock or timeline()
    accompaniment = (Part.played("Piano", notes(piano, clock)),) if piano else ()
    return Piece(
        more.pop("title", "Song"), (Part.sung("voice", notes(rows, clock)),), clock, accompaniment, **more
    )


def places(part):
    return sorted((note.start, note.end, note.key) for note in part.notes)
