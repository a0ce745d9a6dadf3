"""Which words a singer has: those borrowed from another part, and of the printed lines, the one in turn."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby, pairwise, product
from statistics import median_low
from typing import NamedTuple

from intona.formats.musicxml.lyrics import MAX_VERSES, Words, joined
from intona.formats.musicxml.repeats import Passage
from intona.formats.musicxml.staves import Head
from intona.formats.musicxml.values import TICKS

_NO_WORDS = Words({}, {}, frozenset())
# In syllables. Fewer than these belong to one verse alone, where the others hold a note.
_SHORTEST_REFRAIN, _SURE_REFRAIN = 3, 5
_LONGEST_MELISMA = 5  # in another part's syllables, where this part has drawn a line under its own
_LONGEST_UPBEAT = 2 * TICKS
_IN_STEP_SHARE = 0.6
_LEAST_FIT = 0.25  # for a part that mostly has its own words
_MOST_LENDERS = 16


class Turn(NamedTuple):
    """The line that is sung in a passage, and those that no turn reaches, which are kept below it."""

    line: int
    later: tuple[int, ...] = ()


class Verses:
    """The lines of words in each section of a staff, and the verses that they are.

    A verse has the number that is printed before it, or else that of its line.
    """

    def __init__(self, heads: Iterable[Head], played: Sequence[Passage]) -> None:
        self._played = played
        lines: dict[int, set[int]] = defaultdict(set)
        labels: dict[int, dict[int, frozenset[int]]] = defaultdict(dict)
        for head in heads:
            if head.words:
                section = played[head.bar].section
                lines[section] |= head.words.lines.keys()
                for line, numbers in head.words.verses.items():
                    labels[section][line] = numbers.union(labels[section].get(line, ()))
        every_line = sorted(set().union(*lines.values()))
        self._lines = {section: sorted(found)[:MAX_VERSES] for section, found in lines.items()}
        self._verses: dict[int, dict[int, int]] = {}
        in_force: dict[int, frozenset[int]] = {}
        for section, found in sorted(self._lines.items()):
            in_force = labels.get(section, in_force)
            verses = {n: line for line in reversed(found) for n in in_force.get(line, ())}
            for line in found:
                if line not in in_force:
                    verses.setdefault(bisect_left(every_line, line) + 1, line)
            self._verses[section] = dict(sorted(verses.items()))
        turns = {passage.section: passage.turns for passage in played if not passage.is_ending}
        self._count = max((len(found) for s, found in self._lines.items() if turns.get(s) == 1), default=0)
        # A chorale repeats its first half within each verse, so there every verse has two lines.
        self._doubled = {
            section
            for section, found in self._lines.items()
            if min(self._count, turns.get(section, 1)) > 1 and len(found) == turns[section] * self._count
        }

    @property
    def numbers(self) -> set[int]:
        """The verses that there are to choose from."""
        stacked = (v for section, v in self._verses.items() if len(v) > 1 and section not in self._doubled)
        return {1}.union(*stacked)

    def turns(self, verse: int | None) -> list[Turn]:
        """For each passage. Each time through takes the next verse, unless one is chosen."""
        turns = [Turn(1)]
        for passage in self._played:
            lines, verses = self._lines.get(passage.section), self._verses.get(passage.section, {})
            if not lines or (passage.is_ending and turns[-1].line in lines and len(lines) != passage.turns):
                turns.append(turns[-1])
            elif passage.section in self._doubled:
                own = lines[passage.turn - 1 :: passage.turns]
                turns.append(Turn(own[min(verse, len(own)) - 1]) if verse else Turn(own[0], tuple(own[1:])))
            elif verse and not passage.is_ending:
                turns.append(Turn(verses[_nearest(verses, verse)]))
            else:
                sung = list(verses.values())[: passage.turns]
                is_last = passage.turn == passage.turns and not verse
                later = tuple(
                    n for n in dict.fromkeys([*verses.values(), *lines]) if is_last and n not in sung
                )
                turns.append(Turn(sung[min(passage.turn, len(sung)) - 1], later))
        return turns[1:]

    def once_through(self, verse: int) -> list[Passage]:
        """The passages without the turns that are there for the other verses."""
        laps: list[list[Passage]] = []
        for passage in self._played:
            if laps and (passage.is_ending or _lap(passage) == _lap(laps[-1][-1])):
                laps[-1].append(passage)
            else:
                laps.append([passage])
        places: dict[int, list[int]] = defaultdict(list)
        for place, lap in enumerate(laps):
            places[lap[0].section].append(place)
        kept, place = [], 0
        while place < len(laps):
            section = laps[place][0].section
            verses, own = self._verses.get(section, {}), places[section]
            if len(verses) > 1 and section not in self._doubled:
                turn = list(verses).index(_nearest(verses, verse))
                kept += laps[max(own[min(turn, len(own) - 1)], place)]
                place = own[-1] + 1
            else:
                kept += laps[place]
                place += 1
        return kept


def syllables(line: Sequence[Head], played: Sequence[Passage], verse: int | None) -> list[tuple[str, ...]]:
    """For each note, the syllable that is sung, and then those of the later verses."""
    turns = Verses(line, played).turns(verse)
    worded = [index for index, head in enumerate(line) if head.words]
    found: list[tuple[str, ...]] = [("",)] * len(line)
    for _, lap in groupby(worded, lambda index: _lap(played[line[index].bar])):
        indices = list(lap)
        heads = [line[index] for index in indices]
        for index, sung in zip(indices, _with_refrains(heads, turns[heads[0].bar].line), strict=True):
            texts = _words(line[index]).lines
            later = [texts.get(each, "") * (each != sung) for each in turns[line[index].bar].later]
            while later and not later[-1]:
                later.pop()
            found[index] = (texts.get(sung, ""), *later)
    return found


def lend_words(lines: Sequence[list[Head]], played: Sequence[Passage]) -> None:
    """A hymn prints its words once for all who move together, and a part's own only where they differ."""
    numbered = [_by_number(line, played) for line in lines] if 1 < len(lines) <= _MOST_LENDERS else []
    if any(has_moved for _, has_moved in numbered):
        _lend_each_verse(lines, [texts for texts, _ in numbered])
    else:
        _pool_verses(lines[:_MOST_LENDERS])
        _lend(lines)


