"""The order in which bars are sung: repeats, endings, da capo and dal segno.

music21's own expander copies every note, and refuses repeat signs that are not in pairs, as many are.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field


@dataclass
class Signs:
    """What is marked on one bar. `times` is 0 unless the bar ends with a repeat sign."""

    starts_repeat: bool = False
    times: int = 0
    endings: set[int] = field(default_factory=set)
    marks: dict[str, str] = field(default_factory=dict)
    """Any of MusicXML's segno, coda, dacapo, dalsegno, tocoda and fine, each with its label."""


def playing_order(bars: Sequence[Signs]) -> Iterator[int]:
    """The index of each bar as it comes. After a da capo or dal segno, repeats are not taken again."""
    last_pass = _last_passes(bars)
    taken: Counter[int] = Counter()
    index, start, this_pass, has_jumped = 0, 0, 1, False
    while index < len(bars):
        bar = bars[index]
        follows_endings = index > 0 and bool(bars[index - 1].endings) and not bar.endings
        if index != start and (bar.starts_repeat or follows_endings):
            start, this_pass = index, 1
        if bar.endings and (last_pass[index] if has_jumped else this_pass) not in bar.endings:
            index += 1
            continue
        yield index
        goes_back = this_pass < last_pass[index] if bar.endings else this_pass < bar.times
        if bar.times and goes_back and not has_jumped:
            index, this_pass = start, this_pass + 1
        elif has_jumped and "fine" in bar.marks:
            return
        elif has_jumped and "tocoda" in bar.marks:
            index = _find(bars, range(index + 1, len(bars)), "coda", bar.marks["tocoda"], index + 1)
            has_jumped, start, this_pass = False, index, 1
        elif bar.marks.keys() & {"dacapo", "dalsegno"} and not taken[index]:
            taken[index] += 1
            label, has_jumped = bar.marks.get("dalsegno"), True
            index = 0 if label is None else _find(bars, range(index, -1, -1), "segno", label, 0)
        else:
            has_jumped &= not taken[index]
            index += 1
            if bar.times and not bar.endings:
                start, this_pass = index, 1


def _find(bars: Sequence[Signs], among: range, mark: str, label: str, otherwise: int) -> int:
    """The first bar with that mark and label, or else with that mark."""
    marked = (index for index in among if mark in bars[index].marks)
    return min(marked, key=lambda index: bars[index].marks[mark] != label, default=otherwise)


def _last_passes(bars: Sequence[Signs]) -> list[int]:
    """For each bar under an ending, the pass on which the music leaves that group of endings."""
    passes = [0] * len(bars)
    first = 0
    for index, bar in enumerate([*bars, Signs()]):
        if not bar.endings or (bar.starts_repeat and index > first):
            group = bars[first:index]
            last = max((max(each.endings) for each in group), default=0)
            # A first ending with no second is simply left out the last time through.
            last += bool(group) and group[-1].times > 0 and group[-1].endings == group[0].endings
            passes[first:index] = [last] * len(group)
            first = index + (not bar.endings)
    return passes
