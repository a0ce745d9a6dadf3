"""What a teacher would point out in a take."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import Literal

import msgspec
import numpy as np

from intona.model.units import Frames
from intona.review.excerpt import Target
from intona.review.notes import IN_TUNE_CENTS, QUICK_S, NoteResult
from intona.review.timing import LONGEST_ENTRY_S

Kind = Literal[
    "wrong note", "flat", "sharp", "leap", "late", "early", "stopped", "behind", "ahead",
    "cut short", "left out",
    "key sank", "key rose", "key flat", "key sharp",
]  # fmt: skip

CHOIR_CENTS = 20.0
_SHORTEST_TUNED_S = 0.2
_SURE_S = 0.3
_LEAP_SEMITONES = 5
_LEAP_CENTS = 35.0
_REST_S = 0.1
_BREATH_S = 0.15
_LONGEST_COUNTED_REST_S = 3.0
_OFF_TIME_S, _OFF_PACE_S = 0.12, 0.1  # against an accompaniment, and against the singer's own pace
_OFF_TIME_SPREADS = 4.0  # of the singer's usual distance from their own pace
_SHORT_SHARE = 0.6
_SHORT_S = 0.3
_DRIFT_CENTS = 30.0
_DRIFT_SURE = 8.0  # about 1.5 standard errors of a line's rise, for each cent of median scatter
_AWAY_CENTS = 20.0
_FEWEST_FOR_TREND = 8
_INTERVALS = {5: "fourth", 6: "tritone", 7: "fifth", 8: "minor sixth", 9: "sixth", 10: "minor seventh"}
_INTERVALS |= {11: "seventh", 12: "octave"}


class Fault(msgspec.Struct, frozen=True):
    """From note number `note` of `part` in `bar` to `last_note` of `last_part` in `last_bar`.

    `amount` is in cents for pitch, seconds for time, and notes for what was left out.
    """

    kind: Kind
    part: str
    bar: int
    last_bar: int
    note: int
    last_note: int
    last_part: str
    amount: float
    text: str


def solo_faults(
    notes: Sequence[NoteResult], targets: Sequence[Target], in_time: bool, is_exercise: bool
) -> list[Fault]:
    """`notes` are in the score's order, with none missing between them."""
    in_one_key = groupby(notes, lambda note: is_exercise and note.phrase)
    drifts = [fault for _, members in in_one_key for fault in key_faults(list(members))]
    pitches = [fault for note in notes for fault in _pitch(note, key_is_named=bool(drifts))]
    faults = [*pitches, *_leaps(notes, {fault.note for fault in pitches}), *_left_out(notes, targets)]
    faults += drifts if is_exercise else [*_entries(notes, targets, in_time), *_cut_short(notes), *drifts]
    faults += _off_the_beat(notes) if in_time else []
    return sorted(faults, key=lambda fault: fault.note)


def choir_faults(notes: Sequence[NoteResult]) -> list[Fault]:
    """Each bar in which a part lay off the key that is judged."""
    faults = []
    for _, members in groupby(notes, lambda note: (note.part, note.bar_index)):
        bar = list(members)
        cents = bar_cents(bar)
        if cents is not None and abs(round(cents)) > CHOIR_CENTS:
            side: Kind = "flat" if cents < 0 else "sharp"
            faults.append(
                _fault(side, bar[0], cents, f"{bar[0].part} {abs(cents):.0f} cents {side}", bar[-1])
            )
    return faults + list(key_faults(notes))


def bar_cents(notes: Sequence[NoteResult]) -> float | None:
    """A part's mean, by length; None if little of it was heard."""
    heard = [(n.cents, n.length_s) for n in notes if n.cents is not None]
    if sum(length_s for _, length_s in heard) < _SURE_S:
        return None
    cents, lengths_s = np.array(heard, float).T
    return float(np.average(cents, weights=lengths_s))


