"""The history, and the list of exercises, as the terminal prints them."""

from collections.abc import Iterable, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from intona.apps.history.database import History
from intona.apps.history.progress import Lean, PieceProgress, Series, SongProgress, progress_of
from intona.apps.practice.exercise import Exercise
from intona.ui.practice_wording import (
    COURSE,
    RANGE,
    SERIES_HEADINGS,
    days_line,
    next_line,
    range_line,
    series_figures,
)
from intona.ui.terminal import theme
from intona.ui.terminal.practice.report import paragraph, plain_table, spaced, style_of
from intona.ui.terminal.text import plain, shorten
from intona.ui.wording import habit_lines, lesson_lines, signed

_HEADINGS = (*SERIES_HEADINGS, "pitch, by run")
_SPARK_RUNS = 13
_SPARKS = "▁▂▃▄▅▆▇█"
_CENTS_PER_CELL = 4
_BAR_CELLS = 12


def exercise_list(exercises: Iterable[Exercise]) -> RenderableType:
    table = plain_table("name", "exercise", "notes", left=(0, 1))
    table.add_row("course", COURSE, "")
    table.add_row("range", RANGE, "")
    for exercise in exercises:
        table.add_row(exercise.name, exercise.title, str(len(exercise.keys) * exercise.rounds))
    return table


def progress(history: History) -> RenderableType:
    made = progress_of(history)
    sections: list[RenderableType] = [Text(days_line(made.days))] if made.days else []
    sections += [_exercise_table(made.exercises)] if made.exercises else []
    sections += map(_piece, made.pieces)
    sections += [_lean_table(made.leans)] if made.leans else []
    sections += [paragraph(habit_lines(made.habits))] if made.habits else []
    if made.lessons:
        count = Text(f"Course: lesson {len(made.lessons)}.")
        sections.append(Group(count, paragraph(lesson_lines(made.lessons[-1]))))
    sections += [_song_table(made.songs)] if made.songs else []
    sections += [Text("\n".join(map(range_line, made.ranges)))] if made.ranges else []
    return spaced(sections)


def _exercise_table(exercises: Sequence[Series]) -> Table:
    table = plain_table("exercise", *_HEADINGS, left=(0, 5))
    for series in exercises:
        table.add_row(Text(shorten(series.name, 18)), *_cells(series))
    return table


def _piece(piece: PieceProgress) -> RenderableType:
    table = plain_table("", "tempo", *_HEADINGS, left=(0, 6))
    for series in piece.stretches:
        table.add_row(Text(plain(series.name)), f"{series.runs[-1].speed:.0%}", *_cells(series))
    title = Text(plain(f"{piece.title}, {piece.part}"), "bold")
    return Group(title, table, *(Text(plain(next_line(each))) for each in piece.passages))


def _cells(series: Series) -> list[str | Text]:
    scores = [run.pitch_score / 100 for run in series.runs if run.pitch_score is not None]
    return [*series_figures(series), _spark(scores)]


def _lean_table(leans: Sequence[Lean]) -> Table:
    """Where in the voice the singer leans, and which way."""
    table = plain_table("lately", "sung", "cents", f"{'flat':>{_BAR_CELLS - 1}} │ sharp", left=(0, 3))
    for lean in leans:
        bar = "━" * min(round(abs(lean.cents) / _CENTS_PER_CELL), _BAR_CELLS)
        sides = f"{bar:>{_BAR_CELLS}}│" if lean.cents < 0 else f"{'':>{_BAR_CELLS}}│{bar}"
        table.add_row(lean.name, str(lean.count), signed(lean.cents), Text(sides, style_of(lean.cents)))
    return table


def _song_table(songs: Sequence[SongProgress]) -> Table:
    table = plain_table("song", "level", "sung", "best", "last", "score, by run", left=(0, 1, 5))
    for song in songs:
        points = [each.score for each in song.scores]
        names = (shorten(song.name, 28), plain(song.difficulty))
        cells = (*names, str(len(points)), f"{max(points):,}", f"{points[-1]:,}")
        table.add_row(*map(Text, cells), _spark([score / 10_000 for score in points]))
    return table


def _spark(shares: Sequence[float]) -> Text:
    steps = (round(min(max(share, 0), 1) * (len(_SPARKS) - 1)) for share in shares[-_SPARK_RUNS:])
    return Text("".join(_SPARKS[step] for step in steps), theme.ACCENT)
