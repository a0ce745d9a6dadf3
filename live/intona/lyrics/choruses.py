"""A chorus that comes back is heard several times, and the surest hearing mends the others."""

from collections import defaultdict
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from intona.lyrics.matching import letters_of

_LONGEST_RUN = 4  # words
_CONTEXTS = ((2, 2), (3, 1), (1, 3))  # words that are the same before and after
_SURE = 0.8
_LEAST_LIKENESS = 0.4


class HeardWord(NamedTuple):
    """Its times are rough, and on the tape. `chance` is how sure the model is."""

    text: str
    start_s: float
    end_s: float
    chance: float


def with_choruses_agreeing(lines: list[list[HeardWord]]) -> list[list[HeardWord]]:
    """Between the same neighbours, unsure words give way to like-sounding ones that have more votes."""
    words = [word for line in lines for word in line]
    line_of = [number for number, line in enumerate(lines) for _ in line]
    keys = [letters_of(word.text) for word in words]
    runs: dict[tuple[tuple[str, ...], ...], list[tuple[int, int]]] = defaultdict(list)
    for start in range(len(words)):
        for stop in range(start + 1, min(start + _LONGEST_RUN, len(words)) + 1):
            for before, after in _CONTEXTS if line_of[start] == line_of[stop - 1] else ():
                runs[tuple(keys[max(0, start - before) : start]), tuple(keys[stop : stop + after])].append(
                    (start, stop)
                )

    def chance(run: tuple[int, int]) -> float:
        return float(np.prod([word.chance for word in words[slice(*run)]]) ** (1 / (run[1] - run[0])))

    def spelling(run: tuple[int, int]) -> str:
        return " ".join(keys[slice(*run)])

    changes = []
    for group in (group for group in runs.values() if group[1:]):
        votes: dict[str, float] = defaultdict(float)
        for run in group:
            votes[spelling(run)] += chance(run) ** 2
        best = max(group, key=lambda run: (votes[spelling(run)], chance(run)))
        changes += [
            (run[1] - run[0], run, best)
            for run in group
            if keys[run[0]] != keys[best[0]]
            and keys[run[1] - 1] != keys[best[1] - 1]
            and min(word.chance for word in words[slice(*run)]) < _SURE
            and (run[1] <= best[0] or best[1] <= run[0])
            and SequenceMatcher(None, spelling(run), spelling(best)).ratio() >= _LEAST_LIKENESS
        ]
    mended, changed = [[word] for word in words], set[int]()
    for _, (start, stop), best in sorted(changes):
        if changed.isdisjoint(range(start, stop)) and changed.isdisjoint(range(*best)):
            changed.update(range(start, stop))
            times_s = np.linspace(words[start].start_s, words[stop - 1].end_s, best[1] - best[0] + 1).tolist()
            spans = zip(words[slice(*best)], times_s, times_s[1:], strict=False)
            mended[start:stop] = [[]] * (stop - start)
            mended[start] = [word._replace(start_s=start_s, end_s=end_s) for word, start_s, end_s in spans]
    result: list[list[HeardWord]] = [[] for _ in lines]
    for number, each in zip(line_of, mended, strict=True):
        result[number] += each
    return result
