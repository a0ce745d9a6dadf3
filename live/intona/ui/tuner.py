"""How the tuner words and frames what it hears, for both the terminal and the browser."""

from collections.abc import Iterator, Mapping
from statistics import median
from typing import TYPE_CHECKING, Literal

from intona.formats.part_names import full_name

if TYPE_CHECKING:
    from intona.apps.tuner.naming import Names
    from intona.apps.tuner.summary import Summary
    from intona.apps.tuner.trail import Reading

IN_TUNE_CENTS = 10
NEAR_CENTS = 25
METER_FLOOR_DB, LOUD_DB, TOO_LOUD_DB = -64.0, -12.0, -6.0

_MARGIN_KEYS = 2
_SCROLL_KEYS = 3


def grade_of(cents: float) -> Literal["good", "near", "off"]:
    return "good" if abs(cents) <= IN_TUNE_CENTS else "near" if abs(cents) <= NEAR_CENTS else "off"


def side_of(cents: float) -> str:
    return "in tune" if abs(cents) <= IN_TUNE_CENTS else "sharp" if cents > 0 else "flat"


def gap_to_others(part: str, readings: Mapping[str, "Reading | None"]) -> tuple[str, int] | None:
    """How a singer lies against the rest of the chord: in words, and in cents."""
    own, others = readings[part], [each.cents for name, each in readings.items() if each and name != part]
    if not (own and others):
        return None
    gap = round(median((own.cents - other + 50) % 100 - 50 for other in others))
    verdict = f"{abs(gap)}¢ {'under' if gap < 0 else 'over'}" if abs(gap) > IN_TUNE_CENTS else "with"
    return f"{verdict} the others", gap


def beat_words(bar: int, beat: int) -> str:
    return f"count-in {beat}" if bar == 1 else f"bar {bar}, beat {beat}"


def summary_lines(summaries: Mapping[str, "Summary"], names: "Names") -> Iterator[str]:
    """A line for each part that has sung."""
    for part, summary in summaries.items():
        if summary.cents:
            who = full_name(part) if len(summaries) > 1 else "you"
            yield f"{who} sang {' '.join(_sentences(summary, names))}"


def _sentences(summary: "Summary", names: "Names") -> Iterator[str]:
    cents, low, high = summary.cents, min(summary.cents_by_key), max(summary.cents_by_key)
    where = f"on {names.name(low)}" if low == high else f"from {names.name(low)} to {names.name(high)}"
    yield f"{len(cents)} note{'s' * (len(cents) > 1)} in {max(summary.sung_s, 1):.0f} s, {where}."
    in_tune = sum(abs(each) <= IN_TUNE_CENTS for each in cents)
    yield f"{in_tune} lay within {IN_TUNE_CENTS} cents, and the average was {_verdict(median(cents))}."
    if (worst := summary.furthest_off) and abs(worst[1]) > IN_TUNE_CENTS and low != high:
        yield f"{names.name(worst[0])} was furthest off, {_verdict(worst[1])}."
    if vibrato := summary.vibrato:
        yield f"The vibrato was {vibrato.rate_hz:.1f} Hz, ±{vibrato.width_cents:.0f} cents."


def _verdict(cents: float) -> str:
    size = abs(round(cents))
    return f"{size} cents {'sharp' if cents > 0 else 'flat'}" if size > 1 else "in tune"


class KeyWindow:
    """Which keys are in view. It moves only when the voice would leave it, and then as little as it can."""

    def __init__(self) -> None:
        self._centre: int | None = None

    def follow(self, key: int | None, keys: int) -> tuple[int, int]:
        """The lowest and highest of `keys` keys, for one frame."""
        if self._centre is None and key is not None:
            self._centre = key
        low = (60 if self._centre is None else self._centre) - keys // 2
        if key is not None and self._centre is not None:
            margin = min(_MARGIN_KEYS, (keys - 1) // 2)
            beyond = max(0, key - (low + keys - 1 - margin)) - max(0, low + margin - key)
            # Glide, so that the eye can follow.
            step = (1 if beyond > 0 else -1) * max(min(abs(beyond), _SCROLL_KEYS), abs(beyond) // 2)
            self._centre, low = self._centre + step, low + step
        return low, low + keys - 1
