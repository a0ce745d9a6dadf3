"""A MusicXML score as a piece: at sounding pitch, with its repeats written out and its verses in turn."""

import gc
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from itertools import accumulate, groupby, islice, repeat
from pathlib import Path
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

from intona.files.reading import read_bytes
from intona.formats.musicxml.bar_lengths import fit_bar
from intona.formats.musicxml.credits import read_credits
from intona.formats.musicxml.document import MAX_BYTES, load_score
from intona.formats.musicxml.lines import Clock, phrases, tied_notes
from intona.formats.musicxml.repeats import Passage, loose_ends, passages, playing_order
from intona.formats.musicxml.signs import read_signs
from intona.formats.musicxml.singers import Played, one_line, singers_of, sung_staves
from intona.formats.musicxml.staves import MAX_BAR_QUARTERS, Column, Head, Staff, grace_first, read_staves
from intona.formats.musicxml.tempo import tempos_of
from intona.formats.musicxml.values import TICKS
from intona.formats.musicxml.verses import Verses, lend_words, syllables
from intona.model.errors import IntonaError, warn
from intona.model.metre import Metre
from intona.model.piece import Part, Piece
from intona.model.scales import Key
from intona.model.timeline import ZERO, Changes, Timeline

MAX_BARS = 10_000
MAX_NOTES = 200_000

_WORDLESS_SONG = "vocali[sz]|solf[eè]g"
_MOST_NAMED = 5  # bars, in warnings

T = TypeVar("T")


class _Bars(NamedTuple):
    """Of each bar as it is written."""

    numbers: list[int]
    metres: list[Metre]
    lengths: list[int]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A score's elements form no cycles, and searching them for any would take a quarter of the time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


@_collector_paused()
def read_musicxml(path: Path, encoding: str | None = None, verse: int | None = None) -> Piece:
    """With `verse`, the music of the verses is sung once, to those words."""
    name = str(path)
    score = load_score(read_bytes(path, MAX_BYTES, "score"), name, encoding)
    measures = [part.findall("measure") for part in score.findall("part")]
    played, problems = _passages(measures, name)
    staves, columns = read_staves(score, max(map(len, measures), default=0), name)
    if not any(staff.bars[each.written].heads for staff in staves for each in played):
        raise IntonaError(f'"{name}" has no notes. Check that it is the right file.')
    bars = _bars(staves, columns, name)
    for index, problem in problems:
        warn(f'bar {bars.numbers[index]} of "{name}" {problem}. Mend it in a notation program.')
    if (fewest := min(filter(None, map(len, measures)))) < len(columns):
        warn(f'a part of "{name}" ends at bar {bars.numbers[fewest - 1]}. Check that it has lost no bar.')
    if verse:
        played = _once_through(staves, played, bars, verse, name)
    title, credits = read_credits(score)
    written_out = [_written_out(staff, played, bars) for staff in staves]
    sung = sung_staves(written_out) or written_out[: bool(re.search(_WORDLESS_SONG, title.lower()))]
    sung = [each for each in sung if each.heads]
    timeline = _timeline((sung or written_out)[0].staff, columns, played, bars)
    parts, accompaniment = _parts(written_out, sung, played, verse, timeline)
    chords = tuple(
        (Fraction(start + at, TICKS), chord)
        for each, start in zip(played, _starts(played, bars), strict=False)
        for at, chord in sorted(columns[each.written].chords.items())
        if at < bars.lengths[each.written]
    )
    composer = one_line(score.findtext("identification/creator[@type='composer']"))
    return Piece(
        title or path.stem, parts, timeline, accompaniment, composer, chords, path=path, credits=credits
    )


def _passages(measures: list[list[Element]], name: str) -> tuple[list[Passage], list[tuple[int, str]]]:
    """Also the signs that cannot be followed. Too long a score is refused before its notes are read."""
    if max(map(len, measures), default=0) > MAX_BARS:
        raise _too_long(name)
    signs = read_signs(measures)
    order = list(islice(playing_order(signs), MAX_BARS + 1))
    notes = [0] * len(signs)
    for part in measures:
        for index, measure in enumerate(part):
            notes[index] += len(list(measure.iter("pitch")))
    if len(order) > MAX_BARS or sum(notes[index] for index in order) > MAX_NOTES:
        raise _too_long(name)
    return passages(signs, order), list(islice(loose_ends(signs, order), _MOST_NAMED))


def _too_long(name: str) -> IntonaError:
    return IntonaError(
        f'"{name}" is too long: the limits are {MAX_BARS:,} bars and {MAX_NOTES:,} notes, written out, '
        f"and {MAX_BAR_QUARTERS} quarter notes in a bar. Export a part of it."
    )