def _lend(lines: Sequence[list[Head]]) -> None:
    order = sorted(range(len(lines)), key=lambda place: -sum(head.words is not None for head in lines[place]))
    lenders = {place: _Lender(lines[place]) for place in order[:_MOST_LENDERS]}
    for place in order:
        line = lines[place]
        worded = sum(head.words is not None for head in line)
        others = [lenders[other] for other in sorted(lenders, key=lambda n: abs(n - place)) if other != place]
        for first, end in _wordless_runs(line) if others else ():
            run = line[first:end]
            lender = max(others, key=partial(_Lender.fit, run=run))
            is_apart = worded > len(lender.words) / 2 and lender.fit(run) < _LEAST_FIT
            if not (is_apart or _is_melisma(_syllable_before(line, first), run, lender)):
                line[first:end] = _with_words(run, lender)
        for index, head in enumerate(line):
            for other in others if head.words else ():
                if (words := other.words.get(head.start)) and _has_more(words, _words(line[index])):
                    line[index] = head._replace(words=words)
        if place in lenders:
            lenders[place] = _Lender(line)


def _by_number(line: Sequence[Head], played: Sequence[Passage]) -> tuple[dict[int, dict[int, str]], bool]:
    """The syllables at each onset, by the verse that was last printed before them on their line.

    Also whether a line changes its verse. The upbeat to the next time through does not change it.
    """
    texts, has_moved = {}, False
    for _, lap in groupby((head for head in line if head.words), lambda head: _lap(played[head.bar])):
        heads, verses = list(lap), dict[int, int]()
        for head in heads:
            for number, label in _words(head).verses.items():
                if heads[-1].end - head.start > _LONGEST_UPBEAT:
                    has_moved |= verses.get(number, min(label)) not in label
                    verses[number] = min(label)
            texts[head.start] = {verses.get(n, n): text for n, text in _words(head).lines.items()}
    return texts, has_moved


