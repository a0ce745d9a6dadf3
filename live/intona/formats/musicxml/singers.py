"""Who sings in a score: which staves are sung, how many singers share each, and what they are called."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from operator import attrgetter
from statistics import median
from typing import NamedTuple

from intona.formats.musicxml.lines import MOST_ON_A_STAFF, depths, divided_lines, single_line
from intona.formats.musicxml.repeats import Passage
from intona.formats.musicxml.staves import Head, Staff
from intona.formats.musicxml.verses import Verses
from intona.model.voices import HIGH_VOICES, is_choir, is_instrument, is_placeholder, is_singer, voices_in

_VOICE_PROGRAMS, _BASS_PROGRAMS = (52, 53, 54), (*range(32, 40), 43)
_CHOIR = ["Soprano", "Alto", "Tenor", "Bass"]
_MELODY = "Melody"  # the top line of a keyboard part that has the words
_MIDDLE_C = 60
_CHOIR_KEYS = range(36, 85)
# Shares of a staff's onsets.
_WORDED_SHARE = 0.2
_DIVIDED_SHARE = 0.4
_DUET_SHARE = 0.2  # with fewer second notes, a soloist only has some to choose from
_IN_STEP_SHARE = 0.6
_HYMN_SHARE = 0.8
_SHORTEST_HYMN = 4  # chords


class Played(NamedTuple):
    """A staff with its repeats written out."""

    staff: Staff
    heads: list[Head]
    rests: list[Head]


class Singer(NamedTuple):
    name: str
    line: list[Head]


def sung_staves(staves: Sequence[Played]) -> list[Played]:
    """Those with words, or with a singer's name or sound; and the other staves of a hymn."""
    staves = [each for each in staves if each.heads]
    worded = [each for each in staves if len(_syllables(each)) > _WORDED_SHARE * len(_onsets(each))]
    parts = [each.staff.part for each in staves]
    sung = [
        each
        for each in staves
        if each in worded
        or _is_voice(each.staff)
        or (len(staves) == 1 and is_placeholder(each.staff.name))
        or any(
            _is_in_step(each, other)
            for other in worded[:MOST_ON_A_STAFF]
            if other.staff.part == each.staff.part
            or (is_placeholder(each.staff.name) and parts.count(each.staff.part) == 1)
        )
    ]
    return staves if not sung and len(staves) == 2 and all(map(_is_half_a_hymn, staves)) else sung


def singers_of(
    sung: Sequence[Played], played: Sequence[Passage], verse: int | None
) -> Iterator[tuple[Staff, list[Singer], list[Head]]]:
    """For each staff, its singers from the top down, and the notes that are nobody's in particular."""
    depth = [depths(each.heads) for each in sung]
    for each, names, own in zip(sung, _names(sung, depth), depth, strict=True):
        label, heads = each.staff.name, each.heads
        if len(names) == 1:
            line, others = single_line(heads, Verses(heads, played).turns(verse))
            is_shared = voices_in(names[0]) or is_choir(label) or _share(own, 2) > _DUET_SHARE
            if not is_shared or (names == [_MELODY] and label != _MELODY) or not depths(others):
                yield each.staff, [Singer(names[0], line)], others
                continue
            heads = heads if _share(own, 2) > _DUET_SHARE else sorted(line + others, key=attrgetter("start"))
        divided, left = divided_lines(heads, each.rests, len(names))
        if len(names) == len(divided[0]) == 1:
            divided, left = [[line]], others
        singers = [
            Singer(_divisi_name(name, place), line)
            for name, lines in zip(names, divided, strict=True)
            for place, line in enumerate(lines)
        ]
        yield each.staff, singers, left


def one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def _onsets(staff: Played) -> set[int]:
    return {head.start for head in staff.heads}


def _syllables(staff: Played) -> set[int]:
    return {head.start for head in staff.heads if head.words}


def _is_voice(staff: Staff) -> bool:
    is_named = is_singer(staff.name) and staff.program not in _BASS_PROGRAMS
    return is_named or staff.sound.startswith("voice") or staff.program in _VOICE_PROGRAMS


def _is_in_step(staff: Played, worded: Played) -> bool:
    """Whether it has a note for each syllable, and is one singer's who has few more, or else two singers'."""
    onsets, syllables, found = _onsets(staff), _syllables(worded), depths(staff.heads)
    shared = len(onsets & syllables)
    return (
        _share(found, 3) < 1 - _HYMN_SHARE
        and shared >= _IN_STEP_SHARE * len(syllables)
        and max(shared / len(onsets), _share(found, 2)) >= _IN_STEP_SHARE
    )


