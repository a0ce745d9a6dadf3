"""A review of a piece in words and tables: for the terminal, and for the page."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import fmean

from rich.console import Group, RenderableType
from rich.text import Text

from intona.apps.history.database import Practice
from intona.apps.practice.feedback import sum_up
from intona.apps.practice.habits import find_habits
from intona.apps.practice.piece.excerpt import Excerpt, beats_per_minute
from intona.apps.practice.piece.faults import CHOIR_CENTS, Fault, bar_cents
from intona.apps.practice.piece.passages import Passage
from intona.apps.practice.piece.review import Review
from intona.ui.terminal import theme
from intona.ui.terminal.practice.notes import signed
from intona.ui.terminal.practice.report import plain_table
from intona.ui.terminal.text import plain, shorten

_MOST_NAMED = 6
_OTHER_TEMPO = 0.08
_HEADINGS = {
    "Wrong notes": ("wrong note",),
    "Out of tune": ("flat", "sharp"),
    "Leaps": ("leap",),
    "Timing": ("late", "early", "stopped", "behind", "ahead"),
    "Cut short": ("cut short",),
    "Left out": ("left out",),
    "Key": ("key sank", "key rose", "key flat", "key sharp"),
}


def describe(excerpt: Excerpt) -> str:
    """As in "Alto, bars 9-16, 56 beats a minute (70%)"."""
    names = excerpt.written.part_names()
    words = [", ".join(names[part] for part in excerpt.sung_parts), excerpt.name_of(excerpt.span)]
    share = f"{excerpt.speed:.0%}"
    if excerpt.has_bars:
        bpm = beats_per_minute(excerpt.piece, excerpt.bars[excerpt.span[0]].start_s)
        words.append(f"{bpm:.0f} beats a minute" + f" ({share})" * (excerpt.speed != 1))
    elif excerpt.speed != 1:
        words.append(f"at {share}")
    return ", ".join(words)


def part_taken(excerpt: Excerpt, was_chosen: bool) -> str:
    piece = excerpt.written
    others = "" if was_chosen or not piece.parts[1:] else f" Choose another with --part: {piece.part_list()}."
    return f'taking part {excerpt.part + 1}, {excerpt.part_name}, of "{piece.title}".{others}'


def sounds_like(review: Review) -> str:
    return (
        f"This sounds like the part {review.sounds_like}, not {review.excerpt.part_name}. "
        f'If that is yours, give --part "{review.sounds_like}".'
    )


def tally(review: Review) -> str:
    figures = sum_up(review.notes)
    total = figures.heard if review.excerpt.is_choir else figures.notes
    wrong = sum(fault.kind == "wrong note" for fault in review.faults)
    return f"{figures.in_tune} of {total} in tune" + f", {wrong} wrong note{'s' * (wrong > 1)}" * bool(wrong)


def headline(review: Review, last: Practice | None = None) -> Iterator[str]:
    excerpt, figures = review.excerpt, sum_up(review.notes)
    who = "The choir" if excerpt.is_choir else excerpt.part_name
    line = f"{who}, {excerpt.name_of(review.bars)}: {tally(review)}"
    line += f", {figures.off_cents or 0:.0f} cents off on average."
    if last and (before := sum_up(last.notes)).heard:
        line += f" Last time: {before.in_tune} of {before.heard if excerpt.is_choir else before.notes}."
    yield line
    if review.sounds_like:
        yield sounds_like(review)
        return
    if steps := abs(review.transposed):
        amount = "a semitone" if steps == 1 else f"{steps} semitones"
        way = "lower" if review.transposed < 0 else "higher"
        yield f"It was sung {amount} {way} than written, and is judged in that key."
    if abs(review.tempo - 1) > _OTHER_TEMPO:
        yield f"It was sung at {review.tempo * excerpt.speed:.0%} of the written tempo."
    if review.earlier:
        yield f"{len(review.earlier)} notes were sung again; the last try counts."


def fault_lines(review: Review, most: int = _MOST_NAMED) -> Iterator[tuple[str, str]]:
    """A heading for each kind of fault, with its worst cases in the order of the piece."""
    for heading, kinds in _HEADINGS.items():
        faults = [fault for fault in review.faults if fault.kind in kinds]
        worst = sorted(faults, key=lambda fault: -abs(fault.amount))[:most]
        named = [f"{_where(review, fault)}, {fault.text}" for fault in faults if fault in worst]
        if faults and not review.sounds_like:
            more = len(faults) - len(named)
            yield heading, plain("; ".join(named + [f"and {more} more"] * bool(more)) + ".")


def passage_title(passage: Passage) -> str:
    return plain(passage.name.capitalize()) + (f", “{shorten(passage.words, 48)}”" if passage.words else "")


def piece_report(review: Review, last: Practice | None) -> RenderableType:
    lines: list[RenderableType] = [Text(plain(review.excerpt.written.title), "bold")]
    lines += [Text(plain(line)) for line in headline(review, last)]
    if review.sounds_like:
        return Group(*lines)
    if review.excerpt.is_choir:
        lines += [Text(), _choir_table(review)]
    table = plain_table("", "", left=(0, 1))
    table.show_header, table.columns[1].no_wrap, table.columns[1].overflow = False, False, "fold"
    for heading, text in fault_lines(review):
        table.add_row(Text(heading, "bold"), Text(text))
    for habit in [] if review.excerpt.is_choir else find_habits(review.notes)[:1]:
        table.add_row(Text("Habit", "bold"), Text(f"{habit.name} ({habit.evidence}). {habit.advice}"))
    if table.rows:
        lines += [Text(), table]
    return Group(*lines, Text(), *_passage_lines(review.passages))


def _passage_lines(passages: Sequence[Passage]) -> Iterator[Text]:
    if not passages:
        yield Text("No passage needs work. Try it faster, or with your own line silent.")
        return
    yield Text("Work on:", "bold")
    for number, passage in enumerate(passages, 1):
        yield Text.assemble(f"{number}. ", (passage_title(passage), "bold"), f": {plain(passage.problem)}.")
        if passage.advice not in (other.advice for other in passages[: number - 1]):
            yield Text(f"   {passage.advice}")


def _where(review: Review, fault: Fault) -> str:
    unit = review.excerpt.unit
    return f"{unit} {fault.bar}" if fault.bar == fault.last_bar else f"{unit}s {fault.bar}-{fault.last_bar}"


def _choir_table(review: Review) -> RenderableType:
    """For each bar the choir's key, and each part against it, in cents."""
    parts = list(dict.fromkeys(note.part for note in review.notes))
    rows: dict[int, dict[str, float | None]] = defaultdict(dict)
    keys: dict[int, list[float]] = defaultdict(list)
    for (part, place), members in groupby(review.notes, lambda note: (note.part, note.bar_index)):
        notes = list(members)
        rows[place][part] = bar_cents(notes)
        keys[place] += [note.key_cents for note in notes if note.key_cents is not None]
    table = plain_table(review.excerpt.unit, "key", *(shorten(part, 9) for part in parts), left=())
    for place in sorted(rows):
        cells = [fmean(keys[place]) if keys[place] else None, *map(rows[place].get, parts)]
        table.add_row(str(review.excerpt.bars[place].number), *map(_cents_cell, cells))
    return table


def _cents_cell(cents: float | None) -> Text:
    if cents is None:
        return Text()
    is_off = abs(round(cents)) > CHOIR_CENTS
    return Text(
        signed(cents) + (" ↓" if cents < 0 else " ↑") if is_off else signed(cents) + "  ", theme.OFF * is_off
    )
