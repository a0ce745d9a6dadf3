"""One step of the score follower's search, as a kernel. Costs are negative log odds.

A beam search over a semi-Markov model. Each hypothesis is in one note, and knows when it entered it, the
singer's tempo, their key, and how wide they sing their intervals. It may go on to the next note, leave a few
out, find a new key, step aside for a sound that is not in the score, or jump.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.dsp.kernel import kernel, subroutine
from intona.model.units import Frames

Beam = NDArray[Any]
"""Records of `HYPOTHESIS`, the best first."""

HYPOTHESIS = np.dtype(
    [
        ("cost", "f8"),
        ("note", "i8"),  # -1 before the first
        ("is_aside", "?"),
        ("is_new", "?"),  # it entered its note, or stepped aside, in this step
        ("visit", "i8"),  # in the follower's tree; -1 before the first
        ("onset_s", "f8"),
        ("beat_s", "f8"),  # the onset without its jitter
        ("stretch", "f8"),  # the logarithm of the singer's seconds to one of the score's
        ("timed_s", "f8"),  # how much singing that rests on
        # A written pitch p is expected at p + key + widening * (p - centre).
        ("key", "f8"),
        ("centre", "f8"),
        ("widening", "f8"),
        ("leverage", "f8"),  # how many squared semitones `widening` rests on
        ("keyed_notes", "f8"),  # and how many notes `key` does; with none, it follows the voice
        ("scatter", "f8"),  # how far the notes lie from what was expected
        ("error_sum", "f8"),
        ("error_weight", "f8"),
        ("ignored_onsets", "f8"),  # since it entered its note
    ],
    align=True,
)
KEY_SLOTS = 13
"""Ways into one note are kept apart by their key: twelve semitones, and one that is still being found."""

ASIDE_PITCH = 0.75  # of the cost of a wrong pitch
IGNORED_ONSET = 2.5
PAUSE_S = 0.3
IN_TIME_REACH_S = 1.0
LEFT_OUT = 5.0
NEW_KEY = 8.0

_BEAM = 200
_BEAM_COST = 30.0

_HALF_WRONG_SEMITONES = 1.0
_LOST_SEMITONES, _LOST_SHARE = 3.0, 0.35  # a beginner who is two semitones off is still on the way
_SURE_WEIGHT = 3.0  # of pitch evidence, at which a note counts half towards the key
_KEY_GAIN, _KEY_GAIN_PER_SCATTER = 0.15, 0.3
_KEY_STEP, _KEY_STEP_PER_SCATTER = 0.3, 1.5
_SCATTER_GAIN = 0.2
_LEAST_LEVERAGE, _MOST_LEVERAGE = 30.0, 300.0
_FIRST_KEY, _NEW_KEY_AFTER_BREATH = 1.5, 5.0
_REKEYED = 6  # of the best hypotheses

_UNHEARD_ONSET = 3.0
_QUICK_S = 0.4  # quicker notes than this run together, so their onsets are less surely heard
_MOST_SPLITS = 1.5
_SUNG_THROUGH = 3.0  # times the cost of an ignored onset: one who drones is moving on too
_IGNORED_BREATH = 4.0  # a note seldom goes on after a breath
_NO_BREATH = 9.0  # and a phrase of an exercise seldom starts without one

# Time from one onset to the next, as the logarithm of its ratio to what was expected.
_TIMING_SPREAD = 0.16
_TIMING_SLACK_S = 0.12
_TIMING_WEIGHT = 2.4
_ONSET_JITTER_S = 0.05  # this much of an onset's error says nothing of when the next is due
_PAUSE = 4.0
_TEMPO_MEMORY_S = 4.0
_WRITTEN_TEMPO_S = 0.5  # the written tempo counts for as much as this much singing
_IN_TIME_SPREAD_S = 0.2
_FREE_TIME = 3.0  # times the spread, in an exercise, where people take their time over each note

_MOST_LEFT_OUT = 3
_ORNAMENT_S = 0.1  # a shorter note is cheaper to leave out
_NO_TIME_LEFT = 1.0
_ASIDE = 2.8


class Step(NamedTuple):
    """A few frames of one sound, from `time_s`, after `silence_s`. `onset` is how surely a note starts."""

    time_s: float
    silence_s: float
    onset: float
    pitch_weight: float
    in_time: bool
    phrases_move: bool


def first_beam(note: int, written: float) -> Beam:
    """Before `note`, whose pitch is `written`, and in the written key."""
    beam = np.zeros(1, HYPOTHESIS)
    beam["note"], beam["is_aside"], beam["visit"], beam["centre"] = note - 1, True, -1, written
    beam["leverage"], beam["keyed_notes"], beam["scatter"] = _LEAST_LEVERAGE, 2, 0.3
    return beam


@kernel
def advance(
    beam: Beam,
    step: Step,
    midi: Frames,
    onsets_s: Frames,
    keys: Frames,
    starts_phrase: NDArray[np.bool_],
    jumps: Frames,
    slots: NDArray[np.int32],
) -> Beam:
    """`midi` is (frames, voices) and `keys` (notes, voices).

    `jumps` has a row for each place to try: its note, its cost, and whether the key is new. `slots` is
    scratch space, (notes, `KEY_SLOTS`), all 0.
    """
    staying = len(beam)
    moves = np.empty(staying * (2 + _MOST_LEFT_OUT + 1) + len(jumps) + 2, beam.dtype)
    count = staying
    for source in range(staying):
        old = beam[source]
        moves[source] = old
        moves[source].is_new = False
        breath = _IGNORED_BREATH * (step.silence_s > PAUSE_S)
        ignored = IGNORED_ONSET * step.onset
        droning = _SUNG_THROUGH if _is_sung_through(old, step, onsets_s) else 1.0
        moves[source].cost += ASIDE_PITCH * ignored if old.is_aside else droning * ignored + breath
        moves[source].ignored_onsets += step.onset
        left_out = 0.0
        for note in range(old.note + 1, min(old.note + 2 + _MOST_LEFT_OUT, len(keys))):
            if old.cost + left_out > beam[0].cost + _BEAM_COST:
                break
            tries_key = note == old.note + 1 and step.onset > 0 and (source < _REKEYED or old.visit < 0)
            for is_new_key in range(1 + tries_key):
                moves[count] = old
                move = moves[count]
                move.cost += left_out
                written_s = abs(onsets_s[note] - onsets_s[old.note])
                if note > old.note + 1 and not step.in_time:
                    # At their own pace, a singer may leave no time for what they leave out.
                    own_s = abs(onsets_s[old.note + 1] - onsets_s[old.note])
                    hurried = _timing(move, step, _slowness(move, step, own_s)) + _NO_TIME_LEFT
                    if hurried < _timing(move, step, _slowness(move, step, written_s)):
                        written_s = own_s
                        move.cost += _NO_TIME_LEFT
                _keep_time(move, step, written_s)
                moves_freely = step.phrases_move and starts_phrase[note]
                if moves_freely and old.visit >= 0 and step.silence_s < PAUSE_S:
                    move.cost += _NO_BREATH
                if is_new_key:
                    after_breath = _NEW_KEY_AFTER_BREATH if step.silence_s > PAUSE_S else NEW_KEY
                    move.cost += _FIRST_KEY if old.visit < 0 or moves_freely else after_breath
                count = _enter(moves, count, note, is_new_key == 1, step, midi, onsets_s, keys, slots)
            length_s = onsets_s[note + 1] - onsets_s[note] if note + 1 < len(keys) else _ORNAMENT_S
            left_out += LEFT_OUT * min(length_s / _ORNAMENT_S, 1.0)
    for row in range(len(jumps)):
        moves[count] = beam[0]
        moves[count].cost += jumps[row, 1]
        moves[count].beat_s = step.time_s
        count = _enter(moves, count, int(jumps[row, 0]), jumps[row, 2] > 0, step, midi, onsets_s, keys, slots)
    for index in range(staying, count):
        slots[moves[index].note] = 0
    for source in range(staying if step.onset else 0):
        if not beam[source].is_aside:
            moves[count] = beam[source]
            moves[count].cost += _ASIDE
            moves[count].is_aside = moves[count].is_new = True
            count += 1
            break

    outlook = np.empty(count)
    for index in range(count):
        move = moves[index]
        _hear(move, step, midi, keys)
        outlook[index] = move.cost
        if not (move.is_aside or move.is_new) and move.note + 1 < len(keys):
            # What it will have to pay for having stayed so long.
            slowness = _slowness(move, step, onsets_s[move.note + 1] - onsets_s[move.note])
            outlook[index] += min(_timing(move, step, slowness), _PAUSE) if slowness > 0 else 0.0
    order = np.argsort(outlook)
    kept = 1
    while kept < min(count, _BEAM) and outlook[order[kept]] < outlook[order[0]] + _BEAM_COST:
        kept += 1
    best = np.empty(kept, beam.dtype)
    for index in range(kept):
        best[index] = moves[order[index]]
    return best


@subroutine
def _is_sung_through(move: Any, step: Step, onsets_s: Frames) -> bool:
    """Whether onsets keep coming after the note should have ended."""
    if move.ignored_onsets <= _MOST_SPLITS:
        return False
    is_last = move.note + 1 == len(onsets_s)
    return is_last or _slowness(move, step, onsets_s[move.note + 1] - onsets_s[move.note]) > 0


@subroutine
def _keep_time(move: Any, step: Step, written_s: float) -> None:
    """Pay for the time since the last onset, and learn the tempo from it."""
    slowness = _slowness(move, step, written_s)
    late_s = step.time_s - move.beat_s - written_s * math.exp(move.stretch)
    move.beat_s = step.time_s
    if move.visit < 0:
        return
    timing = _timing(move, step, slowness)
    if slowness > 0 and (move.is_aside or step.silence_s > PAUSE_S):
        move.cost += min(timing, _PAUSE)
        return
    move.cost += timing
    move.beat_s -= _clip(late_s / 2, _ONSET_JITTER_S)
    if not step.in_time:
        timed_s = min(written_s, 1.0)
        move.timed_s = min(move.timed_s + timed_s, _TEMPO_MEMORY_S)
        move.stretch += _clip(slowness, 0.7) * timed_s / (move.timed_s + _WRITTEN_TEMPO_S)


@subroutine
def _enter(
    moves: Beam,
    count: int,
    note: int,
    is_new_key: bool,
    step: Step,
    midi: Frames,
    onsets_s: Frames,
    keys: Frames,
    slots: NDArray[np.int32],
) -> int:
    """Put `moves[count]` into `note`, and keep it if it is the best way there. Returns the new count."""
    move = moves[count]
    if step.in_time:
        late_s = step.time_s - onsets_s[note]
        if abs(late_s) > IN_TIME_REACH_S:
            return count
        move.cost += _TIMING_WEIGHT * math.log1p((late_s / _IN_TIME_SPREAD_S) ** 2)
    lead_s = onsets_s[note] - onsets_s[note - 1] if note else _QUICK_S
    move.cost += _UNHEARD_ONSET * (1 - step.onset) * min(lead_s / _QUICK_S, 1.0)
    if move.error_weight:
        _learn_key(move, keys)
    move.note, move.onset_s, move.is_aside, move.is_new = note, step.time_s, False, True
    move.error_sum = move.error_weight = move.ignored_onsets = 0.0
    if is_new_key:
        _guess_key(move, midi, keys)
    slot = KEY_SLOTS - 1 if is_new_key else math.floor(move.key + 0.5) % 12
    rival = slots[note, slot]
    if not rival:
        slots[note, slot] = count
        return count + 1
    if move.cost < moves[rival].cost:
        moves[rival] = move
    return count


@subroutine
def _learn_key(move: Any, keys: Frames) -> None:
    """From the note that ends. The more a singer scatters, the more each note moves their key."""
    if move.keyed_notes:
        error = move.error_sum / move.error_weight
        sureness = move.error_weight / (move.error_weight + _SURE_WEIGHT)
        believed = sureness * _clip(error, _KEY_STEP + _KEY_STEP_PER_SCATTER * move.scatter)
        gain = max(1 / (move.keyed_notes + 1), _KEY_GAIN + _KEY_GAIN_PER_SCATTER * move.scatter)
        height = keys[move.note, 0] - move.centre if keys.shape[1] == 1 else 0.0
        move.key += gain * (believed + move.widening * height)
        move.centre += gain * height
        move.leverage = min(move.leverage + height**2, _MOST_LEVERAGE)
        move.widening = min(max(move.widening + believed * height / move.leverage, -0.8), 0.6)
        move.scatter += _SCATTER_GAIN * sureness * (min(abs(error), 1.5) - move.scatter)
    move.keyed_notes += 1


@subroutine
def _guess_key(move: Any, midi: Frames, keys: Frames) -> None:
    """The one in which the highest pitch that is heard is a note of the chord, and the others fit best."""
    highest, least, best = 0.0, math.inf, 0.0
    for pitch in midi[-1]:
        highest = max(highest, pitch)
    move.centre, move.keyed_notes = keys[move.note, 0], 0
    for key in keys[move.note]:
        move.key = _fold(highest - key)
        wrongness = _compare(move, midi, keys)[0]
        if wrongness < least:
            least, best = wrongness, move.key
    move.key = best


@subroutine
def _hear(move: Any, step: Step, midi: Frames, keys: Frames) -> None:
    if move.is_aside:
        move.cost += step.pitch_weight * ASIDE_PITCH
        return
    wrongness, error = _compare(move, midi, keys)
    move.cost += step.pitch_weight * wrongness
    move.error_sum += step.pitch_weight * error
    move.error_weight += step.pitch_weight
    if not move.keyed_notes:
        move.key += error * step.pitch_weight / move.error_weight


@subroutine
def _compare(move: Any, midi: Frames, keys: Frames) -> tuple[float, float]:
    """Of the pitches heard against the nearest that is expected: their wrongness, to 1, and mean error."""
    voices = keys.shape[1]
    wrongness = errors = count = 0.0
    for frame in range(midi.shape[0]):
        for voice in range(midi.shape[1]):
            if not midi[frame, voice]:
                continue
            error = math.inf
            for place in range(voices):
                key = keys[move.note, place]
                distance = _fold(midi[frame, voice] - key - move.key - move.widening * (key - move.centre))
                error = distance if abs(distance) < abs(error) else error
            # In a chord, any pitch is near some note.
            square = error**2 * voices
            wrongness += (1 - _LOST_SHARE) * square / (square + _HALF_WRONG_SEMITONES**2)
            wrongness += _LOST_SHARE * square / (square + _LOST_SEMITONES**2 / voices**2)
            errors += error if voices == 1 else _clip(error, 0.5)
            count += 1
    return wrongness / count, errors / count


@subroutine
def _slowness(move: Any, step: Step, written_s: float) -> float:
    taken_s = max(step.time_s - move.beat_s, 0.0)
    return math.log((taken_s + _TIMING_SLACK_S) / (written_s * math.exp(move.stretch) + _TIMING_SLACK_S))


@subroutine
def _timing(move: Any, step: Step, slowness: float) -> float:
    """Heavy tails allow a fermata or a hurried note.

    Less is asked while the tempo is unknown, and in time, where each onset is also held to its beat.
    """
    spread = _TIMING_SPREAD * (2 if step.in_time else 1 + 1 / (1 + 2 * move.timed_s))
    spread *= _FREE_TIME if step.phrases_move else 1
    return _TIMING_WEIGHT * math.log1p((slowness / spread) ** 2)


@subroutine
def _fold(semitones: float) -> float:
    return semitones - 12 * math.floor(semitones / 12 + 0.5)


@subroutine
def _clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