def _lend_each_verse(lines: Sequence[list[Head]], texts: Sequence[dict[int, dict[int, str]]]) -> None:
    """Verses may move from staff to staff, where the parts stop moving together. Only their numbers tell."""

    def only(verse: int, head: Head, own: dict[int, dict[int, str]]) -> Head:
        text = head.words and own[head.start].get(verse)
        return head._replace(words=_NO_WORDS._replace(lines={verse: text}) if text else None)

    alone = [
        [[only(verse, head, own) for head in line] for line, own in zip(lines, texts, strict=True)]
        for verse in sorted({verse for own in texts for each in own.values() for verse in each})[:MAX_VERSES]
    ]
    for verse_lines in alone:
        _lend(verse_lines)
    for line, *verses in zip(lines, *alone, strict=True):
        for index, heads in enumerate(zip(*verses, strict=True)):
            every = {verse: text for head in heads for verse, text in _words(head).lines.items()}
            line[index] = line[index]._replace(words=_NO_WORDS._replace(lines=every) if every else None)


def _pool_verses(lines: Sequence[list[Head]]) -> None:
    """Verses 1 and 2 may stand under the women's staff, and 3 and 4 under the men's."""
    numbers = [
        frozenset().union(*(n for head in line for n in _words(head).verses.values())) for line in lines
    ]
    lenders = {own: _Lender(line).words for own, line in zip(numbers, lines, strict=True) if own}
    for (own, line), (others, lender) in product(zip(numbers, lines, strict=True), lenders.items()):
        shift = 1000 * min(others)
        for index, head in enumerate(line) if own and not own & others else ():
            if head.words and (more := lender.get(head.start)):
                texts = head.words.lines | {shift + n: text for n, text in more.lines.items()}
                verses = head.words.verses | {shift + n: label for n, label in more.verses.items()}
                line[index] = head._replace(words=head.words._replace(lines=texts, verses=verses))


class _Lender:
    def __init__(self, line: Sequence[Head]) -> None:
        self.words = {head.start: head.words for head in line if head.words}
        self.onsets = list(self.words)

    def during(self, run: Sequence[Head]) -> list[int]:
        return self.onsets[bisect_left(self.onsets, run[0].start) : bisect_left(self.onsets, run[-1].end)]

    def matches(self, run: Sequence[Head]) -> int:
        return sum(head.start in self.words and not head.tied_from for head in run)

    def fit(self, run: Sequence[Head]) -> float:
        """A half where notes and syllables pair off."""
        return self.matches(run) / (len(run) + len(self.during(run)))


def _has_more(words: Words, own: Words) -> bool:
    """Whether these are a part's own words, with further verses."""
    return len(words.lines) > len(own.lines) and own.lines.items() <= words.lines.items()


def _wordless_runs(line: Sequence[Head]) -> Iterator[tuple[int, int]]:
    """Each from its first index to its end. A rest ends one, unless a word goes on after it."""
    first, is_inside_word = None, False
    for index, head in enumerate(line):
        if first is not None and (head.words or (line[index - 1].end < head.start and not is_inside_word)):
            yield first, index
            first = None
        if head.words:
            is_inside_word = _is_inside_word(head.words)
        elif first is None and not head.tied_from:
            first = index
    if first is not None:
        yield first, len(line)


def _syllable_before(line: Sequence[Head], first: int) -> Head | None:
    """The note with words that leads to this one with no rest between."""
    while first and line[first - 1].end == line[first].start:
        first -= 1
        if line[first].words:
            return line[first]
    return None