def _bars(staves: Sequence[Staff], columns: Sequence[Column], name: str) -> _Bars:
    # A bar such as "X1", the second half of one that a repeat sign divides, has no number of its own.
    labels = [re.match(r"\s*([0-9]{1,6})", column.label) for column in columns]
    numbers = _in_force([int(label[1]) if label else None for label in labels], 0)
    numbers = numbers if any(numbers) else list(range(1, len(numbers) + 1))
    fitted = [fit_bar([staff.bars[index] for staff in staves]) for index in range(len(columns))]
    metres, lengths = _in_force([bar.metre for bar in fitted], Metre()), [bar.length for bar in fitted]
    overrun = [str(number) for number, bar in zip(numbers, fitted, strict=True) if bar.is_overrun]
    if max(lengths) > MAX_BAR_QUARTERS * TICKS:
        raise _too_long(name)
    if overrun:
        listed = ", ".join(overrun[:_MOST_NAMED]) + " and more" * (len(overrun) > _MOST_NAMED)
        warn(
            f'"{name}" has more in a part than the time signature allows, in bar{"s" * (len(overrun) > 1)} '
            f"{listed}. Check the rhythm there in a notation program."
        )
    return _Bars(numbers, metres, lengths)


def _in_force(changes: Sequence[T | None], first: T) -> list[T]:
    values = [first]
    for change in changes:
        values.append(values[-1] if change is None else change)
    return values[1:]


def _starts(played: Sequence[Passage], bars: _Bars) -> list[int]:
    """Of each passage, and then the end of the last."""
    return list(accumulate((bars.lengths[each.written] for each in played), initial=0))


def _written_out(staff: Staff, played: Sequence[Passage], bars: _Bars) -> Played:
    heads: list[Head] = []
    rests: list[Head] = []
    for index, (each, start) in enumerate(zip(played, _starts(played, bars), strict=False)):
        bar, length = staff.bars[each.written], bars.lengths[each.written]
        ranks = bar.voice_ranks()
        for found, written in ((heads, bar.heads), (rests, bar.rests)):
            found += [
                Head(
                    start + at,
                    start + min(end, length),
                    key,
                    fifths,
                    ranks[voice],
                    index,
                    is_small,
                    tied_from,
                    tied_to,
                    words,
                )
                for at, end, key, fifths, voice, _, is_small, tied_from, tied_to, words in written
                if (at < length or at == end == length) and voice in ranks
            ]
    return Played(staff, heads, rests)


def _once_through(
    staves: Sequence[Staff], played: list[Passage], bars: _Bars, verse: int, name: str
) -> list[Passage]:
    found = [Verses(_written_out(staff, played, bars).heads, played) for staff in staves]
    numbers = sorted(set().union(*(each.numbers for each in found)))
    if verse not in numbers:
        raise IntonaError(
            f'"{name}" has no verse {verse} to choose. Give --verse {" or ".join(map(str, numbers))}.'
        )
    return max(found, key=lambda each: len(each.numbers)).once_through(verse)


def _timeline(leader: Staff, columns: Sequence[Column], played: Sequence[Passage], bars: _Bars) -> Timeline:
    keys = _in_force([bar.key for bar in leader.bars], Key())
    marks = tempos_of([column.tempos for column in columns], bars.metres)
    starts, order = _starts(played, bars), [each.written for each in played]
    places = list(zip(starts, order, strict=False))
    # A repeat goes back to the tempo that held at that place.
    tempos = {
        start + at: tempo for start, i in places for at, tempo in marks[i].items() if at < bars.lengths[i]
    }
    first = Fraction(starts[1], TICKS)
    numbers = [*(bars.numbers[index] for index in order), max(bars.numbers) + 1]
    return Timeline(
        _changes(tempos),
        _changes({start: bars.metres[index] for start, index in places}),
        _changes({start: keys[index] for start, index in places}),
        pickup=first if first < bars.metres[order[0]].bar_quarters and played[1:] else ZERO,
        bar_lines=tuple((Fraction(start, TICKS), n) for start, n in zip(starts, numbers, strict=True)),
    )


def _changes(values: dict[int, T]) -> Changes[T]:
    firsts = (next(run) for _, run in groupby(values.items(), lambda item: item[1]))
    return tuple((Fraction(start, TICKS), value) for start, value in firsts)


def _parts(
    staves: Sequence[Played],
    sung: Sequence[Played],
    played: Sequence[Passage],
    verse: int | None,
    timeline: Timeline,
) -> tuple[tuple[Part, ...], tuple[Part, ...]]:
    """The sung parts, and those that accompany. Small notes that nobody sings are a part of their own."""
    clock: Clock = cache(lambda ticks: (Fraction(ticks, TICKS), timeline.seconds(ticks / TICKS)))
    instruments: dict[tuple[int, str, int | None], list[Head]] = defaultdict(list)
    sung_ones = {each.staff for each in sung}
    for staff, heads, _ in staves:
        if staff not in sung_ones:
            instruments[staff.part, one_line(staff.name), staff.program] += heads
    singers = []
    for staff, own, left in singers_of(sung, played, verse):
        singers += own
        player = (staff.part, one_line(staff.name), staff.program)
        small_notes = (staff.part, f"Small notes of {one_line(staff.name) or 'the voice'}", None)
        instruments[player if instruments.get(player) else small_notes] += left
    lend_words([singer.line for singer in singers], played)
    parts = (
        Part(name, phrases(tied_notes(line, syllables(line, played, verse), clock))) for name, line in singers
    )
    accompaniment = []
    for (_, name, program), heads in instruments.items():
        heads.sort(key=grace_first)
        accompaniment.append(Part.played(name, tied_notes(heads, repeat(("",)), clock), program))
    return tuple(part for part in parts if part.phrases), tuple(
        part for part in accompaniment if part.phrases
    )
