"""Each note of a part as it was sung: its pitch, the key around it, and its timing."""

from collections.abc import Sequence

import msgspec
import numpy as np

from intona.apps.practice.feedback import NoteFeedback, judge_note
from intona.apps.practice.piece.excerpt import Excerpt, Target
from intona.apps.practice.piece.placing import Span
from intona.model.names import fifths_name, spell
from intona.model.note import HELD
from intona.model.units import Frames

LONGEST_ENTRY_S = 1.2
"""Later than this, the singer has stopped, or skipped a rest."""

QUICK_S = 0.15

_SHORT_S = 0.5
_NEAREST_FRAMES = 3
_DROPOUT_S = 0.25
_FEWEST_KEY_NOTES = 12  # on each side of a note
_MOST_KEY_NOTES = 48
_KEY_NOTES_PER_CENT = 1.5  # of the usual difference between neighbours
_KEY_OUTLIER_CENTS = 75.0
_SURE_PITCH_S = 0.4
_TEMPO_NOTES = 8
_BEAT_NOTES = 4
_OFF_PACE_S, _OFF_PACE_SHARE = 0.12, 0.1


class PieceNote(NoteFeedback, frozen=True, kw_only=True):
    """`cents` and `verdict` are against the written pitch, wherever the key had drifted."""

    part: str
    number: int  # in the part's chosen bars, from 1
    bar: int  # as printed
    bar_index: int  # among the bars as they are sung, repeats and all, from 0
    word: str
    fifths: int | None = None  # its spelling, on the line of fifths
    key_cents: float | None = None  # where the key stood, by the notes around it
    late_s: float | None = None  # after the accompaniment, or after the pace of the notes before it
    due_length_s: float | None = None  # its written length, at the tempo that was sung

    @property
    def name(self) -> str:
        if self.fifths is None:
            return super().name
        return f"{fifths_name(self.fifths)}{spell(self.key, self.fifths).octave}"

    @property
    def length_s(self) -> float:
        return (self.offset_s or 0) - (self.onset_s or 0)


def unheard(excerpt: Excerpt, part: int, targets: Sequence[Target]) -> list[PieceNote]:
    """What is asked of each note, before any is sung."""
    name, tonic = excerpt.written.part_names()[part], excerpt.key.tonic
    return [
        PieceNote(
            phrase=phrase,
            key=note.key,
            degree=(note.key - tonic) % 12,
            interval=note.key - before.note.key if before and before.phrase == phrase else None,
            part=name,
            number=number,
            bar=excerpt.bars[bar].number,
            bar_index=bar,
            word=note.syllable.replace(HELD, "").strip(),
            fifths=note.fifths,
        )
        for number, (before, (note, bar, phrase)) in enumerate(
            zip([None, *targets], targets, strict=False), 1
        )
    ]


