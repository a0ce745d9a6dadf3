"""From the note heads of a staff to what each singer sings: one note at a time, with its syllable."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise, zip_longest
from operator import attrgetter
from statistics import fmean

from intona.formats.musicxml.lyrics import joined
from intona.formats.musicxml.staves import REST, Head
from intona.formats.musicxml.verses import Turn
from intona.model.note import HELD, PartNote
from intona.model.piece import Phrase, split_at_breaths
from intona.model.timeline import ZERO

MOST_ON_A_STAFF = 8

_LONGEST_BREATH = 4  # quarter notes of rest within a melisma
_PUNCTUATION_S = 0.3

Clock = Callable[[int], tuple[Fraction, float]]
"""From ticks to the beat and its time in seconds."""


def single_line(staff: Sequence[Head], turns: Sequence[Turn]) -> tuple[list[Head], list[Head]]:
    """The notes with this turn's words, or else of the first voice; and the notes that are left.

    Notes that only give another verse its rhythm are in neither.
    """

    def is_worded(head: Head) -> bool:
        return head.words is not None and turns[head.bar].line in head.words.lines

    def is_for_another_verse(head: Head) -> bool:
        return head.words is not None and not is_worded(head)

    def is_aside(head: Head) -> bool:
        return head.voice > 0 and head.bar in worded_bars and is_for_another_verse(head)

    worded_bars = {head.bar for head in staff if is_worded(head)}
    line: list[Head] = []
    others: list[Head] = []
    for start, group in groupby(staff, attrgetter("start")):
        heads = list(group)
        graces = [head for head in heads if head.is_grace]
        notes = [head for head in heads if not head.is_grace]
        notes.sort(key=lambda head: (not is_worded(head), head.is_small, head.voice, -head.key))
        is_sounding = bool(line) and line[-1].end > start
        if notes and (is_worded(notes[0]) or not (is_sounding or is_aside(notes[0]))):
            if is_sounding:
                line[-1] = line[-1]._replace(end=start)
            line += [*graces, notes.pop(0)]
        else:
            others += graces
        for head in notes:
            is_beside = bool(line) and line[-1].end > start
            if not is_for_another_verse(head) or (is_beside and head.words is line[-1].words):
                others.append(head)
            elif is_beside:
                line[-1] = line[-1]._replace(words=joined(line[-1].words, head.words))
    return line, others


def depths(staff: Sequence[Head]) -> list[int]:
    """How many keys sound at each onset. Small notes do not count."""
    sounding: list[Head] = []
    found = []
    for start, group in groupby((h for h in staff if not (h.is_small or h.is_grace)), attrgetter("start")):
        sounding = [*(head for head in sounding[-MOST_ON_A_STAFF:] if head.end > start), *group]
        found.append(len({head.key for head in sounding}))
    return found


def divided_lines(
    staff: Sequence[Head], rests: Sequence[Head], count: int
) -> tuple[list[list[list[Head]]], list[Head]]:
    """For each of `count` singers from the top down, a line and one more for each divisi; and what is left.

    Singers who have neither a note nor a printed rest of their own are in unison with the others.
    """
    order = _voices_from_the_top(staff)
    shares: list[list[tuple[int, list[Head]]]] = [[] for _ in range(count)]
    graces: dict[tuple[int, int], list[Head]] = defaultdict(list)
    sounding: list[Head] = []
    left = []
    for start, group in groupby(sorted([*staff, *rests], key=attrgetter("start")), attrgetter("start")):
        heads = list(group)
        sounding = [head for head in sounding if head.end > start]
        # A small note is sung only where somebody would have none without it.
        full = sum(not (h.is_small or h.is_grace or h.key == REST) for h in (*sounding, *heads))
        for head in heads:
            if head.is_grace:
                graces[start, head.voice].append(head)
            elif (head.is_small and full >= count) or len(sounding) >= MOST_ON_A_STAFF:
                left.append(head)
            else:
                sounding.append(head)
        sounding.sort(key=lambda head: (order.get(head.voice, head.voice), -head.key))
        for share, own in zip(shares, _shared_out(sounding, count) if sounding else (), strict=False):
            share.append((start, own))
    singers = [[_line(share, place, graces) for place in range(_divisi(share))] for share in shares]
    left += [head for heads in graces.values() for head in heads]
    return singers, [head for head in left if head.key != REST]


def tied_notes(heads: Iterable[Head], syllables: Iterable[tuple[str, ...]], clock: Clock) -> list[PartNote]:
    """Tied heads become one note, unless this verse has a new syllable for the second.

    One end of a tie is enough: the other is missing where it leads into a second ending.
    """
    notes: list[PartNote] = []
    ending: dict[tuple[int, int], tuple[int, bool]] = {}
    for head, (syllable, *later) in zip(heads, syllables, strict=False):
        (start, onset_s), (end, offset_s) = clock(head.start), clock(head.end)
        index, tied_to = ending.get((head.key, head.start), (None, False))
        if index is not None and (head.tied_from or (tied_to and not head.is_grace)) and not syllable:
            del ending[head.key, head.start]
            verses = tuple(a + b for a, b in zip_longest(notes[index].later_verses, later, fillvalue=""))
            notes[index] = replace(notes[index], offset_s=offset_s, end=end, later_verses=verses)
        else:
            index = len(notes)
            notes.append(
                PartNote(
                    onset_s,
                    offset_s,
                    head.key,
                    syllable,
                    start=start,
                    end=end,
                    fifths=head.fifths,
                    later_verses=tuple(later),
                )
            )
        if head.end > head.start and (head.tied_to or not ending.get((head.key, head.end), (0, False))[1]):
            ending[head.key, head.end] = index, head.tied_to
    return notes


def phrases(notes: Sequence[PartNote]) -> tuple[Phrase, ...]:
    """Notes without a syllable hold the one before. Lines break between words, best at punctuation."""
    words: list[list[PartNote]] = []
    syllable, waiting = "", ""
    for note in notes:
        if note.is_grace:
            # A grace note is no target to sing, so its syllable moves to the note that it leads to.
            waiting, note = waiting + note.syllable, replace(note, syllable="")
        elif waiting:
            waiting, note = "", replace(note, syllable=waiting + note.syllable)
        last = words[-1][-1] if words else None
        is_near = last is not None and (note.onset_s == last.offset_s or _rest(last, note) <= _LONGEST_BREATH)
        is_held = is_near and bool(syllable) and not note.syllable and not note.is_grace
        is_inside_word = is_near and bool(syllable) and not syllable.endswith(" ")
        if is_held or is_inside_word or (last is not None and last.is_grace):
            words[-1].append(replace(note, syllable=HELD) if is_held else note)
        else:
            words.append([note])
        syllable = note.syllable or syllable * is_near
    remaining = iter(words)
    return tuple(
        Phrase(tuple(note for _, word in zip(phrase.notes, remaining, strict=False) for note in word))
        for phrase in split_at_breaths(list(_as_notes(words)))
    )


def _rest(before: PartNote, after: PartNote) -> Fraction:
    return (after.start or ZERO) - (before.end or ZERO)


def _as_notes(words: list[list[PartNote]]) -> Iterator[PartNote]:
    for word in words:
        text = Phrase(tuple(word)).text
        pause_s = _PUNCTUATION_S * (bool(text) and not text[-1].isalnum())
        yield PartNote(word[0].onset_s, word[-1].offset_s - pause_s, word[0].key)


def _voices_from_the_top(staff: Sequence[Head]) -> dict[int, int]:
    """By how they lie over the whole staff: voices cross for a bar, and a file may number the lower first."""
    shared = {head.bar for head in staff if head.voice}
    keys: dict[int, list[int]] = defaultdict(list)
    for head in staff:
        if head.bar in shared:
            keys[head.voice].append(head.key)
    is_reversed = 0 in keys and 1 in keys and fmean(keys[0]) < fmean(keys[1])
    return {0: 1, 1: 0} if is_reversed else {}


def _shared_out(sounding: list[Head], count: int) -> list[list[Head]]:
    """A head each; or a voice each; or else as evenly as they go, the upper singers dividing first."""
    voices = [list(heads) for _, heads in groupby(sounding, attrgetter("voice"))]
    if len(voices) == count:
        return voices
    if len(sounding) < count:
        return [[sounding[place * len(sounding) // count]] for place in range(count)]
    cuts = [-(-place * len(sounding) // count) for place in range(count + 1)]
    return [sounding[first:end] for first, end in pairwise(cuts)]


def _divisi(share: Sequence[tuple[int, list[Head]]]) -> int:
    """Into how many the singers of one part divide."""
    return max(
        (
            place
            for start, heads in share
            for place, head in enumerate(heads, 1)
            if head.start == start and head.key not in (REST, *(other.key for other in heads[: place - 1]))
        ),
        default=1,
    )


def _line(
    share: Sequence[tuple[int, list[Head]]], place: int, graces: dict[tuple[int, int], list[Head]]
) -> list[Head]:
    line: list[Head] = []
    for start, heads in share:
        head = heads[min(place, len(heads) - 1)]
        if head.start == start and head.key != REST:
            if line and line[-1].end > start:
                line[-1] = line[-1]._replace(end=start)
            line += [*graces.pop((start, head.voice), ()), head]
    return line
