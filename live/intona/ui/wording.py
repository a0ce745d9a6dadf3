"""A review in words. The terminal and the web page both take theirs from here, so they say the same."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from intona.apps.history.database import CourseProgress, Practice
from intona.apps.practice.course import LEVELS
from intona.apps.practice.state import Sheet
from intona.review.excerpt import bars_name
from intona.review.figures import Figures, count_up
from intona.review.habits import Habit
from intona.review.judge import Review
from intona.review.notes import NoteResult
from intona.review.passages import Passage
from intona.ui.terminal.text import plain, shorten

NOTE_HEADINGS = ("cents", "steadiness", "settled in", "vibrato")

_MOST_FAULTS, _MOST_HABITS = 6, 2
_FEWEST_FOR_HABITS = 6
_OTHER_TEMPO = 0.08
_DOUBTFUL = 0.75
_HEADINGS = {
    "Wrong notes": ("wrong note",),
    "Out of tune": ("flat", "sharp"),
    "Leaps": ("leap",),
    "Timing": ("late", "early", "stopped", "behind", "ahead"),
    "Cut short": ("cut short",),
    "Left out": ("left out",),
    "Key": ("key sank", "key rose", "key flat", "key sharp"),
}


class Line(NamedTuple):
    """`lead` is a heading, to be set off from the `text`."""

    lead: str
    text: str

    def __str__(self) -> str:
        return f"{self.lead}: {self.text}" if self.lead else self.text


class Wording(NamedTuple):
    """A whole review, in the order of reading."""

    opening: list[Line]
    faults: list[Line]
    advice: list[Line]


def word(review: Review, last: Practice | None = None, most_faults: int = _MOST_FAULTS) -> Wording:
    """`last` is the same thing as it was sung the time before."""
    if review.sounds_like:
        return Wording([Line("", sounds_like(review))], [], [])
    return Wording(list(_opening(review, last)), list(_faults(review, most_faults)), list(_advice(review)))


def sounds_like(review: Review) -> str:
    return (
        f"This sounds like the part {review.sounds_like}, not {review.part}. "
        f'If that is yours, give --part "{review.sounds_like}".'
    )


def tally(review: Review) -> str:
    wrong = sum(fault.kind == "wrong note" for fault in review.faults)
    counted = f"{review.figures.in_tune} of {_total(review, review.figures)} in tune"
    return counted + f", {wrong} wrong note{'s' * (wrong > 1)}" * (wrong > 0 and review.unit != "phrase")


def in_short(review: Review | None, refusal: str | None) -> str:
    """A run in a sentence, with the worst of it."""
    if review is None:
        return (refusal or "")[:1].upper() + (refusal or "")[1:]
    if review.unit != "phrase":
        return tally(review) + (f"; {review.passages[0].problem}" if review.passages else "")
    notes, good = review.notes, review.figures.in_tune
    if good == len(notes):
        return "In tune." if good == 1 else f"All {good} in tune."
    count = f"{tally(review)}. " if notes[1:] else ""
    if good == review.figures.heard:
        return f"{count}{len(notes) - good} not heard."
    worst = max(notes, key=lambda note: abs(note.cents or 0))
    miss = abs(worst.cents or 0)
    amount = semitones(round(miss / 100)) if worst.is_wrong else f"{miss:.0f} cents"
    return f"{count}{worst.name} was {amount} {worst.verdict}."


def describe(sheet: Sheet) -> str:
    """As in "Alto, bars 9-16, 56 beats a minute (70%)"."""
    words, share = [sheet.part, sheet.bars_name], f"{sheet.speed:.0%}"
    if sheet.beats_per_minute:
        words.append(f"{sheet.beats_per_minute:.0f} beats a minute" + f" ({share})" * (sheet.speed != 1))
    elif sheet.speed != 1:
        words.append(f"at {share}")
    return plain(", ".join(words))


def passage_line(passage: Passage) -> Line:
    words = f", “{shorten(passage.words, 48)}”" if passage.words else ""
    return Line(plain(passage.name.capitalize()) + words, plain(passage.problem))


def habit_lines(habits: Sequence[Habit]) -> Iterator[Line]:
    for lead, habit in zip(("Work on", "Then"), habits[:_MOST_HABITS], strict=False):
        yield Line(lead, f"{habit.name} ({habit.evidence}). {habit.advice}")


def lesson_lines(progress: CourseProgress) -> list[Line]:
    """Of a lesson of the course, in place of a review: a beginner needs no list of faults."""
    level = min(progress.level, len(LEVELS) - 1)
    tried = f"{progress.successes} of your {progress.tries} tries succeeded."
    place = f"{LEVELS[level].title}, level {level + 1} of {len(LEVELS)}"
    place += f", within {progress.allowance_cents:.0f} cents." if level else "."
    return [Line("", tried)] * (progress.tries > 0) + [Line("Next time", place)]


def note_figures(note: NoteResult) -> dict[str, str]:
    """By `NOTE_HEADINGS`."""
    cells = ("-", "", "", "")
    if note.cents is not None:
        cells = (
            signed(note.cents),
            "" if note.steadiness_cents is None else f"±{note.steadiness_cents:.0f}",
            "never" if note.settle_s is None else f"{note.settle_s:.2f} s",
            f"{note.vibrato_hz:.1f} Hz ±{note.vibrato_cents:.0f}" if note.vibrato_hz else "",
        )
    return dict(zip(NOTE_HEADINGS, cells, strict=True))


def signed(cents: float) -> str:
    return f"{round(cents):+d}" if round(cents) else "0"


def semitones(count: int) -> str:
    return "a semitone" if abs(count) == 1 else f"{abs(count)} semitones"


def _total(review: Review, figures: Figures) -> int:
    return figures.heard if review.is_choir else figures.notes


def _opening(review: Review, last: Practice | None) -> Iterator[Line]:
    figures = review.figures
    yield Line("", " ".join(review.went_well))
    who = "The choir" if review.is_choir else review.part
    counts = f"{tally(review)}, {figures.off_cents or 0:.0f} cents off on average."
    if last and (before := count_up(last.notes)).heard:
        counts += f" Last time: {before.in_tune} of {_total(review, before)}."
    yield Line(review.title if review.unit == "phrase" else f"{who}, {review.bars_name}", counts)
    scores = (
        f"{name} {now:.0f}" + (f" (last time {then:.0f})" if then is not None else "")
        for name, now, then in (
            ("pitch", figures.pitch_score, last and last.pitch_score),
            ("rhythm", figures.rhythm_score, last and last.rhythm_score),
        )
        if now is not None
    )
    yield Line("Scores out of 100", ", ".join(scores) + ".")
    if review.followed < _DOUBTFUL:
        yield Line("", "Much of it was far from the tune. If you meant another piece or part, choose that.")
    if review.transposed:
        way = "lower" if review.transposed < 0 else "higher"
        yield Line(
            "", f"It was sung {semitones(review.transposed)} {way} than written, and is judged in that key."
        )
    if review.own_key and any(fault.kind in _HEADINGS["Key"] for fault in review.faults):
        yield Line("", "Nothing sounded the key, so each note is judged in yours as it stood.")
    if review.unit != "phrase" and abs(review.tempo - 1) > _OTHER_TEMPO:
        yield Line("", f"It was sung at {review.tempo:.0%} of the written tempo.")
    if review.earlier_tries:
        yield Line("", f"{len(review.earlier_tries)} notes were sung again; the last try counts.")


def _faults(review: Review, most: int) -> Iterator[Line]:
    """A heading for each kind, with its worst cases in the order of the piece. An exercise has a table."""
    for heading, kinds in _HEADINGS.items():
        faults = [fault for fault in review.faults if fault.kind in kinds]
        worst = sorted(range(len(faults)), key=lambda index: -abs(faults[index].amount))[:most]
        named = [
            f"{bars_name(review.unit, fault.bar, fault.last_bar, fault.bar == fault.last_bar)}, {fault.text}"
            for fault in map(faults.__getitem__, sorted(worst))
        ]
        if faults and (heading == "Key" or review.unit != "phrase"):
            more = len(faults) - len(named)
            yield Line(heading, "; ".join(named + [f"and {more} more"] * bool(more)) + ".")
    for habit in review.habits[: review.unit != "phrase"]:
        yield Line("Habit", f"{habit.name} ({habit.evidence}). {habit.advice}")


def _advice(review: Review) -> Iterator[Line]:
    figures = review.figures
    if review.passages:
        yield Line("Work on", "")
        for number, passage in enumerate(review.passages, 1):
            title, problem = passage_line(passage)
            is_new = passage.advice not in (other.advice for other in review.passages[: number - 1])
            yield Line(f"{number}. {title}", f"{problem}." + f" {passage.advice}" * is_new)
    elif review.unit != "phrase":
        yield Line("", "No passage needs work. Try it faster, or with your own line silent.")
    elif review.habits:
        yield from habit_lines(review.habits)
    elif figures.heard < _FEWEST_FOR_HABITS:
        yield Line("", "Too few notes to speak of a habit.")
    elif figures.in_tune == figures.notes:
        yield Line("", "No habit stands out. Try it again higher, softer or on another vowel.")
    else:
        yield Line(
            "", "No habit stands out: the misses follow no pattern. Sing it more slowly, or with --drone."
        )
