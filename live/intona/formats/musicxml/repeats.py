"""The order in which bars are sung: repeats, endings, da capo and dal segno."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from intona.formats.musicxml.signs import JUMPS, Mark, Signs


class Passage(NamedTuple):
    """One time through the bar that is `written` at that index: the `turn`-th of `turns`.

    The bars of a `section` are sung together each time. An ending is a section of its own.
    """

    written: int
    turn: int
    turns: int
    section: int
    is_ending: bool


def playing_order(bars: Sequence[Signs]) -> Iterator[int]:
    """The index of each bar as it comes. After a jump, repeats are not taken again unless they say so."""
    last_pass, targets = _last_passes(bars), _targets(bars)
    has_jumps = any(bar.jumps for bar in bars)
    visits: Counter[int] = Counter()
    taken: set[tuple[int, str]] = set()
    index, start, this_pass = 0, 0, 1
    jump, jumped_from = None, None

    def is_due(name: str, by_default: bool) -> bool:
        mark = bars[index].marks.get(name)
        if mark is None or (name != "fine" and (index, name) not in targets):
            return False
        return visits[index] in mark.times if mark.times else by_default and (index, name) not in taken

    while index < len(bars):
        bar = bars[index]
        follows_endings = index > 0 and bool(bars[index - 1].endings) and not bar.endings
        if index != start and (bar.starts_repeat or follows_endings):
            start, this_pass = index, 1
        repeats = jump is None or jump.repeats_again
        if bar.endings and (this_pass if repeats else last_pass[index]) not in bar.endings:
            index += 1
            continue
        yield index
        visits[index] += 1
        is_last_pass = this_pass >= last_pass[index]
        # With no jump to wait for, a repeat is left on its last time through.
        leaves = (jump is not None and (is_last_pass or not repeats)) or (
            not has_jumps and is_last_pass and this_pass > 1
        )
        until = jump.until if jump else ""
        if is_due("fine", leaves and until != "coda"):
            return
        if is_due("tocoda", leaves and until != "fine"):
            taken.add((index, "tocoda"))
            start = index = targets[index, "tocoda"]
            this_pass, jump = max(bars[index].endings, default=1), None
        elif bar.times and not is_last_pass and (repeats or bar.repeats_after_jump):
            index, this_pass = start, this_pass + 1
        elif name := next((name for name in JUMPS if is_due(name, True)), ""):
            taken.add((index, name))
            jump, jumped_from, index = bar.marks[name], index, targets[index, name]
            start, this_pass = index, 1
        else:
            jump = None if index == jumped_from else jump
            index += 1
            if bar.times and not (bar.endings or (index < len(bars) and bars[index].endings)):
                start, this_pass = index, 1


def passages(bars: Sequence[Signs], order: Sequence[int]) -> list[Passage]:
    turns, so_far = Counter(order), Counter[int]()
    sections = [0]
    for index, (before, bar) in enumerate(pairwise(bars), 1):
        is_new = turns[index] != turns[index - 1] or bar.endings != before.endings
        sections.append(sections[-1] + bool(is_new or bar.starts_repeat or before.times or before.jumps))
    found = []
    for index in order:
        so_far[index] += 1
        found.append(Passage(index, so_far[index], turns[index], sections[index], bool(bars[index].endings)))
    return found


def loose_ends(bars: Sequence[Signs], order: Sequence[int]) -> Iterator[tuple[int, str]]:
    """The signs that could not be followed: each bar's index, and what is wrong with it."""
    targets, turns = _targets(bars), Counter(order)
    names = {name for bar in bars for name in bar.marks}
    leaps = {before for before, after in pairwise(order) if after != before + 1}
    for index, bar in enumerate(bars):
        jump = next((bar.marks[name] for name in JUMPS if name in bar.marks), Mark())
        if "dalsegno" in bar.marks and (index, "dalsegno") not in targets:
            yield index, "has a dal segno, but no segno stands before it"
        elif jump.until == "fine" and "fine" not in names:
            yield index, "goes back al fine, but no bar is marked Fine"
        elif jump.until == "coda" and "tocoda" not in names:
            yield index, "goes back al coda, but no bar is marked To Coda"
        elif "tocoda" in bar.marks and (index, "tocoda") not in targets:
            yield index, "leads to a coda, but none follows"
        elif "tocoda" in bar.marks and index not in leaps and not names & set(JUMPS):
            yield index, "leads to a coda, but no da capo or dal segno comes back to it"
        elif "segno" in bar.marks and not names & set(JUMPS):
            yield index, "has a segno, but no dal segno goes back to it"
        elif bar.starts_repeat and turns[index] == 1:
            yield index, "starts a repeat that never ends"
        elif not turns[index] and (not index or turns[index - 1]):
            yield index, "is never reached, by the repeats and jumps as they stand"


def _targets(bars: Sequence[Signs]) -> dict[tuple[int, str], int]:
    """Where each leap lands: on the nearest sign with its label, or else on the nearest of its kind."""
    places: dict[tuple[str, str | None], list[int]] = {}
    for index, bar in enumerate(bars):
        for name, mark in bar.marks.items():
            for label in (mark.label, None):
                places.setdefault(("jump" if name in JUMPS else name, label), []).append(index)

    def near(name: str, label: str | None, index: int, *, after: bool) -> list[int]:
        found = places.get((name, label), [])
        place = bisect_right(found, index) - (not after)
        return found[place : place + 1] if place >= 0 else []

    targets = {}
    for index, bar in enumerate(bars):
        for name, mark in bar.marks.items():
            found = [0] * (name == "dacapo")
            if name in ("dalsegno", "tocoda"):
                sign, after = ("segno", False) if name == "dalsegno" else ("coda", True)
                found = near(sign, mark.label, index, after=after) + near(sign, None, index, after=after)
            if name == "tocoda":
                # A coda with no sign of its own is what follows the jump.
                found += [jump + 1 for jump in near("jump", None, index, after=True) if jump + 1 < len(bars)]
            if found:
                targets[index, name] = found[0]
    return targets


def _last_passes(bars: Sequence[Signs]) -> list[int]:
    """For each bar, the pass on which the music leaves the repeat or the group of endings that it is in."""
    passes = [1] * len(bars)
    first = 0
    for index, bar in enumerate([*bars, Signs()]):
        if not bar.endings or (bar.starts_repeat and index > first):
            group = bars[first:index]
            last = max((max(each.endings) for each in group), default=0)
            # A first ending with no second is simply left out the last time through.
            last += bool(group) and group[-1].times > 0 and group[-1].endings == group[0].endings
            passes[first:index] = [last] * len(group)
            first = index + (not bar.endings)
    ahead = 1
    for index, bar in reversed(list(enumerate(bars))):
        passes[index] = ahead = passes[index] if bar.endings else bar.times or ahead
        ahead = 1 if bar.starts_repeat else ahead
    return passes
