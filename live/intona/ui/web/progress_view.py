"""A singer's progress as the page's charts."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from msgspec import Struct

from intona.apps.history.progress import Progress, Series, SongProgress
from intona.apps.practice.course import LEVELS
from intona.model.text import plain
from intona.review.notes import Grade, grade_of
from intona.ui import practice_wording as wording
from intona.ui.web.remedies import for_page
from intona.ui.wording import habit_lines, lesson_lines, signed

_MOST_RUNS = 60


class Chart(Struct, frozen=True):
    """Each of `lines` has a value from 0 to `top`, or None, for each of `dates`. `facts` sum it up."""

    title: str
    dates: list[str]
    lines: dict[str, list[float | None]]
    top: int
    facts: dict[str, str]
    remarks: Sequence[str] = ()


class LeanRow(Struct, frozen=True):
    name: str
    cents: float
    words: str
    grade: Grade


class ProgressView(Struct, frozen=True):
    """`charts` have the latest first. `level` counts the course's levels that are passed."""

    days: str
    charts: list[Chart]
    leans: list[LeanRow]
    habits: list[str]
    course: str
    level: int
    levels: int
    range: str


def progress_view(progress: Progress, titles: Mapping[str, str]) -> ProgressView:
    """`titles` are the exercises', by their names."""
    lesson, found = progress.lessons[-1:], progress.ranges[:1]
    return ProgressView(
        days=wording.days_line(progress.days) if progress.days else "",
        charts=[
            chart for _, chart in sorted(_charts(progress, titles), key=lambda pair: pair[0], reverse=True)
        ],
        leans=[
            LeanRow(each.name, each.cents, signed(each.cents), grade_of(each.cents))
            for each in progress.leans
        ],
        habits=[for_page(str(line)) for line in habit_lines(progress.habits)],
        course=str(lesson_lines(lesson[0])[-1]) if lesson else f"{wording.COURSE}.",
        level=lesson[0].level if lesson else 0,
        levels=len(LEVELS),
        range=wording.range_line(found[0]) if found else f"{wording.RANGE}.",
    )


def _charts(progress: Progress, titles: Mapping[str, str]) -> Iterator[tuple[datetime, Chart]]:
    for series in progress.exercises:
        yield series.runs[-1].at, _run_chart(titles.get(series.name, series.name), series, [])
    for piece in progress.pieces:
        for series in piece.stretches:
            remarks = [plain(wording.next_line(each)) for each in piece.passages]
            yield (
                series.runs[-1].at,
                _run_chart(f"{piece.title}, {piece.part}, {series.name}", series, remarks),
            )
    for song in progress.songs:
        yield song.scores[-1].at, _song_chart(song)


def _run_chart(title: str, series: Series, remarks: list[str]) -> Chart:
    runs = series.runs[-_MOST_RUNS:]
    lines = {
        "Pitch": [_whole(run.pitch_score) for run in runs],
        "Rhythm": [_whole(run.rhythm_score) for run in runs],
        "In tune, %": [_whole(100 * run.in_tune) for run in runs],
    }
    facts = dict(zip(wording.SERIES_HEADINGS, wording.series_figures(series), strict=True))
    return Chart(
        plain(title),
        [str(run.at.date()) for run in runs],
        {name: values for name, values in lines.items() if any(value is not None for value in values)},
        100,
        {name: fact for name, fact in facts.items() if fact},
        remarks,
    )


def _song_chart(song: SongProgress) -> Chart:
    points, shown = [each.score for each in song.scores], song.scores[-_MOST_RUNS:]
    return Chart(
        plain(f"Karaoke: {song.name}, {song.difficulty}"),
        [str(each.at.date()) for each in shown],
        {"Score": [each.score for each in shown]},
        10_000,
        {"sung": str(len(points)), "best": f"{max(points):,}", "last": f"{points[-1]:,}"},
    )


def _whole(value: float | None) -> float | None:
    return None if value is None else round(value)
