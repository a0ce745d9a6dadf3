"""What practice says while one sings, and of one's progress, for the terminal and the browser alike."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import date

from intona.apps.history.database import VocalRange
from intona.apps.history.progress import Series
from intona.apps.practice.state import Hint, PracticeState, SheetNote, Stage
from intona.apps.practice.vocal_range import RangeState, nearest_voice
from intona.model.names import note_name
from intona.review.passages import Passage
from intona.ui.wording import Line, in_short, signed

COURSE = "First steps, if you cannot yet match a note"
RANGE = "Find your range; exercises are then set within it"
SERIES_HEADINGS = ("runs", "in tune", "pitch", "rhythm")

_LONG_REST_S = 3.0


def coming_note(state: PracticeState) -> SheetNote:
    notes = state.sheet.notes
    return notes[min(bisect_right(notes, state.position_s, key=lambda note: note.offset_s), len(notes) - 1)]


def cue(state: PracticeState, names_guide: bool = True) -> Line:
    """What to do now: a word, and a sentence."""
    return _echo_cue(state) if state.mode == "echo" else _piece_cue(state, names_guide)


def echo_progress(state: PracticeState) -> str:
    """The course, which has a `prompt`, keeps no count."""
    figures = state.figures
    return state.progress + (
        f"   {figures.in_tune}/{figures.notes} in tune" if figures and not state.prompt else ""
    )


def hint_words(hint: Hint) -> str:
    return {"higher": "go higher ↑", "lower": "go lower ↓", None: f"{signed(hint.cents)} cents"}[hint.way]


def range_cue(state: RangeState) -> Line:
    way, end = ("UP", "highest") if state.goes_up else ("DOWN", "lowest")
    return Line(way, f"Slide on “ah” to your {end} easy note, hold it, then rest.")


def span_name(low: int, high: int) -> str:
    return f"{note_name(low)} to {note_name(high)}"


def describe_range(low: int, high: int) -> str:
    return f"{span_name(low, high)}, {high - low} semitones, nearest to {nearest_voice(low, high)}"


def range_line(found: VocalRange) -> str:
    return f"Range on {found.at.date()}: {describe_range(found.low, found.high)}"


def days_line(days: Sequence[date]) -> str:
    return f"Days practised: {len(days)}, the last on {days[-1]}."


def next_line(passage: Passage) -> str:
    return f"Next: {passage.name}: {passage.problem}."


def series_figures(series: Series) -> list[str]:
    """By `SERIES_HEADINGS`: the first run and the last."""

    def ends(values: Iterable[float | None], form: str) -> str:
        known = [value for value in values if value is not None]
        return " → ".join(format(value, form) for value in [*known[:1], *known[1:][-1:]])

    return [
        str(len(series.runs)),
        ends((run.in_tune for run in series.runs), ".0%"),
        ends((run.pitch_score for run in series.runs), ".0f"),
        ends((run.rhythm_score for run in series.runs), ".0f"),
    ]


def _echo_cue(state: PracticeState) -> Line:
    if state.stage is Stage.REVIEW:
        return Line("", state.remark or in_short(state.review, state.refusal))
    if state.stage is Stage.SING:
        return Line("SING", state.prompt or "Your turn, at your own pace and in any octave.")
    if state.stage is Stage.PAUSED:
        return Line("PAUSED", "Space goes on.")
    return Line("LISTEN", state.prompt or " ".join(note.name for note in state.sheet.notes))


def _piece_cue(state: PracticeState, names_guide: bool) -> Line:
    coming = coming_note(state)
    words = ", ".join(["looping"] * state.loops + [f"your line {state.guide}"] * names_guide)
    if state.loops and (state.review or state.refusal):
        words = f"Last time round: {in_short(state.review, state.refusal)}"
    if state.stage is Stage.PAUSED:
        return Line("PAUSED", f"Space goes on from the start of the {state.sheet.unit}.")
    if state.stage is Stage.WAIT:
        return Line("WAITING", f"Go on from {coming.name}, or from any bar.")
    if state.stage is Stage.COUNT:
        return Line("READY", words)
    if (rest_s := coming.onset_s - state.position_s) > _LONG_REST_S:
        return Line("REST", f"{rest_s:.0f} s to your entry; → skips.")
    return Line("SING", words)
