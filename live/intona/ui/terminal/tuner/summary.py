"""What the tuner says on leaving."""

from collections.abc import Iterator, Mapping
from statistics import median

from intona.apps.tuner.naming import Names
from intona.apps.tuner.summary import Summary
from intona.formats.part_names import full_name
from intona.ui.terminal.theme import IN_TUNE_CENTS


def summary_lines(summaries: Mapping[str, Summary], names: Names) -> Iterator[str]:
    """A line for each part that has sung."""
    for part, summary in summaries.items():
        if summary.cents:
            who = full_name(part) if len(summaries) > 1 else "you"
            yield f"{who} sang {' '.join(_sentences(summary, names))}"


def _sentences(summary: Summary, names: Names) -> Iterator[str]:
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
