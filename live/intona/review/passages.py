"""The few bars that most need work."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import msgspec

from intona.review.excerpt import Excerpt
from intona.review.faults import Fault, Kind
from intona.review.notes import NoteResult

MOST_PASSAGES = 3
_LEAST_BARS, _MOST_BARS = 2, 4
_LEAST_S = 3.5
_FAULTS_NAMED = 2
_WEIGHTS: Mapping[Kind, float] = {
    "wrong note": 3.0,
    "left out": 3.0,
    "stopped": 2.5,
    "key sank": 2.5,
    "key rose": 2.5,
    "late": 1.5,
    "early": 1.5,
    "flat": 1.0,
    "sharp": 1.0,
    "leap": 1.0,
    "cut short": 0.7,
}
_ADVICE: Mapping[Kind, str] = {
    "wrong note": "Sing it slowly with your own line loud, then with it silent.",
    "left out": "Listen to it with your own line loud, then join in.",
    "stopped": "Sing it slowly enough to keep going.",
    "key sank": "Keep the steps down small and the vowels bright.",
    "key rose": "Sing it softer, without pushing.",
    "late": "Breathe a beat earlier, and put the consonant before the beat.",
    "early": "Count the rest aloud.",
    "flat": "Hold each note until it rings with the chord, then join them up.",
    "sharp": "Hold each note softly until it rings with the chord, then join them up.",
    "leap": "Hear the far note first. Slide to it once, then land on it.",
    "cut short": "Carry the note to its end, and breathe in the rest.",
}


class Passage(msgspec.Struct, frozen=True, kw_only=True):
    """`bar` and `last_bar` are as printed. `start` and `end` count bars as sung, repeats and all, from 0."""

    bar: int
    last_bar: int
    start: int
    end: int
    name: str
    words: str
    problem: str
    advice: str
    weight: float


def worst_passages(excerpt: Excerpt, faults: Sequence[Fault], notes: Sequence[NoteResult]) -> list[Passage]:
    """The worst first."""
    places = {(note.part, note.number): note.bar_index for note in notes}
    shares: dict[int, list[tuple[Fault, float]]] = defaultdict(list)
    for fault in faults:
        if fault.kind in _WEIGHTS:
            first, last = sorted((places[fault.part, fault.note], places[fault.last_part, fault.last_note]))
            for bar in range(first, last + 1):
                shares[bar].append((fault, _weight(fault) / (last + 1 - first)))
    passages: list[Passage] = []
    taken: set[int] = set()
    while len(passages) < MOST_PASSAGES and (free := [bar for bar in sorted(shares) if bar not in taken]):
        choices = [_window(excerpt, bar, taken, forwards) for bar in free for forwards in (False, True)]
        bars = max(choices, key=lambda bars: sum(share for bar in bars for _, share in shares.get(bar, ())))
        taken.update(bars)
        passages.append(_passage(excerpt, bars, [share for bar in bars for share in shares.get(bar, ())]))
        # A fault that spreads over many bars is named once.
        named = {fault for bar in bars for fault, _ in shares.get(bar, ())}
        shares = {
            bar: left for bar, each in shares.items() if (left := [s for s in each if s[0] not in named])
        }
    return passages


def remaining(passages: Sequence[Passage], sung: range, found: Sequence[Passage]) -> list[Passage]:
    """What is left to work on after a run through the bars `sung`, in which these were `found`."""
    left = [
        old
        for old in passages
        if not sung.start <= old.start < old.end <= sung.stop
        and not any(new.start < old.end and old.start < new.end for new in found)
    ]
    return sorted([*left, *found], key=lambda passage: -passage.weight)


def _weight(fault: Fault) -> float:
    if fault.kind in ("flat", "sharp"):
        return abs(fault.amount) / 35
    return _WEIGHTS[fault.kind] * (min(fault.amount, 4) ** 0.5 if fault.kind == "left out" else 1)


def _window(excerpt: Excerpt, bar: int, taken: set[int], forwards: bool) -> range:
    """Long enough to get into, and never across a repeat sign. A line of words is long enough by itself."""
    bars, first, last = excerpt.bars, bar, bar
    least = _LEAST_BARS if excerpt.has_bars else 1

    def can_add(index: int, beside: int) -> bool:
        is_free = index in excerpt.span and index not in taken
        return is_free and bars[index].number - bars[beside].number == index - beside

    while (count := last + 1 - first) < _MOST_BARS and (
        count < least or (excerpt.has_bars and bars[last].end_s - bars[first].start_s < _LEAST_S)
    ):
        if can_add(last + 1, last) and (forwards or not can_add(first - 1, first)):
            last += 1
        elif can_add(first - 1, first):
            first -= 1
        else:
            break
    return range(first, last + 1)


def _passage(excerpt: Excerpt, bars: range, shares: Sequence[tuple[Fault, float]]) -> Passage:
    by_fault: dict[Fault, float] = defaultdict(float)
    by_kind: dict[Kind, float] = defaultdict(float)
    for fault, share in shares:
        by_fault[fault] += share
        by_kind[fault.kind] += share
    named = [fault.text for fault, _ in Counter(by_fault).most_common(_FAULTS_NAMED)]
    more = len(by_fault) - len(named)
    return Passage(
        bar=excerpt.bars[bars[0]].number,
        last_bar=excerpt.bars[bars[-1]].number,
        start=bars.start,
        end=bars.stop,
        name=excerpt.name_of(bars),
        words=excerpt.words_in(bars),
        problem="; ".join(named + [f"{more} more"] * bool(more)),
        advice=_ADVICE[max(by_kind, key=lambda kind: by_kind[kind])],
        weight=round(sum(by_fault.values()), 2),
    )