def _is_melisma(before: Head | None, run: Sequence[Head], lender: _Lender) -> bool:
    """Whether the notes after a syllable hold it, rather than take the lender's next words."""
    if before is None or lender.words.get(before.start, _NO_WORDS).lines is _words(before).lines:
        return False
    own, matches = _words(before), lender.matches(run)
    most = _LONGEST_MELISMA if own.extended else 1
    return _is_inside_word(own) or matches <= most or matches < _IN_STEP_SHARE * len(run)


def _is_inside_word(words: Words) -> bool:
    return not any(text.endswith(" ") for text in words.lines.values())


def _with_words(run: list[Head], lender: _Lender) -> list[Head]:
    """A syllable goes to the note that starts with it, or else to a free one just after it or before it."""
    notes = [index for index, head in enumerate(run) if not (head.is_grace or head.tied_from)]
    starts = [run[index].start for index in notes]
    given = Counter[int]()
    for onset, following in pairwise([*lender.during(run), run[-1].end]):
        place = bisect_left(starts, onset)
        if place == len(starts) or starts[place] >= following:
            place -= 1
        # With no note of its own it shares one, but a long note does not take a whole sentence.
        if place >= 0 and given[place] < 2:
            head, words = run[notes[place]], lender.words[onset]._replace(is_borrowed=True)
            run[notes[place]] = head._replace(words=joined(head.words, words))
            given[place] += 1
    return run


def _with_refrains(heads: Sequence[Head], line: int) -> list[int]:
    """The line to sing on each head. Where `line` is not printed for a while, another serves all verses."""
    chosen = [line] * len(heads)
    for is_gap, group in groupby(range(len(heads)), lambda index: line not in _words(heads[index]).lines):
        gap = list(group)
        for index in _refrain(heads, gap[0], gap[-1] + 1, line) if is_gap else ():
            chosen[index] = _nearest(_words(heads[index]).lines, line)
    return chosen


def _refrain(heads: Sequence[Head], first: int, end: int, line: int) -> range:
    """What is a refrain, of the heads from `first` to `end` that lack `line`."""

    is_borrowed = _words(heads[first]).is_borrowed

    def lines(index: int) -> dict[int, str]:
        """Borrowed words say nothing of a part's own."""
        words = _words(heads[index]) if 0 <= index < len(heads) else _NO_WORDS
        return words.lines if first <= index < end or words.is_borrowed == is_borrowed else {}

    if not (lines(first - 1).keys() & lines(first) or lines(end).keys() & lines(end - 1)):
        return range(first, end)  # the words have only moved to another line
    before = _words(heads[first - 1]) if first else _NO_WORDS
    count = median_low(len(lines(index)) for index in range(first, end))
    while len(lines(end - 1)) > count:
        end -= 1
    while first < end and (
        len(lines(first)) > count or not lines(first - 1).get(_nearest(lines(first), line), " ").endswith(" ")
    ):
        first += 1
    if first == end:
        return range(0)
    starts_bar, ends_bar = (
        at in (0, len(heads)) or heads[at - 1].bar != heads[at].bar for at in (first, end)
    )
    if count > 1 or line in before.extended or not before.lines.get(line, " ").endswith(" "):
        least = _SURE_REFRAIN
    elif first and end == len(heads):
        least = 1 if starts_bar else 2
    else:
        fills_bars = starts_bar and ends_bar and heads[end - 1].end - heads[first].start >= _LONGEST_UPBEAT
        least = _SHORTEST_REFRAIN - (fills_bars or len(before.lines) > 2)
    return range(first, end) if end - first >= least else range(0)


def _nearest(numbers: Iterable[int], wanted: int) -> int:
    """That one, or the last before it, or the first."""
    return min(numbers, key=lambda number: (number > wanted, abs(number - wanted)))


def _lap(passage: Passage) -> tuple[int, int]:
    return passage.section, passage.turn


def _words(head: Head) -> Words:
    return head.words or _NO_WORDS