def measure(asked: PieceNote, span: Span, times_s: Frames, midi: Frames) -> PieceNote:
    """From the voiced frames of its span, up to the first long gap."""
    pieces = np.split(np.arange(len(midi)), np.flatnonzero(np.diff(times_s) > _DROPOUT_S) + 1)
    frames = max(pieces[:2], key=len)
    if not len(frames):
        return asked
    judged = judge_note(asked, times_s[frames], midi[frames], span.onset_s)
    cents = judged.cents or 0.0
    if judged.length_s < _SHORT_S and not judged.vibrato_hz:
        # A scoop may take half of it, and its steadiest half may be the turn of a vibrato.
        sung = 100 * (midi[frames] - judged.key)
        halves = _windows(sung, len(sung) // 2)
        steadiest, later = halves[halves.std(axis=1).argmin()], sung[len(sung) // 3 :]
        cents = float(np.median([cents, np.median(steadiest), np.median(later)]))
    return msgspec.structs.replace(judged, onset_s=round(float(times_s[0]), 2), cents=round(cents, 1))


def at_its_nearest(note: PieceNote, midi: Frames) -> PieceNote:
    """A quick note never settles, so it is taken where `midi`, with the slides in and out, came nearest."""
    if note.cents is None or note.length_s >= QUICK_S:
        return note
    held = np.median(_windows(100 * (midi - note.key), _NEAREST_FRAMES), axis=1)
    cents = min(note.cents, *held, key=lambda cents: abs(cents - (note.key_cents or 0)))
    return msgspec.structs.replace(note, cents=round(float(cents), 1))


def _windows(cents: Frames, frames: int) -> Frames:
    return np.lib.stride_tricks.sliding_window_view(cents, min(max(frames, 1), len(cents)))


def with_key(notes: Sequence[PieceNote]) -> list[PieceNote]:
    """The key at each note: a line through its neighbours in time, which a stray note does not move.

    The more the notes scatter, the more of them it takes.
    """
    heard = sorted(
        (index for index, n in enumerate(notes) if n.cents is not None), key=lambda i: notes[i].onset_s or 0
    )
    cents = np.array([notes[index].cents for index in heard], float)
    sureness = np.minimum([notes[index].length_s for index in heard], _SURE_PITCH_S) / _SURE_PITCH_S
    scatter = np.median(np.abs(np.diff(cents))) if len(cents) > 1 else 0
    fewest = _FEWEST_KEY_NOTES * len({note.part for note in notes}) ** 0.5
    reach = round(np.clip(_KEY_NOTES_PER_CENT * scatter, fewest, _MOST_KEY_NOTES))
    notes = list(notes)
    for place, index in enumerate(heard):
        near = np.arange(max(place - reach, 0), min(place + reach + 1, len(heard)))
        key_cents = _line_at_zero((near - place) / (reach + 1), cents[near], sureness[near])
        notes[index] = msgspec.structs.replace(notes[index], key_cents=round(key_cents, 1))
    return notes


def with_timing(
    notes: Sequence[PieceNote], spans: Sequence[Span], targets: Sequence[Target]
) -> list[PieceNote]:
    """`notes` has one for each of `spans`."""
    timed = list(notes)
    breaks = [index for index in range(1, len(spans)) if _is_break(spans[index - 1], spans[index], targets)]
    for run in np.split(np.arange(len(spans)), breaks):
        sung_s = np.array([spans[index].onset_s for index in run])
        written_s = np.array([targets[spans[index].note].note.onset_s for index in run])
        for place, index in enumerate(run):
            span = spans[index]
            if span.due_s is None:
                stretch = _stretch(sung_s, written_s, place)
                late_s = _late_s(sung_s - stretch * written_s, place) if len(run) >= _BEAT_NOTES else None
            else:
                stretch, late_s = 1.0, span.onset_s - span.due_s
            length_s = round(stretch * targets[span.note].note.duration_s, 2)
            timed[index] = msgspec.structs.replace(
                notes[index],
                late_s=None if late_s is None else round(late_s, 2),
                due_length_s=None if late_s is None else length_s,
            )
    return timed


def _is_break(before: Span, span: Span, targets: Sequence[Target]) -> bool:
    """A jump, or more left out than a quick note."""
    left_out_s = sum(target.note.duration_s for target in targets[before.note + 1 : span.note])
    return span.run != before.run or left_out_s > 2 * QUICK_S


def _line_at_zero(places: Frames, cents: Frames, sureness: Frames) -> float:
    """Robust local regression, as in Cleveland's LOWESS. `places` lie between -1 and 1."""
    nearness = sureness * (1 - places**2) + 1e-6
    level, slope = float(np.median(cents)), 0.0
    for _ in range(5):
        residuals = (cents - level - slope * places) / _KEY_OUTLIER_CENTS
        weights = nearness * np.maximum(1 - residuals**2, 0.01) ** 2
        middle, mean = np.average(places, weights=weights), np.average(cents, weights=weights)
        # A few notes make no slope.
        spread = weights @ (places - middle) ** 2 + 0.05
        slope = float(weights @ ((places - middle) * (cents - mean)) / spread)
        level = float(mean - slope * middle)
    return level


def _stretch(sung_s: Frames, written_s: Frames, place: int) -> float:
    """Sung seconds to a written one, around a note but not across it, and without the pauses."""
    near = np.arange(max(place - _TEMPO_NOTES, 0), min(place + _TEMPO_NOTES, len(sung_s) - 1))
    sung, written = sung_s[near + 1] - sung_s[near], written_s[near + 1] - written_s[near]
    if not written.sum() > 0:
        return 1.0
    usual = np.median(sung[written > 0] / written[written > 0])
    is_even = np.abs(sung - usual * written) < _OFF_PACE_S + _OFF_PACE_SHARE * usual * written
    is_even &= (near != place - 1) & (near != place)
    return float(sung[is_even].sum() / written[is_even].sum()) if written[is_even].any() else float(usual)


def _late_s(lags_s: Frames, place: int) -> float:
    """By the notes before it, or for the first by those after. `lags_s` are behind any steady clock."""
    others_s = lags_s[max(place - _BEAT_NOTES, 0) : place][::-1] if place else lags_s[1 : 1 + _BEAT_NOTES]
    lates_s = lags_s[place] - others_s
    # Time that was lost a note or two away is not this note's.
    lates_s = lates_s[np.abs(lates_s - lates_s[0]) < LONGEST_ENTRY_S]
    return min(float(np.median(lates_s)), float(lates_s[0]), key=abs)
