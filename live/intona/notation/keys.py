"""The key of each written note, and the key that they are in."""

from collections.abc import Callable, Sequence
from statistics import median

from intona.analysis.notes.key import estimate_key, key_fits
from intona.analysis.notes.labelling import ScaleLock
from intona.config.tuning import TuningConfig
from intona.model.errors import warn
from intona.model.note import PartNote
from intona.model.scales import Key, locked_pitch_classes, requested_key
from intona.notation.hindsight import OPENING_NOTES, keys_in_hindsight

_CLOSE_KEY = 1.0
_SHARPS_PER_SEMITONE = 10.0
"""A singer 25 cents from a key of six flats gets one sharp, and one 45 cents from four gets three."""
_REACH_OF_GIVEN_KEY = 0.9
_CLEARLY_OUTSIDE = 0.15
"""Of the notes: so many more lie outside a key than would after transposing."""
_LOWERED, _RAISED = (3, 8, 10), (1, 6)
"""The semitones above do that are outside the scale."""


def written_keys(notes: Sequence[PartNote], tuning: TuningConfig) -> list[int]:
    """The labeller's keys where a method was asked for; otherwise those of hindsight."""
    if tuning.method is None and notes:
        given = requested_key(tuning)
        keys = keys_in_hindsight(notes, given)
        shift = _shift_to_simpler_key(notes, keys, given) if given or not tuning.scale else 0
        notes = [note.with_key(min(max(key + shift, 0), 127)) for note, key in zip(notes, keys, strict=True)]
    return [note.key for note in map(scale_lock(tuning), notes)]


def scale_lock(tuning: TuningConfig) -> Callable[[PartNote], PartNote]:
    """`--scale` moves a note that is outside it to the nearest inside. `--key` moves none."""
    lock = ScaleLock(locked_pitch_classes(tuning) if tuning.scale else None, 0.0)
    return lambda note: note.with_key(lock.push(note.key, note.midi))


def likely_keys(parts: Sequence[Sequence[PartNote]], tuning: TuningConfig) -> list[Key]:
    """The one that was asked for; or the likeliest, and the next if it is close. Needs a note."""
    notes = sorted((note for notes in parts for note in notes), key=lambda note: note.onset_s)
    if given := requested_key(tuning):
        return [given]
    lowest = next(notes for notes in reversed(parts) if notes)
    fits = key_fits([(note.key, note.duration_s) for note in notes], lowest[-1].key)
    best, second = sorted(fits, key=fits.__getitem__, reverse=True)[:2]
    keys = [best, second] if fits[best] - fits[second] < _CLOSE_KEY else [best]
    return [_easier_spelling(key, notes) for key in keys]


def _shift_to_simpler_key(notes: Sequence[PartNote], keys: Sequence[int], given: Key | None) -> int:
    """For a singer who began between two keys, or drifted there: to the given one, or the easier to read."""
    offsets = [note.midi - key for note, key in zip(notes, keys, strict=True)]
    sat = median(offsets[:OPENING_NOTES]), median(offsets)
    distances = {shift: min(abs(offset - shift) for offset in sat) for shift in (0, -1, 1)}
    if given:
        near = (shift for shift in distances if distances[shift] < _REACH_OF_GIVEN_KEY)
        return min(near, key=lambda shift: _share_outside(keys, shift, given), default=0)
    key = estimate_key([(key, note.duration_s) for note, key in zip(notes, keys, strict=True)])
    return min(distances, key=lambda s: _SHARPS_PER_SEMITONE * distances[s] + abs(key.transposed(s).sharps))


def _easier_spelling(key: Key, notes: Sequence[PartNote]) -> Key:
    """Six flats become six sharps where the tune lowers notes, which would be F♭s and double flats."""
    if key.sharps != -6 or key.has_minor_signature:
        return key
    degrees = [(note.key - key.tonic) % 12 for note in notes]
    lowered, raised = (sum(degree in which for degree in degrees) for which in (_LOWERED, _RAISED))
    return Key.of_signature(6) if lowered > raised else key


def warn_of_another_key(keys: Sequence[int], given: Key) -> None:
    shift = min(range(-6, 6), key=lambda shift: (_share_outside(keys, shift, given), abs(shift)))
    if _share_outside(keys, 0, given) > _share_outside(keys, shift, given) + _CLEARLY_OUTSIDE:
        warn(
            f"these notes lie in {given.transposed(-shift).name}, and --key moves none. "
            f"To have them in {given.name}, give --transpose {shift} in its place."
        )


def _share_outside(keys: Sequence[int], shift: int, key: Key) -> float:
    inside = key.pitch_classes | Key.of_signature(key.sharps).pitch_classes
    return sum((each + shift) % 12 not in inside for each in keys) / len(keys)
