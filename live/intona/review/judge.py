"""A take against a piece: every note, the scores, the faults and habits, and the passages to work on."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby, islice
from pathlib import Path
from statistics import median
from typing import Any

import msgspec
import numpy as np

from intona.model.errors import IntonaError
from intona.model.take import Take
from intona.model.units import HOP_S
from intona.review.alignment import Cue, Heard, Span, follow, hear, spans_in_time, spans_of
from intona.review.band import Sounded
from intona.review.excerpt import Excerpt, Unit, bars_name
from intona.review.faults import Fault, choir_faults, solo_faults
from intona.review.figures import Figures, sum_up
from intona.review.follower import score_of
from intona.review.habits import Habit, find_habits
from intona.review.key import is_drone
from intona.review.measuring import asked, measure
from intona.review.notes import NoteResult
from intona.review.passages import Passage, remaining, worst_passages
from intona.review.recognising import POOR_FIT, is_another_song, other_part
from intona.review.strengths import went_well
from intona.review.timing import tempo_of

_LEAST_SUNG_S = 0.3
_MOST_LOST_AT_ENDS = 2
_CUT_S, _UNSETTLED_S = 0.1, 0.3
_MOST_SKIPPED = 8
_FEWEST_IN_A_RUN = 4  # fewer notes fit some place of any piece
_SURE_RUN = 16
_NO_FIT, _FAIR_FIT = 0.2, 0.55


class NotThePiece(IntonaError):
    """The take holds no singing, or clearly another song."""


class Review(msgspec.Struct, frozen=True, kw_only=True):
    """`notes` has the last try at each note, as far as the take goes, and `earlier_tries` those before.

    `bars` are the first and the last as printed; `start` and `end` count them as a `Passage` does. `tempo` is
    a share of the written one. The take is `transposed` semitones above the written key; with `own_key`, its
    notes are judged in the singer's key as it stood. `sounds_like` names another part that it fits better.
    """

    exercise: str
    title: str
    fingerprint: str
    part: str
    parts: list[str]
    is_choir: bool
    unit: Unit
    bars: tuple[int, int]
    start: int
    end: int
    tempo: float
    transposed: int
    own_key: bool
    followed: float
    sounds_like: str | None
    went_well: list[str]
    figures: Figures
    habits: list[Habit]
    faults: list[Fault]
    passages: list[Passage]
    notes: list[NoteResult]
    earlier_tries: list[NoteResult]

    @property
    def span(self) -> range:
        return range(self.start, self.end)

    @property
    def bars_name(self) -> str:
        return bars_name(self.unit, *self.bars, len(self.span) == 1)

    def summary(self) -> dict[str, Any]:
        """As `--json` prints it: only dictionaries, lists, text and numbers."""
        tries = {"notes": self.notes, "earlier_tries": self.earlier_tries}
        return msgspec.to_builtins(self) | {
            name: [n.summary() for n in notes] for name, notes in tries.items()
        }

    def remaining(self, passages: Sequence[Passage]) -> list[Passage]:
        """Of those known before this run, and its own."""
        return list(passages) if self.sounds_like else remaining(passages, self.span, self.passages)


def review_take(
    take: Take, excerpt: Excerpt, sounded: Sounded | None = None, cues: Sequence[Cue] = ()
) -> Review:
    """Without `sounded`, the singer chose the key; without `cues`, they kept their own time."""
    heard = hear(take, list(take.parts.values()) if excerpt.is_choir else [take.first])
    where = f' in "{take.audio}"' if take.audio else ""
    if heard.midi.any(axis=1).sum() * HOP_S < min(_LEAST_SUNG_S, excerpt.targets[0].note.duration_s / 2):
        raise NotThePiece(f"no singing was heard{where}. Check it with `intona tune`, and try again.")
    score = score_of(excerpt)
    if cues:
        spans, fit = spans_in_time(heard, score, cues), 0.0
    else:
        follower = follow(heard, score)
        spans, fit = spans_of(follower, take.duration_s), follower.fit
        # A drone fits any repeated note of the piece well, over and over.
        strays = fit < POOR_FIT or is_drone(heard.midi[heard.midi > 0])
        if strays and spans and (spans[0].note or spans[-1].run):
            spans = spans_of(follow(heard, score, strays=True), take.duration_s) or spans
    sounds_like = other_part(heard, excerpt, fit)
    spans = spans if cues else _without_stray_runs(spans)
    tries, transposed = measure(heard, excerpt, score, spans, sounded) if spans else ([], 0)
    if tries[1:] and _is_cut_off(tries[-1], take.duration_s):
        tries.pop()
    # Whoever sings along or answers a phrase means that very thing.
    is_meant = bool(cues) or excerpt.is_exercise
    followed = _followed(heard, spans, fit) if tries and not is_meant else 1.0
    is_doubtful = followed < 1 and not sounds_like
    if not tries or (is_doubtful and is_another_song(heard, take.first.notes, score, fit)):
        chosen = f" {excerpt.name_of(excerpt.span)} of" if excerpt.chosen else ""
        raise NotThePiece(
            f'the singing{where} does not sound like{chosen} "{excerpt.written.title}". '
            "Check the score, the part and the bars."
        )

    reached_s = cues[-1].score_s + take.duration_s - cues[-1].start_s if cues else None
    notes, earlier = _last_tries(excerpt, tries, take.duration_s, reached_s, transposed)
    faults = (
        choir_faults(notes)
        if excerpt.is_choir
        else solo_faults(notes, excerpt.targets, bool(cues), excerpt.is_exercise)
    )
    figures = _figures(notes, excerpt.is_choir, bool(cues), followed)
    bars = _bars(excerpt, notes)
    return Review(
        exercise=Path(excerpt.written.path or excerpt.written.title).name,
        title=excerpt.written.title,
        fingerprint=excerpt.fingerprint,
        part=excerpt.part_name,
        parts=excerpt.written.part_names(),
        is_choir=excerpt.is_choir,
        unit=excerpt.unit,
        bars=(excerpt.bars[bars[0]].number, excerpt.bars[bars[-1]].number),
        start=bars.start,
        end=bars.stop,
        tempo=round(excerpt.speed * tempo_of(score.onsets_s, spans), 2),
        transposed=0 if sounds_like else transposed,
        own_key=sounded is None,
        followed=round(followed, 2),
        sounds_like=sounds_like,
        went_well=went_well(notes, figures, faults, excerpt.unit),
        figures=figures,
        habits=[] if excerpt.is_choir else find_habits(notes),
        faults=faults,
        passages=[] if sounds_like or excerpt.is_exercise else worst_passages(excerpt, faults, notes),
        notes=notes,
        earlier_tries=earlier,
    )


def joined(reviews: Sequence[Review]) -> Review:
    """The phrases of an exercise, each of which was reviewed alone. Every try counts."""
    notes = [note for review in reviews for note in review.notes]
    figures, faults = sum_up(notes), [fault for review in reviews for fault in review.faults]
    first, last = min(reviews, key=lambda each: each.start), max(reviews, key=lambda each: each.end)
    return msgspec.structs.replace(
        reviews[0],
        bars=(first.bars[0], last.bars[1]),
        start=first.start,
        end=last.end,
        tempo=median(review.tempo for review in reviews),
        went_well=went_well(notes, figures, faults, first.unit),
        figures=figures,
        habits=find_habits(notes),
        faults=faults,
        notes=notes,
        earlier_tries=[note for review in reviews for note in review.earlier_tries],
    )


def _figures(notes: Sequence[NoteResult], is_choir: bool, in_time: bool, followed: float) -> Figures:
    """A passage that is skipped is one slip. In a chord, a part that is not heard may only be covered."""
    most_unheard = 0 if is_choir else len(notes) if in_time else _MOST_SKIPPED
    stretches = groupby(notes, lambda note: note.cents is None)
    scored = [
        note for is_unheard, run in stretches for note in islice(run, most_unheard if is_unheard else None)
    ]
    return msgspec.structs.replace(sum_up(scored, followed), notes=len(notes))


def _is_cut_off(note: NoteResult, end_s: float) -> bool:
    """By the end of the take, while the voice was still on its way to it."""
    return end_s - (note.offset_s or 0) < _CUT_S and note.length_s < min(
        (note.due_length_s or 0) / 2, _UNSETTLED_S
    )


def _without_stray_runs(spans: list[Span]) -> list[Span]:
    counts = Counter(span.run for span in spans)
    fewest = min(_FEWEST_IN_A_RUN, max(counts.values(), default=0))
    return [span for span in spans if counts[span.run] >= fewest]


def _followed(heard: Heard, spans: Sequence[Span], fit: float) -> float:
    """How surely the singing was the piece, to 1. Beside a long run of its notes, talk does not count."""
    if max(Counter(span.run for span in spans).values()) >= _SURE_RUN:
        sounding = np.cumsum(np.append(0, heard.midi.any(axis=1)))
        inside = sum(sounding[frames.stop] - sounding[frames.start] for frames in map(heard.frames_of, spans))
        fit *= sounding[-1] / inside
    return float(np.interp(fit, (_NO_FIT, _FAIR_FIT), (0.2, 1)))


def _last_tries(
    excerpt: Excerpt, tries: Sequence[NoteResult], end_s: float, reached_s: float | None, transposed: int
) -> tuple[list[NoteResult], list[NoteResult]]:
    """The notes that count, part by part in the order of the score, and the tries that they replace."""
    last = {(note.part, note.number): note for note in tries}
    notes = []
    for part in excerpt.sung_parts:
        name, targets = excerpt.name_of_part(part), excerpt.targets_of(part)
        own = {number - 1: note for (sung_by, number), note in last.items() if sung_by == name}
        # A note that was not heard is named in the key and the octave of the others.
        shifts = {index: note.key - targets[index].note.key for index, note in own.items()}
        by_phrase = {targets[index].phrase: shift for index, shift in shifts.items()}
        usual = round(median(shifts.values()) - transposed) // 12 * 12 + transposed if own else 0
        for index in _reach(excerpt, own, end_s, reached_s) if own else ():
            shift = by_phrase.get(targets[index].phrase) if excerpt.is_exercise else usual
            if shift is not None:
                notes.append(own.get(index) or asked(excerpt, part, index, shift))
    return notes, [note for note in tries if note is not last[note.part, note.number]]


def _reach(excerpt: Excerpt, heard: dict[int, NoteResult], end_s: float, reached_s: float | None) -> range:
    """The notes that count. In time, all that went by; else those that the take covers.

    A take that lacks only the very first or last notes was meant to have them.
    """
    targets, first, last = excerpt.targets, min(heard), max(heard)
    if excerpt.is_choir:
        return range(first, last + 1)
    rest = targets[last + 1 :]
    if reached_s is None:
        if excerpt.is_exercise:
            first, rest = 0, [target for target in rest if target.phrase == targets[last].phrase]
        elif len(rest) > _MOST_LOST_AT_ENDS:
            rest = []
        first = 0 if first <= _MOST_LOST_AT_ENDS else first
        reached_s = targets[last].note.onset_s + end_s - (heard[last].onset_s or 0)
    else:
        first = 0
    return range(first, last + 1 + sum(target.note.offset_s < reached_s for target in rest))


def _bars(excerpt: Excerpt, notes: Sequence[NoteResult]) -> range:
    """Those that were sung, with the rests at either end."""
    first, last = min(note.bar_index for note in notes), max(note.bar_index for note in notes)
    others = [target.bar for part in excerpt.sung_parts for target in excerpt.targets_of(part)]
    start = max((bar + 1 for bar in others if bar < first), default=excerpt.span.start)
    return range(start, min((bar for bar in others if bar > last), default=excerpt.span.stop))
