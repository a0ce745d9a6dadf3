"""The repeats, endings and jumps of each bar, whether they are written as signs, as sounds or as words."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from intona.formats.musicxml.directions import CODA, SEGNO, text_of

JUMPS = ("dacapo", "dalsegno")

_PLACES = ("segno", "coda")
_MARKS = (*JUMPS, *_PLACES, "tocoda", "fine")
_LONGEST_MARK = 60  # characters; a longer text is a remark
_CODA = rf"(?:(?:the |la )?coda\b|{CODA})"
_WORDS = {
    "dacapo": r"\bd\. ?c\b|\bd ?c(?= al\b|\W*$)|\bda ?capo\b|\b(?:repeat )?from the beginning",
    "dalsegno": rf"\bd\. ?(?:s\b|{SEGNO})|\bds+(?= al\b|\W*$)"
    rf"|\b(?:dal|del|al|from|to)\.? ?(?:segno|the sign|{SEGNO})",
    "tocoda": rf"\b(?:to|al|alla|à|a|zur|zum|vers|naar|da) ?{_CODA}",
    "fine": r"^\W*(?:(?:last|[0-9]\w*) time\W*)?(?:fine|fin|ende?|конец)\W*(?:last time\W*)?$",
    "segno": rf"{SEGNO}|^\W*segno\W*$",
    "coda": rf"{CODA}|^\W*coda(?: [0-9i]+)?\W*$",
}
_TIMES = re.compile(r"(?:^|\b(?:play|sing|repeat) )\W*(?:([2-9]) ?(?:[x×]|times|mal|fois)|[x×] ?([2-9]))\W*$")


class Mark(NamedTuple):
    """`label` pairs a jump with its sign. `until` is "coda" or "fine", where a jump says how far to go.

    `times` are the passages of its bar in which it counts, if the file lists them.
    """

    label: str = ""
    until: str = ""
    repeats_again: bool = False
    times: frozenset[int] = frozenset()


@dataclass
class Signs:
    """What is marked on one bar. `times` is 0 unless the bar ends with a repeat sign.

    `marks` are named as in MusicXML. A segno and a coda start their bar, and all the others end it.
    """

    starts_repeat: bool = False
    times: int = 0
    repeats_after_jump: bool = False
    endings: frozenset[int] = frozenset()
    marks: dict[str, Mark] = field(default_factory=dict)

    @property
    def jumps(self) -> bool:
        return any(jump in self.marks for jump in JUMPS)


def read_signs(parts: Sequence[Sequence[Element]]) -> list[Signs]:
    """From the measures of every part, since programs put the signs in one part or in all."""
    count = max(map(len, parts), default=0)
    bars = [Signs() for _ in range(count + 1)]
    places: dict[str, dict[tuple[int, int], Mark]] = {name: {} for name in _PLACES}
    stated_times = {}
    for measures in parts:
        _read_bar_lines(measures, bars)
        for index, measure in enumerate(measures):
            for element, text, bar_line in _directions(measure):
                if times := _TIMES.search(text.casefold()):
                    stated_times[index] = int(times[1] or times[2])
                for name, mark in _marks(element, text):
                    if name in places:
                        places[name].setdefault((index, bar_line), mark)
                    elif name not in bars[index].marks or mark.until:
                        bars[index].marks[name] = mark
    _place_signs(bars, places["segno"], places["coda"])
    _mend_endings(bars)
    times_stated = 0
    for index, bar in enumerate(bars):
        times_stated = stated_times.get(index, 0 if bar.starts_repeat else times_stated)
        if bar.times:
            bar.times, times_stated = times_stated if times_stated and bar.times == 2 else bar.times, 0
    return bars[:count]


def numbers_in(text: str) -> frozenset[int]:
    """1, 2 and 3 for "1.-3.", "1, 2, 3" or "1st to 3rd"."""
    spans = re.findall(
        r"(?<!\d)(\d{1,2})(?!\d)(?:[.a-z]{0,2}\s*(?:[-–—~]|to|bis|à)\s*(\d{1,2}))?", text[:200]
    )
    return frozenset(n for first, last in spans for n in range(int(first), int(last or first) + 1) if n)


def _read_bar_lines(measures: Sequence[Element], bars: list[Signs]) -> None:
    endings: frozenset[int] = frozenset()
    last = 0
    for index, measure in enumerate(measures):
        is_closed = False
        for line in measure.findall("barline"):
            ending, repeat, side = line.find("ending"), line.find("repeat"), line.get("location")
            if repeat is not None and repeat.get("direction") == "forward":
                is_after = side == "right" and line is not measure[0]
                bars[index + is_after].starts_repeat = True
                endings, last = (endings, last) if is_after else (frozenset(), 0)
            elif repeat is not None:
                bar = bars[max(index - (side == "left"), 0)]
                times = re.fullmatch(r"\s*([0-9]{1,9})\s*", repeat.get("times", ""))
                bar.times = max(int(times[1]) if times else 2, bar.times, 1)
                bar.repeats_after_jump |= repeat.get("after-jump") == "yes"
                is_closed |= side != "left"
            if ending is not None and ending.get("type") == "start":
                listed, printed = numbers_in(ending.get("number", "")), numbers_in(ending.text or "")
                # A bracket that was relabelled "1.2." often keeps the number that it was made with.
                is_relabelled = len(printed) > len(listed) or (printed and max(listed) <= last < min(printed))
                endings = printed if is_relabelled else listed or frozenset({last + 1})
                last = max(endings)
            elif ending is not None:
                is_closed = True
        bars[index].endings = bars[index].endings or endings
        if is_closed:
            endings = frozenset()


def _mend_endings(bars: list[Signs]) -> None:
    """An ending lasts until the next one, and leads back, also where its bracket or its dots are missing."""
    last = None
    for index, bar in enumerate(bars):
        last = None if bar.starts_repeat else last
        if last is not None and bar.endings and bar.endings != bars[last].endings and 1 not in bar.endings:
            before = bars[index - 1]
            if before.times or before.jumps:
                for each in bars[last:index]:
                    each.endings = bars[last].endings
        last = index if bar.endings else last
    for is_ending, run in groupby(bars, lambda bar: bool(bar.endings)):
        group = list(run)
        if is_ending and not any(bar.times or bar.marks for bar in group):
            for bar, following in pairwise(group):
                bar.times = 2 * (bar.endings != following.endings)


def _directions(measure: Element) -> Iterator[tuple[Element, str, int]]:
    """Each with its text and its bar line: 1 if it stands after the notes, or else 0."""
    for line in measure.findall("barline"):
        yield line, text_of(line), int(line.get("location", "right") == "right")
    tags = (
        [element.tag for element in measure]
        if measure.findall("direction") or measure.findall("sound")
        else []
    )
    timed = [index for index, tag in enumerate(tags) if tag in ("note", "forward", "backup")]
    for index, tag in enumerate(tags):
        if tag in ("direction", "sound"):
            place = bisect_left(timed, index)
            before, after = (tags[timed[n]] if 0 <= n < len(timed) else "backup" for n in (place - 1, place))
            yield measure[index], text_of(measure[index]), int(before != "backup" and after != "note")


def _marks(element: Element, text: str) -> list[tuple[str, Mark]]:
    """What is played back wins over what is printed with it."""
    printed, mark = _printed(text)
    played = [
        (name, mark._replace(label=label, times=numbers_in(sound.get("time-only", ""))))
        for sound in ([element] if element.tag == "barline" else element.iter("sound"))
        for name, label in sound.items()
        if name in _MARKS and label != "no"
    ]
    # MuseScore plays every coda sign as a coda, whatever words stand beside it.
    is_overruled = played and (printed in _PLACES or played[0][0] not in _PLACES)
    return played if is_overruled or not printed else [(printed, mark)]


@lru_cache(maxsize=256)
def _printed(text: str) -> tuple[str, Mark]:
    text = text.casefold() * (len(text) <= _LONGEST_MARK)
    name = next((name for name, words in _WORDS.items() if re.search(words, text)), "")
    until = "coda" if re.search(_CODA, text) else "fine" if re.search(r"\bfine?\b", text) else ""
    return name, Mark(
        _label(name, text), until, bool(re.search(r"\b(con|with|mit|avec) (r[ei]p|wieder)", text))
    )


def _label(name: str, text: str) -> str:
    """A second segno or coda is told by a number, or by its sign twice."""
    about = text.partition(" al ")[0] if name == "dalsegno" else text
    is_second = re.search(rf"\b(2|ii)\b|{SEGNO} ?{SEGNO}|{CODA} ?{CODA}|s\.? ?s\b", about)
    return "2" if is_second else ""


def _place_signs(
    bars: list[Signs], segnos: dict[tuple[int, int], Mark], codas: dict[tuple[int, int], Mark]
) -> None:
    """One sign serves for both ends of a leap, so its place must tell which end it is."""
    starts = {index + side: mark for (index, side), mark in sorted(segnos.items())}
    if len(starts) == 2 and not any("dalsegno" in bar.marks for bar in bars):
        (index, _), mark = max(segnos.items())
        starts.popitem()
        if bars[min(starts)].starts_repeat:
            starts.clear()  # they say what the repeat signs say
        elif not bars[index].jumps:
            bars[index].marks["dalsegno"] = mark
    for index, mark in starts.items():
        bars[index].marks["segno"] = mark
    first_jump = next((index for index, bar in enumerate(bars) if bar.jumps), None)
    leaves = any("tocoda" in bar.marks for bar in bars)
    for (index, side), mark in sorted(codas.items()):
        is_early = len(codas) > 1 and not leaves if first_jump is None else index + side <= first_jump
        if "tocoda" in bars[index].marks and (is_early or not side):
            continue
        if is_early:
            is_at_start = not side and index and "segno" not in bars[index].marks
            bars[index - bool(is_at_start)].marks.setdefault("tocoda", mark)
            leaves = True
        else:
            # After the last note of any bar but the jump's own, it is the coda's first bar that is meant.
            bars[index + (side and bars[index].jumps)].marks["coda"] = mark
