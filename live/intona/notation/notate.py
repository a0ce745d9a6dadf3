"""From sung notes to written ones: keys, a key signature, a tempo and bars."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from intona.analysis.notes.key import estimate_key
from intona.analysis.notes.labelling import ScaleLock
from intona.config.tuning import TuningConfig
from intona.model.metre import (
    BEAT_LEVEL,
    MAX_BPM,
    MIN_BPM,
    QUARTER,
    SIXTEENTH,
    Metre,
    can_follow,
    is_triplet,
)
from intona.model.note import PartNote
from intona.model.piece import Part, Piece
from intona.model.scales import Key, locked_pitch_classes, requested_key
from intona.model.take import Take
from intona.model.timeline import ZERO, Timeline
from intona.notation.hindsight import keys_in_hindsight
from intona.notation.rhythm import Onsets, Rhythm, find_rhythm
from intona.notation.settings import NotationSettings

_PLAIN_BPM = 100.0
_CHORD_S = 0.16
_GRACE_CHANCE = 0.01
_CHORD_CHANCE = 0.2
_LONGEST_RELEASE_S = 0.25
_BREATH_S = 0.08
_RELEASE_SPREAD_S = 0.13
_REST_COST = 1.5
_OFF_BEAT_REST_COST = 1.2


@dataclass(frozen=True)
class Notation:
    """`piece` is as written. `sung` has the same tempo, metre and key, and each note at its own time."""

    piece: Piece
    sung: Piece

    @property
    def printed(self) -> Piece:
        """As written, at one steady tempo."""
        return replace(self.piece, timeline=replace(self.piece.timeline, tempos=self.sung.timeline.tempos))

    def summary(self) -> str:
        timeline = self.sung.timeline
        metre, key = timeline.metre_at(ZERO), timeline.key_at(ZERO) or Key()
        return f"{key.name}, {timeline.tempo_at(ZERO) / metre.beat_quarters:g} beats a minute, {metre.name}."


def notate(
    take: Take | Mapping[str, Sequence[PartNote]],
    settings: NotationSettings | None = None,
    tuning: TuningConfig | None = None,
) -> Notation:
    """Parts go from the top down, and `tuning` is what they were transcribed with."""
    parts = {name: part.notes for name, part in take.parts.items()} if isinstance(take, Take) else take
    settings, tuning = settings or NotationSettings(), tuning or TuningConfig()
    metre, bpm, key = settings.metre, settings.bpm, requested_key(tuning)
    sung = sorted(((name, note) for name in parts for note in parts[name]), key=lambda pair: pair[1].onset_s)
    if not sung:
        return _notation({name: [] for name in parts}, key or Key(), metre or Metre(), bpm or _PLAIN_BPM)
    keys = written_keys([note for _, note in sung], tuning)
    notes = [(name, note.with_key(key)) for (name, note), key in zip(sung, keys, strict=True)]

    onsets, onset_of_note = _group_onsets(notes, _GRACE_CHANCE if len(parts) == 1 else _CHORD_CHANCE)
    rhythm = find_rhythm(onsets, metre, bpm)
    placed = list(zip(notes, onset_of_note, strict=True))
    written = {name: _write([(n, i) for (part, n), i in placed if part == name], rhythm) for name in parts}
    lowest = next(part for part in reversed(written.values()) if part)
    key = key or estimate_key([(note.key, note.duration_s) for _, note in notes], lowest[-1].key)
    return _notation(written, key, rhythm.metre, bpm or _mean_bpm(onsets, rhythm))


def _notation(written: Mapping[str, Sequence[PartNote]], key: Key, metre: Metre, bpm: float) -> Notation:
    """From notes that count from a bar line. A piece counts from the start of its pickup."""
    spans = [(note.start or ZERO, note.end or ZERO) for notes in written.values() for note in notes]
    tick = int(min((start for start, _ in spans), default=0) * QUARTER)
    first = Fraction(tick - tick % (QUARTER if is_triplet(tick) else SIXTEENTH), QUARTER)
    if 2 * first < metre.bar_quarters or max(end for _, end in spans) <= metre.bar_quarters:
        first = ZERO
    tempo = float(bpm * metre.beat_quarters)
    steady = Timeline(((ZERO, tempo),), ((ZERO, metre),), ((ZERO, key),))
    piece = Piece(
        "",
        tuple(Part.sung(name, notes) for name, notes in written.items()),
        replace(steady, start_s=steady.seconds(first), pickup=-first % metre.bar_quarters),
    )
    return Notation(
        piece.map_notes(lambda n: replace(n, start=(n.start or ZERO) - first, end=(n.end or ZERO) - first)),
        replace(piece, timeline=steady).map_notes(lambda note: replace(note, start=None, end=None)),
    )


def written_keys(notes: Sequence[PartNote], tuning: TuningConfig) -> list[int]:
    """The labeller's keys where a method or a scale was asked for; otherwise those of hindsight."""
    if tuning.method is not None:
        return [note.key for note in notes]
    keys = keys_in_hindsight(notes, requested_key(tuning))
    lock = ScaleLock(locked_pitch_classes(tuning) if tuning.scale else None, 0.0)
    return [lock.push(key, note.midi) for key, note in zip(keys, notes, strict=True)]


def _group_onsets(notes: list[tuple[str, PartNote]], together: float) -> tuple[Onsets, list[int]]:
    """Parts that enter at once make one onset. Also returns the index of each note's onset."""
    chords: list[dict[str, float]] = []
    silences_s, pitches, indices = [], [], []
    sounding_until_s = 0.0
    for part, note in notes:
        if not chords or part in chords[-1] or note.onset_s - min(chords[-1].values()) > _CHORD_S:
            chords.append({})
            silences_s.append(max(note.onset_s - sounding_until_s, 0.0))
            pitches.append(note.midi)
        chords[-1][part] = note.onset_s
        indices.append(len(chords) - 1)
        sounding_until_s = max(sounding_until_s, note.offset_s)
    times_s = [sum(chord.values()) / len(chord) for chord in chords]
    return Onsets(np.array(times_s), np.array(silences_s), np.array(pitches), together), indices


def _write(placed: list[tuple[PartNote, int]], rhythm: Rhythm) -> list[PartNote]:
    """One part's notes, from each note and the index of its onset."""
    gaps_s = [after.onset_s - note.offset_s for (note, _), (after, _) in pairwise(placed)]
    # A singer who detaches every note means no rests by it.
    release_s = min(float(np.median(gaps_s or [0.0])), _LONGEST_RELEASE_S) + _BREATH_S
    starts = [int(rhythm.ticks[index]) for _, index in placed]
    written = []
    for (note, index), start, following in zip(placed, starts, [*starts[1:], None], strict=False):
        tick_s = float(rhythm.tick_s[index])
        sung_end = start + (note.offset_s - note.onset_s + release_s) / tick_s
        end = _choose_end(rhythm.metre, start, following, sung_end, _RELEASE_SPREAD_S / tick_s)
        written.append(replace(note, start=Fraction(start, QUARTER), end=Fraction(end, QUARTER)))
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
