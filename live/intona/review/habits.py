"""What the notes of a run have in common, put as a teacher would put it.

A habit is named only when it is large enough to hear, and too regular to be the luck of a few notes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import msgspec
import numpy as np

from intona.review.key import interval_ratio
from intona.review.notes import WRONG_CENTS, NoteResult, median_of

_FEWEST_NOTES = 3
_AUDIBLE_CENTS = 15.0
_PITCH_NOISE_CENTS = 6.0  # least spread assumed, so that three like notes prove little
_SURE = 3.6  # standard errors; many groups are tried, so two would name a habit in most runs
_FAR_CENTS = 150.0
_DEGREES = {1: "flat second", 2: "second", 3: "minor third", 4: "third", 5: "fourth", 7: "fifth"}
_DEGREES |= {8: "minor sixth", 9: "sixth", 10: "minor seventh", 11: "leading note"}

_ADVICE = {
    ("all", "flat"): "Hear the note in your head before you sing it, and keep the vowel bright.",
    ("all", "sharp"): "Ease off: sing a little softer, with a loose jaw.",
    ("high", "flat"): "Lighten the voice on the way up, and keep the breath moving. Slide up there on “oo”.",
    ("high", "sharp"): "You may be pushing. Sing the top notes softer, with the chin level.",
    ("low", "flat"): "Don't press down for low notes: keep them light and forward, as in speech.",
    ("low", "sharp"): "Let the voice relax all the way down. If it won't go, try `intona practice range`.",
    ("rising", "flat"): "Think each step up a little wider, and land on the note from above.",
    ("rising", "sharp"): "You overshoot. Take the steps up slowly, and no louder.",
    ("falling", "flat"): "Think small steps on the way down, and keep the support to the last note.",
    ("falling", "sharp"): "Think each step down a little wider, and let the voice relax into it.",
    ("degree", "flat"): "Hold that note against `--drone`, and lift it until it rings.",
    ("degree", "sharp"): "Hold that note against `--drone`, and ease it down until it rings.",
}


class Habit(msgspec.Struct, frozen=True):
    name: str
    evidence: str
    advice: str


def find_habits(notes: Sequence[NoteResult]) -> list[Habit]:
    """The one to work on first comes first."""
    heard = [note for note in notes if note.cents is not None]
    near = [note for note in heard if abs(note.cents or 0) < _FAR_CENTS]
    # Narrow intervals make high notes flat and far ones wrong, and are the thing to mend.
    of_pitch = _width(notes) or _other_notes(heard) or _leaning(heard)
    return [habit for habit in (of_pitch, _drift(near), _scoop(near), _wander(near), _wobble(near)) if habit]


def _width(notes: Sequence[NoteResult]) -> Habit | None:
    moves = [
        (note.interval, note.interval + (note.cents - before.cents + _key_move(before, note)) / 100)
        for before, note in pairwise(notes)
        if note.interval and note.cents is not None and before.cents is not None and before.run == note.run
    ]
    ratio = interval_ratio(*np.array(moves, float).reshape(-1, 2).T)
    if ratio is None:
        return None
    evidence = f"you sing {ratio:.0%} of each step and leap"
    if ratio < 1:
        advice = "Go further than feels right. Slide from each note to the next: `intona practice course`."
        return Habit("your intervals are too narrow", evidence, advice)
    advice = "Think smaller steps, and sing softer. `intona practice intervals` trains this."
    return Habit("your intervals are too wide", evidence, advice)


def _key_move(before: NoteResult, note: NoteResult) -> float:
    return (note.key_cents or 0) - (before.key_cents or 0) if note.target_cents else 0.0


def _other_notes(notes: Sequence[NoteResult]) -> Habit | None:
    wrong = sum(note.is_wrong for note in notes)
    if wrong < max(_FEWEST_NOTES, len(notes) / 3):
        return None
    return Habit(
        "landing on other notes",
        f"{wrong} of {len(notes)} were about a semitone away, or more",
        "Hum the first note and slide until the needle centres. `intona practice match` trains this.",
    )


def _groups(notes: Sequence[NoteResult]) -> Iterator[tuple[str, str, list[bool]]]:
    """Each way in which some notes could differ from the rest: its kind, its words, and who belongs."""
    names = {note.key: note.name for note in notes}
    keys = sorted(names)
    for key in keys[:-1]:
        yield "high", f"above {names[key]}", [note.key > key for note in notes]
    for key in keys[1:]:
        yield "low", f"below {names[key]}", [note.key < key for note in notes]
    yield "rising", "on the way up", [(note.interval or 0) > 0 for note in notes]
    yield "rising", "on leaps up", [(note.interval or 0) > 2 for note in notes]
    yield "falling", "on the way down", [(note.interval or 0) < 0 for note in notes]
    yield "falling", "on leaps down", [(note.interval or 0) < -2 for note in notes]
    for degree, name in _DEGREES.items():
        yield "degree", f"on the {name}", [note.degree == degree for note in notes]


def _leaning(notes: Sequence[NoteResult]) -> Habit | None:
    """The group of notes that stands out most surely, or else a lean of them all.

    A wrong note must not sway it, and the figures given are the medians of the notes' own.
    """
    shown = np.array([note.cents for note in notes], float)
    cents = shown.clip(-WRONG_CENTS, WRONG_CENTS)
    candidates = []
    for kind, words, members in _groups(notes):
        is_member = np.array(members, bool)
        inside, outside = cents[is_member], cents[~is_member]
        if min(len(inside), len(outside)) < _FEWEST_NOTES:
            continue
        lean, rest = inside.mean(), outside.mean()
        spread = math.sqrt((inside.var() * len(inside) + outside.var() * len(outside)) / (len(cents) - 2))
        error = math.hypot(spread, _PITCH_NOISE_CENTS) * math.sqrt(1 / len(inside) + 1 / len(outside))
        is_the_worse_side = abs(lean) > abs(rest)
        is_audible = min(abs(np.median(inside)), abs(lean - rest)) >= _AUDIBLE_CENTS
        if is_the_worse_side and is_audible and abs(lean - rest) >= _SURE * error:
            those, others = (round(np.median(shown[which])) for which in (is_member, ~is_member))
            evidence = f"usually {those:+d} cents on those {len(inside)} notes, {others:+d} on the rest"
            candidates.append((abs(lean - rest) / error, _lean(kind, words, lean, evidence)))
    if candidates:
        return max(candidates, key=lambda candidate: candidate[0])[1]
    if len(cents) < _FEWEST_NOTES or abs(np.median(cents)) < _AUDIBLE_CENTS:
        return None
    if abs(cents.mean()) < 3 * math.hypot(cents.std(ddof=1), _PITCH_NOISE_CENTS) / math.sqrt(len(cents)):
        return None
    evidence = f"usually {np.median(shown):+.0f} cents, over {len(cents)} notes"
    return _lean("all", "throughout", cents.mean(), evidence)


def _lean(kind: str, words: str, cents: float, evidence: str) -> Habit:
    side = "flat" if cents < 0 else "sharp"
    return Habit(f"{side} {words}", evidence, _ADVICE[kind, side])


def _usual(values: Sequence[float | None], is_fault: Callable[[float], bool]) -> float | None:
    """The median of what was measured, if two thirds of it are at fault."""
    known = [value for value in values if value is not None]
    faults = sum(map(is_fault, known))
    return median_of(known) if faults >= max(_FEWEST_NOTES, 2 * len(known) / 3) else None


def _drift(notes: Sequence[NoteResult]) -> Habit | None:
    drifts = [note.drift_cents for note in notes]
    if sag := _usual(drifts, lambda cents: cents < -20):
        advice = "Breathe low, keep the ribs wide to the end, and stop before the air runs out."
        return Habit("long notes sag", f"they end {-sag:.0f} cents lower than they start", advice)
    if rise := _usual(drifts, lambda cents: cents > 20):
        advice = "Keep the note at one loudness, and don't squeeze as the air runs low."
        return Habit("long notes creep up", f"they end {rise:.0f} cents higher than they start", advice)
    return None


def _scoop(notes: Sequence[NoteResult]) -> Habit | None:
    # Coming from below is no scoop when the note before was lower. Nor is the flick that starts any note.
    depths = [
        note.attack_cents if note.settle_s is None or note.settle_s >= 0.12 else 0.0
        for note in notes
        if note.interval in (None, 0)
    ]
    if depth := _usual(depths, lambda cents: cents < -60):
        advice = "Hear the note first, then start right on it. Try it short and detached, on “ta”."
        return Habit("scooping up to notes", f"they start {-depth:.0f} cents low", advice)
    return None


def _wander(notes: Sequence[NoteResult]) -> Habit | None:
    # Less what a steady drift accounts for, which has its own advice.
    spreads = [
        math.sqrt(max(note.steadiness_cents**2 - note.drift_cents**2 / 12, 0))
        for note in notes
        if note.steadiness_cents is not None and note.drift_cents is not None
    ]
    if spread := _usual(spreads, lambda cents: cents > 18):
        advice = "Hiss evenly for ten seconds, then sing with that same flow: `intona practice hold`."
        return Habit("long notes wander", f"by ±{spread:.0f} cents, vibrato apart", advice)
    return None


def _wobble(notes: Sequence[NoteResult]) -> Habit | None:
    rates_hz = [note.vibrato_hz for note in notes]
    lighter = "Sing lighter. Start the note straight, and let the vibrato come by itself."
    if width := _usual([note.vibrato_cents for note in notes], lambda cents: cents > 120):
        return Habit("a wide vibrato", f"±{width:.0f} cents, which blurs the note", lighter)
    if rate_hz := _usual(rates_hz, lambda hz: hz < 4.3):
        return Habit("a slow vibrato", f"{rate_hz:.1f} Hz, where 5 to 7 is usual", lighter)
    if rate_hz := _usual(rates_hz, lambda hz: hz > 7.7):
        advice = "Loosen the tongue and jaw, and use less pressure. Lip trills help."
        return Habit("a fast vibrato", f"{rate_hz:.1f} Hz, where 5 to 7 is usual", advice)
    return None