def _is_half_a_hymn(staff: Played) -> bool:
    found = depths(staff.heads)
    is_in_range = all(head.key in _CHOIR_KEYS for head in staff.heads)
    return is_in_range and found.count(2) >= max(_HYMN_SHARE * len(found), _SHORTEST_HYMN) and max(found) <= 3


def _share(found: Sequence[int], least: int) -> float:
    return sum(depth >= least for depth in found) / max(len(found), 1)


def _names(sung: Sequence[Played], depth: Sequence[list[int]]) -> Iterator[list[str]]:
    """The singers of each staff: as its part's name lists them, or else as many as the notes need."""
    if choir := _unnamed_choir(sung, depth):
        yield from choir
        return
    for _, group in groupby(zip(sung, depth, strict=True), lambda pair: pair[0].staff.part):
        staves, depth_in = zip(*group, strict=True)
        label, counts = staves[0].staff.name, list(map(_count, depth_in))
        voices, is_divided = voices_in(label), _share(depth_in[0], 2) > 0
        names = [name for name in map(one_line, re.split(r"[\n/&,+]|\band\b", label)) if name]
        if max(len(staves), 2) <= len(voices) <= MOST_ON_A_STAFF and (is_divided or len(sung) > 1):
            names, high = [voice.name for voice in voices], sum(voice.kind in HIGH_VOICES for voice in voices)
            counts = [len(range(place, len(names), len(staves))) for place in range(len(staves))]
            counts = [high, len(names) - high] if len(staves) == 2 and 0 < high < len(names) else counts
        elif len(staves) == len(names) == 1 and is_divided and is_choir(label) and not voices:
            names, counts = _CHOIR[:2] if _is_high(staves[0]) else _CHOIR[2:], [2]
        elif len(staves) == 1 and is_divided and is_instrument(label):
            names, counts = [_MELODY], [1]
        elif sum(counts) == 1:
            names = [one_line(label)]
        elif sum(counts) != len(names):
            names = [f"{one_line(label) or 'Voice'} {number + 1}" for number in range(sum(counts))]
        yield from _dealt(names, counts)


def _unnamed_choir(sung: Sequence[Played], depth: Sequence[list[int]]) -> list[list[str]]:
    """The voices of a hymn on two staves or on four, where no name tells them. Otherwise nothing."""
    labels, counts = [each.staff.name for each in sung], list(map(_count, depth))
    if len(sung) not in (2, 4) or any(len(voices_in(label)) > 1 for label in labels):
        return []
    is_mixed, is_named = _is_high(sung[0]) and not _is_high(sung[-1]), any(map(voices_in, labels))
    if len(sung) == 4:
        is_alike = len(set(labels)) == 1 or all(map(is_placeholder, labels))
        return _dealt(_CHOIR, counts) if is_mixed and is_alike and not is_named and max(counts) == 1 else []
    is_one_part, divides = sung[0].staff.part == sung[1].staff.part, [_share(each, 2) > 0 for each in depth]
    # A template's "Soprano" and "Bass" are often left as the names of two shared staves.
    if not (is_mixed and min(counts) > 1):
        if is_named or not (is_one_part or (is_mixed and all(divides)) or all(map(is_placeholder, labels))):
            return []
        counts = [max(count, 1 + is_divided) for count, is_divided in zip(counts, divides, strict=True)]
    counts = counts if sum(counts) <= 4 else [min(count, 2) for count in counts]
    if not is_mixed:
        pair = _CHOIR[:2] if _is_high(sung[0]) else _CHOIR[2:]
        return [[f"{kind} 1", f"{kind} 2"] for kind in pair] if counts == [2, 2] else []
    if sum(counts) == 4:
        return _dealt(_CHOIR, counts)
    return [_CHOIR[: counts[0]], _CHOIR[-counts[1] :]] if sum(counts) > 2 or is_instrument(labels[0]) else []


def _count(depth: Sequence[int]) -> int:
    return 1 + sum(_share(depth, least) > _DIVIDED_SHARE for least in (2, 3, 4))


def _is_high(staff: Played) -> bool:
    return median(head.key for head in staff.heads) >= _MIDDLE_C


def _dealt(names: list[str], counts: Sequence[int]) -> list[list[str]]:
    return [names[first:end] for first, end in pairwise(accumulate(counts, initial=0))]


def _divisi_name(name: str, place: int) -> str:
    """Soprano and Soprano 2; or Alto 1 and Alto 1 b."""
    if not place:
        return name
    is_numbered = name[-1:].isdigit() or any(voice.number for voice in voices_in(name))
    return f"{name} {chr(ord('a') + place)}" if is_numbered else f"{name or 'Voice'} {place + 1}"
