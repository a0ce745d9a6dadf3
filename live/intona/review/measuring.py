"""From an alignment to a result for each note: its pitch in the key that is judged, and its time."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import msgspec
import numpy as np

from intona.model.note import HELD
from intona.model.units import Frames
from intona.review import choir
from intona.review.alignment import Heard, Span, sung_in
from intona.review.band import Sounded
from intona.review.excerpt import Excerpt, Target
from intona.review.faults import first_key
from intona.review.follower import Score
from intona.review.key import key_of_phrase, key_of_piece
from intona.review.notes import QUICK_S, NoteResult, fold
from intona.review.timing import Timing, timings
from intona.review.tone import Tone, measure_tone, nearest_held

_SLIDE_S = 0.02
_STRAY_S, _STRAY_SEMITONES = 0.06, 1.5  # a shorter sound that is further off was a consonant or a slide


class Measured(NamedTuple):
    """`tries` are in the order of singing, and were sung `transposed` semitones above the written key."""

    tries: list[NoteResult]
    transposed: int


class _Try(NamedTuple):
    part: int
    span: Span
    tone: Tone
    timing: Timing


def measure(
    heard: Heard, excerpt: Excerpt, score: Score, spans: Sequence[Span], sounded: Sounded | None
) -> Measured:
    """Without `sounded`, notes are judged in the singer's own key as it stood."""
    found = (
        _choir_tries(heard, excerpt, score, spans) if excerpt.is_choir else _solo_tries(heard, excerpt, spans)
    )
    tries = sorted(found, key=lambda each: each.tone.onset_s)
    if not tries:
        return Measured([], 0)
    targets = [excerpt.targets_of(each.part)[each.span.note] for each in tries]
    written = np.array([target.note.midi for target in targets])
    sung, lengths_s = np.array([(each.tone.midi, each.tone.length_s) for each in tries]).T
    keys, moves = np.zeros(len(tries)), np.zeros(len(tries), int)
    for which in _in_one_key(tries, targets) if excerpt.is_exercise else [list(range(len(tries)))]:
        if excerpt.is_exercise:
            stood = key_of_phrase(written[which], sung[which], lengths_s[which])
            start = float(stood[0])
        else:
            stood = key_of_piece(written, sung, lengths_s, len({each.part for each in tries}))
            start = first_key(stood.tolist())
        keys[which], moves[which] = stood + fold(start) - start, _transposition(fold(start), score, sounded)
    results = []
    for each, pitch, key, move in zip(tries, written.tolist(), keys.tolist(), moves.tolist(), strict=True):
        note = asked(excerpt, each.part, each.span.note, move)
        wanted = pitch + (move + sounded.cents / 100 if sounded else key)
        octaves, midi = 12 * round((each.tone.midi - wanted) / 12), each.tone.midi
        if each.tone.length_s < QUICK_S and not excerpt.is_choir:
            midi = _at_its_nearest(heard, each.span, midi, pitch + key + octaves)
            if each.tone.length_s < _STRAY_S and abs(midi - pitch - key - octaves) > _STRAY_SEMITONES:
                continue
        late_s, stretch = each.timing
        results.append(
            msgspec.structs.replace(
                note,
                **{name: value for name, value in each.tone._asdict().items() if name != "midi"},
                key=note.key + octaves,
                run=each.span.run,
                cents=round(100 * (midi - wanted - octaves), 1) + 0.0,
                key_cents=round(100 * (key - move), 1) + 0.0,
                target_cents=round(100 * (wanted - note.key), 1) + 0.0,
                late_s=None if late_s is None else round(late_s, 2) + 0.0,
                due_length_s=round(stretch * (note.due_length_s or 0), 2),
            )
        )
    return Measured(results, int(moves[0]))


def _in_one_key(tries: Sequence[_Try], targets: Sequence[Target]) -> list[list[int]]:
    """Each phrase of an exercise has a key of its own, unless it comes back from where the last one went."""
    groups = [[0]]
    for index, (before, this) in enumerate(pairwise(tries), 1):
        home, last, target = targets[groups[-1][0]], targets[index - 1], targets[index]
        comes_back = target.note.key == last.note.key != home.note.key
        comes_back &= abs(this.tone.midi - before.tone.midi) < _STRAY_SEMITONES
        if this.span.run != before.span.run or (target.phrase != last.phrase and not comes_back):
            groups.append([])
        groups[-1].append(index)
    return groups


def _transposition(key: float, score: Score, sounded: Sounded | None) -> int:
    """The semitones by which the piece was moved, for a singer who started in this key."""
    if sounded is None:
        return round(key)
    if sounded.chroma is None:
        return 0
    # The keys on either side of the singer's share few notes, so a few chords tell them apart.
    below = math.floor(key - sounded.cents / 100)
    classes, chroma = np.rint(score.keys).astype(int), np.array(sounded.chroma)
    return max((below, below + 1), key=lambda move: chroma[(classes + move) % 12].sum())


def asked(excerpt: Excerpt, part: int, index: int, semitones: int = 0) -> NoteResult:
    """What is asked of a note of the part, in the key that is `semitones` higher, before it is sung."""
    targets = excerpt.targets_of(part)
    note, bar, phrase = targets[index]
    follows_on = index > 0 and targets[index - 1].phrase == phrase
    return NoteResult(
        phrase=phrase,
        key=note.key + semitones,
        fifths=excerpt.spelling(note, semitones),
        degree=(note.key - excerpt.key_at(note).tonic) % 12,
        interval=note.key - targets[index - 1].note.key if follows_on else None,
        part=excerpt.name_of_part(part),
        number=index + 1,
        bar=excerpt.bars[bar].number,
        bar_index=bar,
        word=note.syllable.replace(HELD, "").strip(),
        due_length_s=round(note.duration_s, 2),
    )


def _solo_tries(heard: Heard, excerpt: Excerpt, spans: Sequence[Span]) -> Iterator[_Try]:
    timed = timings(spans, excerpt.targets, excerpt.is_exercise)
    for span, frames, timing in zip(spans, sung_in(heard, spans), timed, strict=True):
        if tone := measure_tone(*frames, span.onset_s):
            yield _Try(excerpt.part, span, tone, timing)


def _choir_tries(heard: Heard, excerpt: Excerpt, score: Score, chords: Sequence[Span]) -> Iterator[_Try]:
    """The parts move together, so the time of a part's note is that of its first chord."""
    drifts = choir.drift_at_frames(heard, score, chords)
    for part in excerpt.sung_parts:
        targets = excerpt.targets_of(part)
        spans = choir.spans_of_part(targets, score, chords)
        for span, timing in zip(spans, timings(spans, targets, is_exercise=False), strict=True):
            frames = choir.pitch_of_part(heard, drifts, span, targets[span.note].note.key)
            if tone := measure_tone(*frames, span.onset_s):
                yield _Try(part, span, tone, timing)


def _at_its_nearest(heard: Heard, span: Span, centre: float, wanted: float) -> float:
    """With the slides into it and out of it."""
    midi: Frames = heard.contour[heard.frames_of(span, _SLIDE_S), 0]
    return min(centre, nearest_held(midi[midi > 0], wanted), key=lambda pitch: abs(pitch - wanted))
