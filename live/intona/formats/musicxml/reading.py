"""A MusicXML score as a piece: at sounding pitch, with its repeats written out and its verses in turn."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby, islice
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

from intona.files.reading import read_bytes
from intona.formats.musicxml.document import MAX_BYTES, load_score
from intona.formats.musicxml.lines import (
    Sounded,
    divided_lines,
    is_divided,
    phrases,
    single_line,
    tied_notes,
    with_words_of,
)
from intona.formats.musicxml.repeats import Signs, playing_order
from intona.formats.musicxml.staves import MAX_BAR_QUARTERS, Staff, StaffBar, read_staves
from intona.model.errors import IntonaError
from intona.model.metre import Metre
from intona.model.piece import Part, Piece
from intona.model.scales import Key
from intona.model.timeline import ZERO, Changes, Timeline

MAX_BARS = 10_000
MAX_NOTES = 200_000

_DEFAULT_TEMPO = 120.0
_WORDED_SHARE = 0.2
_ROUNDING = Fraction(1, 8)
_VOICE_PROGRAMS, _BASS_PROGRAMS = (52, 53, 54), (*range(32, 40), 43)
_SINGER = (
    r"sopran\w*|mezzo\w*|(contr)?alt[oiu]?s?|t[eé]nor\w*|bar[iy]ton\w*|bass[eoiu]?s?|treble|descant|wom[ae]n|men|"
    r"voices?|vocals?|vox|voix|voce|voz|(sing)?stimme|gesang|chant|canto|cantus|choir|chor(us)?|coro|melody|singer|"
    r"[satb]{1,4}[0-9]?|upper|lower"
)
_WORDLESS_SONG = "vocali[sz]|solf[eè]g"
_PLAYER = (
    "sax|clarinet|flute|recorder|horn|tromb|guitar|drum|viol|double|electric|acoustic|string|synth|"
    "small notes|rest of"
)

T = TypeVar("T")


class _Played(NamedTuple):
    """One passage through the bar that is `written` at that index: the `turn`-th of `turns`."""

    written: int
    start: Fraction
    end: Fraction
    turn: int
    turns: int


def read_musicxml(path: Path, encoding: str | None = None) -> Piece:
    name = str(path)
    score = load_score(read_bytes(path, MAX_BYTES, "score"), name, encoding)
    title, composer = _title(score) or path.stem, _one_line(score.findtext(".//creator[@type='composer']"))
    staves, signs = read_staves(score, name)
    if not any(bar.heads for staff in staves for bar in staff.bars):
        raise IntonaError(f'"{name}" has no notes. Check that it is the right file.')
    sung = [staff for staff in staves if _is_sung(staff, is_alone=len(staves) == 1)]
    sung = sung or staves[: bool(re.search(_WORDLESS_SONG, title.lower()))]
    others = [staff for staff in staves if staff not in sung]
    columns = [[each.bars[i] for each in sung + others if i < len(each.bars)] for i in range(len(signs))]
    metres = _in_force([next((bar.metre for bar in bars if bar.metre), None) for bars in columns], Metre())
    played = _played(columns, metres, signs, name)
    timeline = _timeline(columns, metres, played)
    heads = {staff: list(_sounded(staff, played, signs)) for staff in staves}
    parts, small_notes = _singers([(staff, heads[staff]) for staff in sung], timeline)
    players = []
    for _, group in groupby(others, attrgetter("part")):
        hands = list(group)
        notes = sorted(
            (n._replace(syllable="", later_verses=()) for s in hands for n in heads[s]), key=_order
        )
        players.append(Part.played(_one_line(hands[0].name), tied_notes(notes, timeline), hands[0].program))
    chords = {
        bar.start + place: chord
        for bar in played
        for each in reversed(columns[bar.written])
        for place, chord in each.chords.items()
    }
    accompaniment = tuple(part for part in players + small_notes if part.notes)
    return Piece(
        title, tuple(parts), timeline, accompaniment, composer, tuple(sorted(chords.items())), path=path
    )


def _title(score: Element) -> str:
    places = ("movement-title", "work/work-title", "credit[credit-type='title']/credit-words")
    return next(filter(None, (_one_line(score.findtext(place)) for place in places)), "")


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def _is_sung(staff: Staff, *, is_alone: bool) -> bool:
    onsets = {(i, head.start) for i, bar in enumerate(staff.bars) for head in bar.heads}
    worded = {(i, head.start) for i, bar in enumerate(staff.bars) for head in bar.heads if head.words}
    name = staff.name.lower()
    is_named = re.search(rf"\b({_SINGER})\b", name) and not re.search(_PLAYER, name)
    is_unnamed = is_alone and re.fullmatch(r"(musicxml )?(part|music|track)? ?[0-9]*", _one_line(name))
    return bool(onsets) and bool(
        len(worded) > _WORDED_SHARE * len(onsets)
        or staff.sound.startswith("voice")
        or staff.program in _VOICE_PROGRAMS
        or (is_named and staff.program not in _BASS_PROGRAMS)
        or is_unnamed
    )


def _in_force(changes: Sequence[T | None], first: T) -> list[T]:
    values = [first]
    for change in changes:
        values.append(values[-1] if change is None else change)
    return values[1:]


def _played(
    columns: list[list[StaffBar]], metres: list[Metre], signs: list[Signs], name: str
) -> list[_Played]:
    order = list(islice(playing_order(signs), MAX_BARS + 1))
    lengths = [_length(bars, metre) for bars, metre in zip(columns, metres, strict=True)]
    notes = [sum(len(bar.heads) for bar in bars) for bars in columns]
    if len(order) > MAX_BARS or sum(notes[i] for i in order) > MAX_NOTES or max(lengths) > MAX_BAR_QUARTERS:
        raise IntonaError(
            f'"{name}" is too long: the limits are {MAX_BARS:,} bars and {MAX_NOTES:,} notes, written out, '
            f"and {MAX_BAR_QUARTERS} quarter notes in a bar. Export a part of it."
        )
    turns, so_far = Counter(order), Counter[int]()
    played, start = [], ZERO
    for index in order:
        so_far[index] += 1
        played.append(_Played(index, start, start + lengths[index], so_far[index], turns[index]))
        start += lengths[index]
    return played


def _length(bars: list[StaffBar], metre: Metre) -> Fraction:
    """A pickup is shorter than the metre says, and a cadenza longer. Rounded tuplets only seem so."""
    longest = max(bar.length for bar in bars)
    leeway = _ROUNDING if longest.denominator.bit_count() == 1 else 4 * _ROUNDING
    return longest if longest and abs(longest - metre.bar_quarters) >= leeway else metre.bar_quarters


def _timeline(columns: list[list[StaffBar]], metres: list[Metre], played: list[_Played]) -> Timeline:
    keys = _in_force([bars[0].key for bars in columns], Key())
    marks = [{at: tempo for bar in reversed(bars) for at, tempo in bar.tempos.items()} for bars in columns]
    first = next((mark[min(mark)] for mark in marks if mark), _DEFAULT_TEMPO)
    # A repeat goes back to the tempo that held at that place.
    before = _in_force([None, *(mark[max(mark)] if mark else None for mark in marks)], first)
    tempos = {
        bar.start + at: tempo
        for bar in played
        for at, tempo in sorted(({ZERO: before[bar.written]} | marks[bar.written]).items())
        if ZERO <= at < bar.end - bar.start
    }
    numbers = [bars[0].number for bars in columns]
    numbers = numbers if any(numbers) else list(range(1, len(numbers) + 1))
    return Timeline(
        _changes(tempos),
        _changes({bar.start: metres[bar.written] for bar in played}),
        _changes({bar.start: keys[bar.written] for bar in played}),
        pickup=played[0].end
        if played[0].end < metres[played[0].written].bar_quarters and played[1:]
        else ZERO,
        bar_lines=(
            *((bar.start, numbers[bar.written]) for bar in played),
            (played[-1].end, max(numbers) + 1),
        ),
    )


def _changes(values: dict[Fraction, T]) -> Changes[T]:
    return tuple(next(run) for _, run in groupby(values.items(), lambda item: item[1]))


def _sounded(staff: Staff, played: list[_Played], signs: list[Signs]) -> Iterator[Sounded]:
    verses = [{verse for head in bar.heads for verse in head.words} for bar in staff.bars]
    for bar in played:
        if bar.written < len(staff.bars):
            verse = _verse(verses, bar, sorted(signs[bar.written].endings))
            for head in staff.bars[bar.written].heads:
                start, end = bar.start + head.start, min(bar.start + head.end, bar.end)
                if start < end or (start == end and head.start == head.end):
                    unsung = range(verse + bar.turns, max(head.words, default=0) + 1, bar.turns)
                    later = tuple(head.words.get(number, "") for number in unsung)
                    yield Sounded(head, start, end, head.words.get(verse, ""), later)


def _verse(verses: list[set[int]], bar: _Played, endings: list[int]) -> int:
    """Which line of words is sung. A refrain has one line for every turn, and an ending only its own."""
    here = sorted(verses[bar.written])
    turn = endings[min(bar.turn, len(endings)) - 1] if endings else bar.turn
    if not here or turn in here:
        return turn
    if endings:
        return here[min(bar.turn, len(here)) - 1]
    # A bar may lack a syllable in one verse only, as where that verse has no upbeat, or holds a note.
    around = [
        turn in verses[index] for index in (bar.written - 1, bar.written + 1) if 0 <= index < len(verses)
    ]
    if around and (any(around) if turn < here[0] else all(around)):
        return turn
    return max((verse for verse in here if verse < turn), default=here[0])


def _order(note: Sounded) -> tuple[Fraction, bool]:
    return note.start, not note.is_grace


def _singers(staves: list[tuple[Staff, list[Sounded]]], timeline: Timeline) -> tuple[list[Part], list[Part]]:
    """The sung parts, and as parts of their own the small notes that are sung by nobody in particular."""
    lines: list[tuple[str, list[Sounded]]] = []
    small_notes = []
    for _, group in groupby(staves, lambda pair: pair[0].part):
        own = []
        for staff, heads in group:
            line, others = single_line(heads)
            if is_divided(heads):
                own += divided_lines(heads)
            else:
                own.append(line)
                others = [note._replace(syllable="", later_verses=()) for note in others]
                name = f"Small notes of {_one_line(staff.name) or 'the voice'}"
                small_notes.append(Part.played(name, tied_notes(others, timeline)))
        lines += zip(_names(staff.name, len(own)), own, strict=True)
    leader = max(
        (line for _, line in lines), key=lambda line: sum(bool(n.syllable) for n in line), default=[]
    )
    parts = []
    for name, line in lines:
        worded = line if any(note.syllable for note in line) else with_words_of(line, leader)
        parts.append(Part(name, phrases(tied_notes(worded, timeline))))
    return [part for part in parts if part.notes], small_notes


def _names(label: str, count: int) -> list[str]:
    """For the singers who share a part, such as "Soprano/Alto"."""
    listed = [name for name in map(_one_line, re.split(r"[\n/&,+]|\band\b", label)) if name]
    choir = dict(zip("SATB", ("Soprano", "Alto", "Tenor", "Bass"), strict=True))
    letters = re.sub(r"[\W_]", "", label)
    if count == 1:
        return [_one_line(label)]
    if len(letters) == count and set(letters) <= set(choir) and len(set(letters)) == count:
        return [choir[letter] for letter in letters]
    if len(listed) == count:
        return listed
    if len(words := label.split()) == count and all(re.fullmatch(_SINGER, word.lower()) for word in words):
        return words
    if count == len(choir):
        return list(choir.values())
    return [f"{_one_line(label) or 'Voice'} {number}" for number in range(1, count + 1)]
