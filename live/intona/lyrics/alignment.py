"""Lyrics laid on a sung part, with a warning for whatever does not fit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from intona.lyrics.matching import MOST_LETTER_PAIRS, FoundLine, find_lines, letters_of, line_letters
from intona.lyrics.onsets import Onsets
from intona.lyrics.placement import place_syllables
from intona.lyrics.text import Syllable, TextLine, line_numbers
from intona.model.errors import warn
from intona.model.units import HOP_S, Frames, to_frames

if TYPE_CHECKING:
    from intona.lyrics.hearing import Hearing

# The right lyrics account for most of the heard letters, and another song's for about a third.
_LEAST_AGREEMENT = 0.5
_LEAST_FOUND_SHARE = 0.25
_ENOUGH_LETTERS = 40
_SHORTEST_SYLLABLE_S = 0.08  # with a pitch, in rap
_HEARD_SPREAD_S, _UNHEARD_SPREAD_S = 0.08, 0.4
_STAMP_REACH_S = 0.5
_LATE_S = 1.0


def align(
    lines: Sequence[TextLine], onsets: Onsets, is_voiced: NDArray[np.bool_], hearing: "Hearing | None"
) -> tuple[list[TextLine], Frames | None]:
    """The lines in the order sung, with a time on every syllable.

    If the speech model has found them, also the rough times of the words that it hears and they lack.
    """
    end_s = len(is_voiced) * HOP_S + _LATE_S
    _name(
        [line for line in lines if (line.time_s or 0) > end_s],
        "timed after the recording's end, and left out",
    )
    lines, lacking_s = [line for line in lines if (line.time_s or 0) <= end_s], None
    if not lines:
        return [], None
    if hearing is not None:
        lines, lacking_s = _as_heard(lines, hearing, is_voiced)
    count, sung_s = sum(len(line.syllables) for line in lines), is_voiced.sum() * HOP_S
    if lacking_s is None and count * _SHORTEST_SYLLABLE_S > sung_s:
        warn(
            f"the lyrics have {count:,} syllables, too many for {sung_s:.0f} s of singing. "
            "Check that they are this song's."
        )
    frames = iter(place_syllables(lines, onsets, is_voiced).tolist())
    return [
        replace(line, syllables=tuple(Syllable(each.text, next(frames) * HOP_S) for each in line.syllables))
        for line in lines
    ], lacking_s


def _as_heard(
    lines: list[TextLine], hearing: "Hearing", is_voiced: NDArray[np.bool_]
) -> tuple[list[TextLine], Frames | None]:
    words = [word for line in hearing.lines for word in line]
    spellings = [letters_of(word.text) for word in words]
    spans = zip(words, map(len, spellings), strict=True)
    tape_s = np.concatenate([[], *(np.linspace(w.start_s, w.end_s, count + 2)[1:-1] for w, count in spans)])
    heard, song_s = "".join(spellings), np.array([hearing.song_s(time_s) for time_s in tape_s])
    if len(heard) * sum(len(line.text) for line in lines) > MOST_LETTER_PAIRS:
        warn("the song is too long for the speech model, so the words follow the notes alone. Split it.")
        return lines, None
    found = find_lines(lines, heard, song_s)
    # Either may be the shorter: the lyrics may lack verses, and the model may be deaf to some.
    sought = min(len(heard), sum(len(letters_of(line.text)) for line in lines))
    agreed = sum(len(each.anchors) for each in {each.place: each for each in found}.values())
    if not found or _agreement(found, lines) < _LEAST_AGREEMENT or agreed < _LEAST_FOUND_SHARE * sought:
        if sought >= _ENOUGH_LETTERS:
            warn(
                "the speech model does not hear these lyrics in the recording, so they follow its notes "
                "alone. Check that they are this song's, or give --language."
            )
        return lines, None
    found = _without_false_repeats(found, lines)
    sung = list(_with_unheard(lines, found, song_s, is_voiced))
    timed = _timed([lines[each.place] for each in sung], sung, tape_s, hearing)
    # A chorus that is written twice may be found as either.
    spare = Counter(line.text for line in timed)
    spare.subtract(line.text for line in lines)
    more = Counter(line.number for line in timed)
    more.subtract(line.number for line in lines)
    for sign, problem in (-1, "not sung in the recording, and left out"), (1, "sung again, and repeated"):
        _name([line for line in lines if sign * more[line.number] > 0 < sign * spare[line.text]], problem)
    is_lacking = np.ones(len(heard), bool)
    for each in sung:
        is_lacking[each.start : each.stop] = False
    firsts = [
        first
        for first, each in zip(accumulate(map(len, spellings), initial=0), spellings, strict=False)
        if each
    ]
    return timed, song_s[firsts][is_lacking[firsts]]


def _agreement(found: list[FoundLine], lines: Sequence[TextLine]) -> float:
    """The share of these lines' letters that were heard."""
    letters = sum(max(len(letters_of(lines[each.place].text)), each.stop - each.start) for each in found)
    return sum(len(each.anchors) for each in found) / letters if letters else 1.0


