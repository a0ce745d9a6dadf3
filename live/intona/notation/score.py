"""From sung notes to written ones: keys, a key signature, a tempo and bars."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from intona.analysis.notes.key import estimate_key
from intona.analysis.notes.labelling import ScaleLock
from intona.config.tuning import TuningConfig
from intona.model.events import Note
from intona.model.metre import (
    BEAT_LEVEL,
    MAX_BPM,
    MIN_BPM,
    QUARTER,
    Metre,
    can_follow,
    check_bpm,
    parse_metre,
)
from intona.model.note import PartNote
from intona.model.scales import Key, locked_pitch_classes, requested_key
from intona.notation.hindsight import keys_in_hindsight
from intona.notation.rhythm import Onsets, Rhythm, find_rhythm

_PLAIN_BPM = 100.0
_CHORD_S = 0.16
_GRACE_CHANCE = 0.01
_CHORD_CHANCE = 0.2
_LONGEST_RELEASE_S = 0.25
_BREATH_S = 0.08
_RELEASE_SPREAD_S = 0.13
_REST_COST = 1.5
_OFF_BEAT_REST_COST = 1.2


class WrittenNote(NamedTuple):
    """In ticks from the first bar line. A grace note ends where it starts. `sung.key` is the key to write."""

    start: int
    end: int
    sung: Note


@dataclass(frozen=True)
class Score:
    """`bpm` counts the metre's beats, which in 6/8 are dotted quarters."""

    key: Key
    metre: Metre
    bpm: float
    parts: dict[str, list[WrittenNote]]

    @property
    def quarters_per_minute(self) -> float:
        return self.bpm * self.metre.beat_ticks / QUARTER


def notate(
    parts: Mapping[str, Sequence[Note]],
    tuning: TuningConfig | None = None,
    bpm: float | None = None,
    time: str | None = None,
) -> Score:
    """`parts` go from the top down, and `tuning` is what they were transcribed with.

    The tempo and the time signature are estimated unless given.
    """
    tuning = tuning or TuningConfig()
    metre = None if time is None else parse_metre(time)
    bpm = None if bpm is None else check_bpm(bpm)
    key = requested_key(tuning)
    sung = sorted(
        (replace(note, part=name) for name in parts for note in parts[name]), key=lambda n: n.time_s
    )
    if not sung:
        return Score(key or Key(), metre or Metre(), bpm or _PLAIN_BPM, {name: [] for name in parts})
    notes = [replace(note, key=key) for note, key in zip(sung, written_keys(sung, tuning), strict=True)]

    onsets, onset_of_note = _group_onsets(notes, _GRACE_CHANCE if len(parts) == 1 else _CHORD_CHANCE)
    rhythm = find_rhythm(onsets, metre, bpm)
    placed = list(zip(notes, onset_of_note, strict=True))
    written = {name: _write([pair for pair in placed if pair[0].part == name], rhythm) for name in parts}
    lowest = next(part for part in reversed(written.values()) if part)
    key = key or estimate_key([(n.key, n.offset_s - n.time_s) for n in notes], lowest[-1].sung.key)
    return Score(key, rhythm.metre, bpm or _mean_bpm(onsets, rhythm), written)


def written_keys(notes: Sequence[Note], tuning: TuningConfig) -> list[int]:
    """The labeller's keys where a method or a scale was asked for; otherwise those of hindsight."""
    if tuning.method is not None:
        return [note.key for note in notes]
    keys = keys_in_hindsight([*map(PartNote.from_event, notes)], requested_key(tuning))
    lock = ScaleLock(locked_pitch_classes(tuning) if tuning.scale else None, 0.0)
    return [lock.push(key, note.midi) for key, note in zip(keys, notes, strict=True)]


def _group_onsets(notes: list[Note], together: float) -> tuple[Onsets, list[int]]:
    """Parts that enter at once make one onset. Also returns the index of each note's onset."""
    chords: list[dict[str, float]] = []
    silences_s, pitches, indices = [], [], []
    sounding_until_s = 0.0
    for note in notes:
        if not chords or note.part in chords[-1] or note.time_s - min(chords[-1].values()) > _CHORD_S:
            chords.append({})
            silences_s.append(max(note.time_s - sounding_until_s, 0.0))
            pitches.append(note.midi)
        chords[-1][note.part] = note.time_s
        indices.append(len(chords) - 1)
        sounding_until_s = max(sounding_until_s, note.offset_s)
    times_s = [sum(chord.values()) / len(chord) for chord in chords]
    return Onsets(np.array(times_s), np.array(silences_s), np.array(pitches), together), indices


def _write(placed: list[tuple[Note, int]], rhythm: Rhythm) -> list[WrittenNote]:
    """One part's notes, from each note and the index of its onset."""
    gaps_s = [after.time_s - note.offset_s for (note, _), (after, _) in pairwise(placed)]
    # A singer who detaches every note means no rests by it.
    release_s = min(float(np.median(gaps_s or [0.0])), _LONGEST_RELEASE_S) + _BREATH_S
    starts = [int(rhythm.ticks[index]) for _, index in placed]
    written = []
    for (note, index), start, following in zip(placed, starts, [*starts[1:], None], strict=False):
        tick_s = float(rhythm.tick_s[index])
        sung_end = start + (note.offset_s - note.time_s + release_s) / tick_s
        end = _choose_end(rhythm.metre, start, following, sung_end, _RELEASE_SPREAD_S / tick_s)
        written.append(WrittenNote(start, end, note))
    return written


def _choose_end(metre: Metre, start: int, following: int | None, sung_end: float, spread: float) -> int:
    """Hold the note until the next, unless the silence is worth a rest that is simple to read."""
    costs = {} if following is None else {following: 0.5 * (max(following - sung_end, 0) / spread) ** 2}
    limit = int(sung_end) + 2 * metre.beat_ticks + QUARTER if following is None else following
    eighth = QUARTER // 2
    first = max(start, int(min(sung_end, limit)) - 2 * metre.beat_ticks) // eighth * eighth + eighth
    for end in range(first, min(limit, int(sung_end) + 2 * metre.beat_ticks + QUARTER), eighth):
        if can_follow(start, end) and (following is None or can_follow(end, following)):
            level = metre.level(end)
            costs[end] = 0.5 * ((end - sung_end) / spread) ** 2 + _REST_COST + 0.15 * level
            costs[end] += _OFF_BEAT_REST_COST * (level > BEAT_LEVEL) * (1 + (end - start > metre.beat_ticks))
    return min(costs, key=costs.__getitem__)


def _mean_bpm(onsets: Onsets, rhythm: Rhythm) -> float:
    """The median over spans of a few notes, which passes over pauses and evens out single onsets."""
    span = min(4, len(rhythm.ticks) - 1)
    ticks = rhythm.ticks[span:] - rhythm.ticks[: len(rhythm.ticks) - span]
    times_s = onsets.times_s[span:] - onsets.times_s[: len(rhythm.ticks) - span]
    moved = (ticks > 0) & (times_s > 0)
    tick_s = np.median(times_s[moved] / ticks[moved]) if moved.any() else rhythm.tick_s[0]
    return float(np.clip(round(60 / (tick_s * rhythm.metre.beat_ticks)), MIN_BPM, MAX_BPM))