def first_key(keys: Sequence[float]) -> float:
    """Where the singer started, from the key at each note."""
    return median(keys[: max(len(keys) // 3, _FEWEST_FOR_TREND)])


def key_faults(notes: Sequence[NoteResult]) -> Iterator[Fault]:
    """That the key started off the piano's, and the furthest that it moved away from where it started."""
    heard = sorted((note for note in notes if note.key_cents is not None), key=lambda note: note.onset_s or 0)
    if not heard:
        return
    key = np.array([note.key_cents for note in heard], float)
    drift = _drift(heard, key) if len(heard) >= _FEWEST_FOR_TREND else None
    lean = first_key(key.tolist())
    if abs(round(lean)) > IN_TUNE_CENTS:
        side = "flat" if lean < 0 else "sharp"
        text = f"the {'key started' if drift else 'whole key lay'} {abs(lean):.0f} cents {side}"
        yield _fault("key flat" if lean < 0 else "key sharp", heard[0], lean, text, heard[0 if drift else -1])
    if drift:
        yield drift


def _drift(heard: Sequence[NoteResult], key: Frames) -> Fault | None:
    # Coming back to the written pitch is no fault.
    sunk, risen = (np.maximum.accumulate(each) - each for each in (key, -key))
    away = key if abs(key[0]) < _AWAY_CENTS or np.abs(key[-1]) < _AWAY_CENTS else key - key[0]
    moves = np.where(np.abs(away) > _AWAY_CENTS, np.where(away < 0, sunk, risen), 0)
    last = int(moves.argmax())
    way, moved = np.sign(away[last]), float(moves[last])
    first = int((way * key[: last + 1]).argmin())
    scatter = median(abs(_against_key(note)) for note in heard)
    if moved < max(_DRIFT_CENTS, _DRIFT_SURE * scatter / len(heard) ** 0.5):
        return None
    share = way * (key[first : last + 1] - key[first]) / moved
    start, end = first + np.flatnonzero(share < 0.15)[-1], first + np.flatnonzero(share > 0.85)[0]
    kind: Kind = "key sank" if way < 0 else "key rose"
    return _fault(kind, heard[start], way * moved, f"the {kind} {moved:.0f} cents", heard[end])


def _against_key(note: NoteResult) -> float:
    """Against the singer's own, also where the note is judged by an accompaniment."""
    return (note.cents or 0) + (note.target_cents or 0) - (note.key_cents or 0)


def _fault(kind: Kind, note: NoteResult, amount: float, text: str, last: NoteResult | None = None) -> Fault:
    last = last or note
    return Fault(
        kind,
        note.part,
        note.bar,
        last.bar,
        note.number,
        last.number,
        last.part,
        round(float(amount), 2),
        text,
    )


def _called(note: NoteResult) -> str:
    return f"{note.name} on “{note.word}”" if note.word else note.name


def _pitch(note: NoteResult, key_is_named: bool) -> Iterator[Fault]:
    """A note that only went along with the key is no fault of its own."""
    cents = note.cents
    if (
        cents is None
        or note.length_s < QUICK_S
        or (key_is_named and abs(_against_key(note)) <= IN_TUNE_CENTS)
    ):
        return
    if note.is_wrong:
        yield _fault("wrong note", note, cents, f"{note.sung_name} for {_called(note)}")
    elif note.length_s >= _SHORTEST_TUNED_S and abs(round(cents)) > IN_TUNE_CENTS * max(
        _SURE_S / note.length_s, 1
    ):
        side: Kind = "flat" if cents < 0 else "sharp"
        yield _fault(side, note, cents, f"{_called(note)} {abs(cents):.0f} cents {side}")


def _leaps(notes: Sequence[NoteResult], off_pitch: set[int]) -> Iterator[Fault]:
    for before, note in pairwise(notes):
        size = abs(note.interval or 0)
        if note.number in off_pitch and size >= _LEAP_SEMITONES and before.cents is not None:
            way = np.sign(note.interval or 0)
            wide_cents = way * ((note.cents or 0) - before.cents)
            if abs(wide_cents) > _LEAP_CENTS:
                leap = f"the {_INTERVALS.get(size, 'leap')} {'up' if way > 0 else 'down'} to {_called(note)}"
                yield _fault(
                    "leap", note, wide_cents, f"{leap} {'overshot' if wide_cents > 0 else 'fell short'}"
                )


def _left_out(notes: Sequence[NoteResult], targets: Sequence[Target]) -> Iterator[Fault]:
    """One quick note may only have been lost in a consonant."""
    for is_unheard, members in groupby(notes, lambda note: note.cents is None):
        run = list(members)
        if is_unheard and sum(targets[note.number - 1].note.duration_s for note in run) >= _SURE_S:
            text = f"{len(run)} notes not heard" if run[1:] else f"{_called(run[0])} not heard"
            yield _fault("left out", run[0], len(run), text, run[-1])


def _entries(notes: Sequence[NoteResult], targets: Sequence[Target], in_time: bool) -> Iterator[Fault]:
    """A note after a rest or a breath. At the singer's own pace, only a slip beyond their usual freedom."""
    usual_s = median([abs(n.late_s) for n in notes if n.late_s is not None] or [0.0])
    allowed_s = _OFF_TIME_S if in_time else max(_OFF_PACE_S, _OFF_TIME_SPREADS * usual_s)
    for before, note in zip([None, *notes], notes, strict=False):
        if note.late_s is None or note.onset_s is None:
            continue
        rest_s = gap_s = _REST_S + _BREATH_S
        if before and before.offset_s is not None:
            rest_s = targets[note.number - 1].note.onset_s - targets[before.number - 1].note.offset_s
            gap_s = note.onset_s - before.offset_s
        is_entry = rest_s >= _REST_S or gap_s >= max(_BREATH_S, 0.7 * note.late_s)
        is_counted = in_time or rest_s < _LONGEST_COUNTED_REST_S
        if not (is_entry and is_counted and abs(note.late_s) > allowed_s):
            continue
        if note.late_s > LONGEST_ENTRY_S:
            yield _fault("stopped", note, note.late_s, f"{note.late_s:.1f} s lost before {_called(note)}")
        else:
            side: Kind = "late" if note.late_s > 0 else "early"
            yield _fault(side, note, note.late_s, f"{_called(note)} {1000 * abs(note.late_s):.0f} ms {side}")


def _off_the_beat(notes: Sequence[NoteResult]) -> Iterator[Fault]:
    lates_s = [note.late_s for note in notes if note.late_s is not None]
    if len(lates_s) >= _FEWEST_FOR_TREND and abs(late_s := median(lates_s)) > _OFF_TIME_S:
        text = f"{1000 * abs(late_s):.0f} ms {'behind' if late_s > 0 else 'ahead of'} the beat throughout"
        yield _fault("behind" if late_s > 0 else "ahead", notes[0], late_s, text, notes[-1])


def _cut_short(notes: Sequence[NoteResult]) -> Iterator[Fault]:
    """Counted from when the note was due, since a late entry is its own fault."""
    for note in notes:
        if note.cents is not None and note.due_length_s:
            held_s = note.length_s + min(max(note.late_s or 0, 0), _SHORT_S)
            if held_s < min(_SHORT_SHARE * note.due_length_s, note.due_length_s - _SHORT_S):
                text = f"{_called(note)} held {note.length_s:.1f} s of {note.due_length_s:.1f}"
                yield _fault("cut short", note, note.due_length_s - note.length_s, text)