def _without_false_repeats(found: list[FoundLine], lines: Sequence[TextLine]) -> list[FoundLine]:
    """The path also goes back to fill a verse that the lyrics lack. The letters there do not agree."""
    runs = [[each for _, each in run] for _, run in groupby(enumerate(found), lambda x: x[1].place - x[0])]
    times = Counter(each.place for each in found)
    kept = []
    for run in runs:
        repeats = [each for each in run if times[each.place] > 1]
        if _agreement(repeats, lines) < _LEAST_AGREEMENT:
            times.subtract(each.place for each in repeats)
            run = [each for each in run if each not in repeats]
        kept += run
    return kept


def _with_unheard(
    lines: Sequence[TextLine], found: list[FoundLine], song_s: Frames, is_voiced: NDArray[np.bool_]
) -> Iterator[FoundLine]:
    """Lines that the model skipped go back in their place, if they have a time, or enough is sung there."""
    missing = set(range(len(lines))) - {each.place for each in found}
    for before, after in zip([None, *found], [*found, None], strict=True):
        places = range(before.place + 1 if before else 0, after.place if after else len(lines))
        skipped = [place for place in places if place in missing]
        start = to_frames(song_s[before.stop - 1]) if before else 0
        sung_s = is_voiced[start : to_frames(song_s[after.start]) if after else None].sum() * HOP_S
        if sung_s >= _SHORTEST_SYLLABLE_S * sum(
            len(lines[place].syllables) for place in skipped if lines[place].time_s is None
        ):
            missing -= set(places)
            between = before.stop if before else 0, after.start if after else len(song_s)
            yield from (FoundLine(place, *between, []) for place in skipped)
        if after:
            yield after


def _timed(
    lines: list[TextLine], found: list[FoundLine], tape_s: Frames, hearing: "Hearing"
) -> list[TextLine]:
    """The matched letters say roughly where each syllable is, and the model then listens for it there."""
    lengths = [list(map(len, line_letters(line))) for line in lines]
    firsts = np.cumsum([0, *map(sum, lengths)])
    anchors = [
        (first + own, tape_s[heard])
        for first, each in zip(firsts, found, strict=False)
        for own, heard in each.anchors
    ]
    ends = np.cumsum([length for line in lengths for length in line])
    places, times_s = np.array(anchors).T
    rough_s = np.interp((np.append(0, ends[:-1]) + ends - 1) / 2, places, times_s)
    syllables = [(each.text, index == 0) for line in lines for index, each in enumerate(line.syllables)]
    starts_s = iter(hearing.starts_s(syllables, rough_s))

    def timed(syllable: Syllable, spread_s: float) -> Syllable:
        """A time from the lyrics' own stamp stands, unless the model hears the syllable elsewhere."""
        start_s = next(starts_s)
        is_stamped = syllable.time_s is not None and (
            spread_s > _HEARD_SPREAD_S or start_s is None or abs(syllable.time_s - start_s) < _STAMP_REACH_S
        )
        return syllable if is_stamped else Syllable(syllable.text, start_s, spread_s)

    spreads_s = (_HEARD_SPREAD_S if each.anchors else _UNHEARD_SPREAD_S for each in found)
    return [
        replace(line, syllables=tuple(timed(each, spread_s) for each in line.syllables), is_heard=True)
        for line, spread_s in zip(lines, spreads_s, strict=True)
    ]


def _name(lines: list[TextLine], problem: str) -> None:
    if numbers := {line.number for line in lines}:
        is_one = len(numbers) == 1
        warn(
            f"{line_numbers(numbers)} of the lyrics {'is' if is_one else 'are'} {problem}: "
            f'"{lines[0].text[:40]}"{" and on" * (not is_one)}.'
        )
