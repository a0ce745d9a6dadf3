"""The beam search that puts onsets on the grid while it follows the tempo.

A hypothesis is a model (a metre in a style), a kind of timing, a place in the bar and a tempo filter. An
onset costs what its step costs under the prior, plus how far it lies from where the filter expects it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.dsp.kernel import kernel
from intona.notation import tempo_filter
from intona.notation.tempo_filter import ON_TIME, PAUSE, Clock, Timing

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

HISTORY = 48
"""How many earlier notes a repeat is looked for in."""
TEMPO_BINS, TEMPO_BIN_WIDTH = 15, 0.15
PASSED_OVER = PAUSE + 1

# The columns of a hypothesis: its cost and its `Clock`, and its whole numbers.
COST, TIME_S, TICK_S, TIME_VARIANCE, COVARIANCE, TICK_VARIANCE, HOME_TICK_S = range(7)
MODEL, TIMING, TICK, LENGTH, KIND, NODE = range(6)
# The columns of a node, which is a placed onset.
PARENT, ONSET, NODE_TICK, NODE_KIND, PHASE = range(5)

_WIDTH = 15.0
_SLOTS = 1 << 15
_MERGED_TEMPI = 0.02
_SILENT_BAR_COST = 0.7
_DOWNBEAT_SPREAD_S = 0.06
_BEST_ACCENT, _MOST_TIMING_COST = 0.5, 8.0
_ON_TIME_VARIANCES = 2.5
"""An error this small needs no other explanation."""
_RELEASE_SPREAD_S = 0.09


class Models(NamedTuple):
    """The prior's tables, padded to the longest bar. The first axis is the model."""

    bars: Integers
    beats: Integers
    longest_steps: Integers
    styles: Integers
    levels: Integers  # (model, place)
    step_odds: Floats  # (model, place, step)
    context_odds: Floats  # (model, length before, tempo bin, length)
    normalisers: Floats  # (model, place, length before, tempo bin)
    repeat_odds: Floats  # (model, bars back, same step before, same interval, same pitch)
    length_classes: Integers  # (step,)
    lowest_tick_s: float


class Evidence(NamedTuple):
    """One entry for each onset. At `downbeat_onset`, a bar line is looked for at `downbeat_s`."""

    times_s: Floats
    releases_s: Floats  # when the sound before it ended, and one more for the last sound
    release_weights: Floats  # 0 unless a rest lies between
    breaths: Floats  # from 0 to 1: whether there was time to breathe before it
    may_pause: NDArray[np.bool_]
    pitches: Floats
    intervals: Floats
    pass_costs: Floats
    accent_costs: Floats  # (onset, style, level)
    parts: int
    downbeat_onset: int = -1
    downbeat_s: float = 0.0


