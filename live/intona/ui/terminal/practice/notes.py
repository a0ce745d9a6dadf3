"""How feedback on a note is worded and coloured, on the screen and in the report."""

from intona.apps.practice.feedback import IN_TUNE_CENTS, OTHER_NOTE_CENTS, NoteFeedback
from intona.ui.terminal import theme

HEADINGS = ("cents", "steadiness", "settled in", "vibrato")


def style_of(cents: float | None) -> str:
    if cents is None:
        return theme.DIM
    return theme.GOOD if abs(round(cents)) <= IN_TUNE_CENTS else theme.NEAR if abs(cents) <= 50 else theme.OFF


def cells_of(note: NoteFeedback) -> tuple[str, ...]:
    """One for each of `HEADINGS`."""
    if note.cents is None:
        return ("-", "", "", "")
    return (
        signed(note.cents),
        "" if note.steadiness_cents is None else f"±{note.steadiness_cents:.0f}",
        "never" if note.settle_s is None else f"{note.settle_s:.2f} s",
        f"{note.vibrato_hz:.1f} Hz ±{note.vibrato_cents:.0f}" if note.vibrato_hz else "",
    )


def signed(cents: float) -> str:
    return f"{round(cents):+d}" if round(cents) else "0"


def tally(notes: list[NoteFeedback]) -> str:
    """A phrase in a sentence: how many were in tune, and the worst of the rest."""
    heard = [note for note in notes if note.cents is not None]
    good = sum(note.verdict == "in tune" for note in notes)
    if not heard:
        return "Nothing heard."
    if good == len(notes):
        return "In tune." if good == 1 else f"All {good} in tune."
    count = f"{good} of {len(notes)} in tune. " if len(notes) > 1 else ""
    if good == len(heard):
        return f"{count}{len(notes) - good} not heard."
    worst = max(heard, key=lambda note: abs(note.cents or 0))
    miss = abs(worst.cents or 0)
    semitones = round(miss / 100)
    amount = "a semitone" if semitones == 1 else f"{semitones} semitones"
    amount = amount if miss > OTHER_NOTE_CENTS else f"{miss:.0f} cents"
    return f"{count}{worst.name} was {amount} {worst.verdict}."
