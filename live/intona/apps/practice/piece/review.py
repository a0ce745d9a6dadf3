"""A take against a score: every note, the faults, and the passages to work on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from intona.apps.practice.piece import choir
from intona.apps.practice.piece.excerpt import Excerpt, Target, score_of
from intona.apps.practice.piece.faults import Fault, choir_faults, solo_faults
from intona.apps.practice.piece.follower import Follower, Score
from intona.apps.practice.piece.measuring import (
    PieceNote,
    at_its_nearest,
    measure,
    unheard,
    with_key,
    with_timing,
)
from intona.apps.practice.piece.passages import Passage, remaining, worst_passages
from intona.apps.practice.piece.placing import (
    Cue,
    Heard,
    Span,
    follow,
    hear,
    likely_transpositions,
    spans_in_time,
    spans_of,
)
from intona.model.errors import IntonaError
from intona.model.take import Take
from intona.model.units import HOP_S, Frames

LEAST_FIT = 0.3  # real takes fit their own score by 0.4 and more, and another's by up to 0.22
_SURE_FIT = 0.9
_POOR_FIT = 0.4
_BETTER_PART = 0.05
_BETTER_KEY = 0.2
_MOST_PARTS_TRIED = 12
_LEAST_SUNG_S = 0.3
_MOST_LOST_AT_ENDS = 2
_SLIDE_S = 0.02


class NotThePiece(IntonaError):
    """The take holds no singing, or none of this piece."""


@dataclass(frozen=True)
class Review:
    """`notes` has the last try at each note, as far as the take goes, and `earlier` the tries before.

    A take in another key is judged in it: `excerpt` has been moved by `transposed` semitones. `sounds_like`
    names another part that the take fits better. `tempo` is as sung, against the excerpt's.
    """

    excerpt: Excerpt
    notes: list[PieceNote]
    earlier: list[PieceNote]
    faults: list[Fault]
    passages: list[Passage]
    bars: range
    tempo: float
    transposed: int = 0
    sounds_like: str | None = None

    def remaining(self, passages: Sequence[Passage]) -> list[Passage]:
        """Of those known before this run, and its own."""
        return list(passages) if self.sounds_like else remaining(passages, self.bars, self.passages)


def review_take(take: Take, excerpt: Excerpt, cues: Sequence[Cue] = ()) -> Review:
    """With `cues`, the singer kept time with the accompaniment; without, their own."""
    heard = hear(take, list(take.parts.values()) if excerpt.is_choir else [take.first])
    where = f' in "{take.audio}"' if take.audio else ""
    if heard.midi.any(axis=1).sum() * HOP_S < _LEAST_SUNG_S:
        raise NotThePiece(f"no singing was heard{where}. Check it with `intona tune`, and try again.")
    opening = heard.opening()
    follower, sounds_like, semitones = _recognise(opening, excerpt, may_transpose=not cues)
    excerpt = replace(excerpt, written=excerpt.written.transposed(semitones)) if semitones else excerpt
    score = _score(excerpt)
    if cues:
        spans = spans_in_time(heard, score, cues)
    else:
        is_whole = len(opening.times_s) == len(heard.times_s)
        follower = follower if is_whole else follow(heard, score)
        spans = spans_of(follower, take.duration_s)
    if not spans or not (cues or sounds_like or follower.fit >= LEAST_FIT):
        chosen = f" {excerpt.name_of(excerpt.span)} of" if excerpt.chosen else ""
        raise NotThePiece(
            f'the singing{where} does not sound like{chosen} "{excerpt.written.title}". '
            "Check the score, the part and the bars. Over a band or a piano, add --preset mix."
        )
    reached_s = cues[-1].score_s + take.duration_s - cues[-1].start_s if cues else None
    review = (
        _review_choir(heard, excerpt, score, spans)
        if excerpt.is_choir
        else _review_solo(heard, excerpt, spans, reached_s)
    )
    if sounds_like:
        return replace(review, sounds_like=sounds_like, passages=[])
    return replace(review, transposed=semitones)


def _score(excerpt: Excerpt) -> Score:
    return score_of([line for part in excerpt.sung_parts if (line := excerpt.targets_of(part))])


def _recognise(heard: Heard, excerpt: Excerpt, may_transpose: bool) -> tuple[Follower, str | None, int]:
    """The follower of the part, in the key that was sung; any part that fits better; and that key."""
    score = _score(excerpt)
    own = follow(heard, score)
    best_fit, sounds_like = own.fit + _BETTER_PART, None
    if own.fit < _SURE_FIT and not excerpt.is_choir:
        for part, name in enumerate(
            excerpt.written.part_names()[: len(excerpt.written.parts)][:_MOST_PARTS_TRIED]
        ):
            if part != excerpt.part and (line := excerpt.targets_of(part)):
                fit = follow(heard, score_of([line])).fit
                best_fit, sounds_like = (
                    (fit, name) if fit > max(best_fit, LEAST_FIT) else (best_fit, sounds_like)
                )
    if may_transpose and own.fit < _POOR_FIT:
        steps = likely_transpositions(heard, score)
        moved = {step: follow(heard, replace(score, keys=score.keys + step)) for step in steps}
        step = max(steps, key=lambda step: moved[step].fit)
        if moved[step].fit > max(best_fit, own.fit + _BETTER_KEY, LEAST_FIT + _BETTER_KEY / 2):
            return moved[step], None, step
    return own, sounds_like, 0


def _review_solo(heard: Heard, excerpt: Excerpt, spans: Sequence[Span], reached_s: float | None) -> Review:
    targets = excerpt.targets
    asked = unheard(excerpt, excerpt.part, targets)
    sung = [_voiced(heard, heard.midi, heard.frames_of(span)) for span in spans]
    tries = with_key([measure(asked[span.note], span, *each) for span, each in zip(spans, sung, strict=True)])
    slides = (_voiced(heard, heard.contour, heard.frames_of(span, _SLIDE_S))[1] for span in spans)
    tries = list(map(at_its_nearest, tries, slides))
    tries = with_timing(tries, spans, targets)
    notes, earlier = _last_tries(asked, tries, _reach(targets, spans, heard.times_s[-1], reached_s))
    faults = solo_faults(notes, targets, in_time=reached_s is not None)
    bars = _bars(excerpt, notes)
    passages = worst_passages(excerpt, faults, notes)
    return Review(excerpt, notes, earlier, faults, passages, bars, _tempo(_score(excerpt), spans))


def _voiced(heard: Heard, midi: Frames, frames: slice) -> tuple[Frames, Frames]:
    is_voiced = midi[frames, 0] > 0
    return heard.times_s[frames][is_voiced], midi[frames, 0][is_voiced]


def _review_choir(heard: Heard, excerpt: Excerpt, score: Score, chords: Sequence[Span]) -> Review:
    drifts = choir.drift_at_frames(heard, score, chords)
    notes: list[PieceNote] = []
    earlier: list[PieceNote] = []
    for part in excerpt.sung_parts:
        targets = excerpt.targets_of(part)
        asked, spans = unheard(excerpt, part, targets), choir.spans_of_part(targets, score, chords)
        if not spans:
            continue
        if any(note.part == asked[0].part for note in notes):
            asked = [msgspec.structs.replace(note, part=f"{note.part} ({part + 1})") for note in asked]
        tries = [
            measure(asked[span.note], span, *choir.pitch_of_part(heard, drifts, span, asked[span.note].key))
            for span in spans
        ]
        numbers = [span.note for span in spans]
        last, before = _last_tries(asked, tries, range(min(numbers), max(numbers) + 1))
        notes += last
        earlier += before
    notes = with_key(notes)
    faults = choir_faults(notes)
    passages = worst_passages(excerpt, faults, notes)
    return Review(excerpt, notes, earlier, faults, passages, _bars(excerpt, notes), _tempo(score, chords))


def _reach(targets: Sequence[Target], spans: Sequence[Span], end_s: float, reached_s: float | None) -> range:
    """The notes that count. In time, all that went by; else those that the take covers.

    A take that lacks only the very first or last notes was meant to have them.
    """
    first, last = min(span.note for span in spans), max(spans, key=lambda span: span.note)
    rest = targets[last.note + 1 :]
    if reached_s is None:
        first = 0 if first <= _MOST_LOST_AT_ENDS else first
        rest = rest if len(rest) <= _MOST_LOST_AT_ENDS else []
        reached_s = targets[last.note].note.onset_s + end_s - last.onset_s
    else:
        first = 0
    return range(first, last.note + 1 + sum(target.note.offset_s < reached_s for target in rest))


def _bars(excerpt: Excerpt, notes: Sequence[PieceNote]) -> range:
    """Those that were sung, with the rests at either end."""
    first, last = min(note.bar_index for note in notes), max(note.bar_index for note in notes)
    others = [target.bar for part in excerpt.sung_parts for target in excerpt.targets_of(part)]
    start = max((bar + 1 for bar in others if bar < first), default=excerpt.span.start)
    return range(start, min((bar for bar in others if bar > last), default=excerpt.span.stop))


def _last_tries(
    asked: Sequence[PieceNote], tries: Sequence[PieceNote], reach: range
) -> tuple[list[PieceNote], list[PieceNote]]:
    last = {note.number: note for note in tries if note.cents is not None}
    earlier = [note for note in tries if note.cents is not None and note is not last[note.number]]
    notes = [last.get(index + 1, asked[index]) for index in reach]
    # A note that was not heard is named in the octave of the others.
    octaves = np.median([note.key - asked[number - 1].key for number, note in last.items()] or [0]) // 12
    return [
        msgspec.structs.replace(note, key=note.key + 12 * int(octaves)) if note.cents is None else note
        for note in notes
    ], earlier


def _tempo(score: Score, spans: Sequence[Span]) -> float:
    """The median over stretches of a few notes, which leaves pauses out."""
    pairs = [
        (a, b) for a, b in zip(spans, spans[min(4, len(spans) - 1) or 1 :], strict=False) if a.run == b.run
    ]
    ratios = [(score.onsets_s[b.note] - score.onsets_s[a.note]) / (b.onset_s - a.onset_s) for a, b in pairs]
    return round(float(np.median(ratios)), 2) if ratios else 1.0