@kernel
def search(
    models: Models,
    timings: tuple[Timing, ...],
    evidence: Evidence,
    floats: Floats,
    integers: Integers,
    sizes: Integers,
) -> tuple[Floats, Integers, NDArray[np.int32]]:
    """From the hypotheses for the first onset to those for the last, and all nodes.

    A hypothesis is a row of `floats` and of `integers`. `sizes` says how many are kept after each onset.
    """
    onsets = len(evidence.times_s)
    nodes = np.empty((len(floats) + sizes.sum(), 5), np.int32)
    used = first = int(np.intp(0))
    for row in range(len(floats)):
        used = _add_node(models, nodes, used, integers, row, first)

    new_floats, new_integers = np.empty((_SLOTS // 2, 7)), np.empty((_SLOTS // 2, 6), np.intp)
    slots = np.zeros((_SLOTS, 3), np.intp)
    width = _WIDTH
    for onset in range(1, onsets):
        children = _Children(new_floats, new_integers, slots, np.zeros(1, np.intp), np.full(1, np.inf))
        _extend(models, timings, evidence, onset, floats, integers, nodes, children, min(width + 2, _WIDTH))
        kept, width = _best_rows(children, sizes[onset])
        floats, integers = np.empty((len(kept), 7)), np.empty((len(kept), 6), np.intp)
        for row in range(len(kept)):
            for column in range(7):
                floats[row, column] = new_floats[kept[row], column]
            for column in range(6):
                integers[row, column] = new_integers[kept[row], column]
            if integers[row, KIND] != PASSED_OVER:
                used = _add_node(models, nodes, used, integers, row, onset)
    return floats, integers, nodes


class _Children(NamedTuple):
    """The next beam while it is built. `slots` is a hash table of (onset, state, row)."""

    floats: Floats
    integers: Integers
    slots: Integers
    rows: Integers
    best: Floats


@kernel
def _add_node(
    models: Models, nodes: NDArray[np.int32], used: int, integers: Integers, row: int, onset: int
) -> int:
    nodes[used, PARENT] = integers[row, NODE]
    nodes[used, ONSET] = onset
    nodes[used, NODE_TICK] = integers[row, TICK]
    nodes[used, NODE_KIND] = integers[row, KIND]
    nodes[used, PHASE] = integers[row, TICK] % models.beats[integers[row, MODEL]]
    integers[row, NODE] = used
    return used + 1


@kernel
def _best_rows(children: _Children, most: int) -> tuple[Integers, float]:
    """At most `most` rows, cheapest first to within a tenth, and how far behind the last is."""
    bins = int(10 * _WIDTH)
    starts = np.zeros(bins + 2, np.intp)
    behind = np.empty(children.rows[0], np.intp)
    for row in range(len(behind)):
        behind[row] = min(int(10 * (children.floats[row, COST] - children.best[0])), bins)
        starts[behind[row] + 1] += 1
    for index in range(bins):
        starts[index + 1] += starts[index]
    count = min(most, starts[bins])
    order = np.empty(len(behind), np.intp)
    for row in range(len(behind)):
        order[starts[behind[row]]] = row
        starts[behind[row]] += 1
    return order[:count], behind[order[count - 1]] / 10 if count == most else _WIDTH


@kernel
def _extend(
    models: Models,
    timings: tuple[Timing, ...],
    evidence: Evidence,
    onset: int,
    floats: Floats,
    integers: Integers,
    nodes: NDArray[np.int32],
    children: _Children,
    width: float,
) -> None:
    """Offer every hypothesis with every step that could reach the onset, and with the onset passed over."""
    onset_s, accent_costs, best = evidence.times_s[onset], evidence.accent_costs[onset], children.best
    has_downbeat = onset == evidence.downbeat_onset
    repeated = np.empty(HISTORY, np.intp), np.empty(HISTORY)
    for row in range(len(floats)):
        clock = Clock(
            floats[row, 1], floats[row, 2], floats[row, 3], floats[row, 4], floats[row, 5], floats[row, 6]
        )
        model, strictness, tick = integers[row, MODEL], integers[row, TIMING], integers[row, TICK]
        before, node = integers[row, LENGTH], integers[row, NODE]
        timing, bar, beat = timings[strictness], models.bars[model], models.beats[model]
        place, elapsed_s = tick % bar, onset_s - clock.time_s
        expected = max(elapsed_s / clock.tick_s, 0.0)
        on_time_variance = tempo_filter.predict(clock, timing, ON_TIME, expected)[1]
        tempo = min(
            max(int(math.log(clock.tick_s / models.lowest_tick_s) / TEMPO_BIN_WIDTH + 0.5), 0), TEMPO_BINS - 1
        )
        melody = evidence.pitches, evidence.intervals
        repeats, total_odds = _find_repeats(
            nodes, node, bar, models.repeat_odds[model], melody, onset, repeated
        )

        so_far = floats[row, COST] + tempo_filter.drift_cost(clock, timing, elapsed_s)
        if evidence.release_weights[onset]:
            released = place + (evidence.releases_s[onset] - clock.time_s) / clock.tick_s
            so_far += release_cost(released / beat, beat * clock.tick_s, evidence.release_weights[onset])
        for kind in range(PAUSE + evidence.may_pause[onset]):
            kind_cost = so_far - math.log(
                tempo_filter.kind_chance(timing, kind, evidence.breaths[onset]) + 1e-30
            )
            variance = tempo_filter.predict(clock, timing, kind, expected)[1]
            least = kind_cost + tempo_filter.timing_cost(0.0, variance, ON_TIME) - _BEST_ACCENT
            spare = min(best[0], so_far + width) + width - least
            reach = min(math.sqrt(2 * min(max(spare, 0.0), _MOST_TIMING_COST) * variance) / clock.tick_s, bar)
            for step in range(max(math.ceil(expected - reach), 1), int(expected + reach) + 1):
                excess = step - models.longest_steps[model]
                silent_bars = (excess + bar - 1) // bar if excess > 0 else 0
                odds = models.step_odds[model, place, step - silent_bars * bar]
                is_on_time = (elapsed_s - step * clock.tick_s) ** 2 < _ON_TIME_VARIANCES * on_time_variance
                if odds == 0 or (is_on_time and kind != ON_TIME):
                    continue
                end, length = (place + step) % bar, models.length_classes[step - silent_bars * bar]
                odds *= models.context_odds[model, before, tempo, length]
                odds /= models.normalisers[model, place, before, tempo]
                for index in range(repeats):
                    odds += repeated[1][index] * (repeated[0][index] == step)
                ahead, variance = tempo_filter.predict(clock, timing, kind, float(step))
                cost = kind_cost - math.log(odds / total_odds) + _SILENT_BAR_COST * min(silent_bars, 3)
                cost += accent_costs[models.styles[model], models.levels[model, end]]
                cost += tempo_filter.timing_cost(onset_s - ahead.time_s, variance, kind)
                if has_downbeat:
                    cost += downbeat_cost(end, bar, clock.tick_s, evidence.downbeat_s - onset_s)
                if cost < best[0] + width:
                    corrected = tempo_filter.correct(ahead, timing, variance, onset_s, elapsed_s)
                    state = (model, strictness, tick + step, length, kind, node)
                    _offer(children, onset, end, cost, corrected, state)

        cost = floats[row, COST] + evidence.pass_costs[onset]
        if has_downbeat:
            cost += downbeat_cost(place, bar, clock.tick_s, evidence.downbeat_s - clock.time_s)
        if cost < best[0] + width:
            _offer(children, onset, place, cost, clock, (model, strictness, tick, before, PASSED_OVER, node))


@kernel
def release_cost(beats: float, beat_s: float, weight: float) -> float:
    """Before a rest, singers let go near a beat."""
    sharpness = min(2 * math.exp(-2 * (math.pi * _RELEASE_SPREAD_S / beat_s) ** 2), 1.0)
    return -math.log(1 + weight * sharpness * math.cos(2 * math.pi * beats))


@kernel
def downbeat_cost(place: int, bar: int, tick_s: float, ahead_s: float) -> float:
    """For having no bar line `ahead_s` after the place. The nearer that is, the surer."""
    ticks = place + ahead_s / tick_s
    off_s = (ticks - bar * math.floor(ticks / bar + 0.5)) * tick_s
    return 0.5 * (off_s / (0.01 + min(0.4 * abs(ahead_s), _DOWNBEAT_SPREAD_S + 0.03 * abs(ahead_s)))) ** 2


@kernel
def _find_repeats(
    nodes: NDArray[np.int32],
    node: int,
    bar: int,
    repeat_odds: Floats,
    melody: tuple[Floats, Floats],
    onset: int,
    repeated: tuple[Integers, Floats],
) -> tuple[int, float]:
    """Lists the steps that the song took from the same part of a beat, with the odds of taking each again.

    Returns their number, and the sum of the odds with 1 for a fresh step.
    """
    (pitches, intervals), (steps, odds) = melody, repeated
    tick, phase, parent = nodes[node, NODE_TICK], nodes[node, PHASE], nodes[node, PARENT]
    step_before = tick - nodes[parent, NODE_TICK] if parent >= 0 else -1
    count, total, after, earlier = 0, 1.0, node, parent
    for _ in range(HISTORY):
        if earlier < 0:
            break
        parent = nodes[earlier, PARENT]
        if nodes[earlier, PHASE] == phase:
            then, reached = nodes[earlier, NODE_TICK], nodes[after, ONSET]
            bars = np.uint32(tick - then) // np.uint32(bar)
            back = 0 if bars * bar != tick - then else 1 if bars & 1 else 2 if bars & 2 else 3
            same_before = int(parent >= 0 and then - nodes[parent, NODE_TICK] == step_before)
            same_interval = int(abs(intervals[reached] - intervals[onset]) < 1.5)
            same_pitch = int(abs(pitches[reached] - pitches[onset]) < 0.5)
            steps[count] = nodes[after, NODE_TICK] - then
            odds[count] = repeat_odds[back, same_before, same_interval, same_pitch]
            total += odds[count]
            count += 1
        after, earlier = earlier, parent
    return count, total


@kernel
def _offer(
    children: _Children, onset: int, place: int, cost: float, clock: Clock, state: tuple[int, ...]
) -> None:
    """Keep the hypothesis, unless a cheaper one is alike in all that matters from here on."""
    floats, integers, slots, rows, best = children
    key = int(math.log(clock.tick_s) / _MERGED_TEMPI) % 512
    key = ((key * 64 + state[MODEL]) * 8 + state[TIMING]) * 1024 + place
    key = (key * 32 + state[LENGTH]) * 8 + state[KIND]
    slot = key % 1000003 * 2654435761 % _SLOTS
    while slots[slot, 0] == onset and slots[slot, 1] != key:
        slot = (slot + 1) % _SLOTS
    is_new = slots[slot, 0] != onset
    row = rows[0] if is_new else slots[slot, 2]
    if row < len(floats) and (is_new or cost < floats[row, COST]):
        slots[slot, 0], slots[slot, 1], slots[slot, 2] = onset, key, row
        rows[0] += is_new
        floats[row, COST], best[0] = cost, min(best[0], cost)
        for column in range(6):
            floats[row, 1 + column], integers[row, column] = clock[column], state[column]
