"""The history, and the list of exercises, as the terminal prints them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from intona.apps.history.database import History, Practice, SongScore
from intona.apps.history.pieces import open_passages
from intona.apps.practice.exercise import Exercise
from intona.model.piece import song_name
from intona.review.excerpt import CHOIR
from intona.review.figures import count_up
from intona.review.habits import find_habits
from intona.review.notes import NoteResult
from intona.review.passages import MOST_PASSAGES
from intona.ui.terminal import theme
from intona.ui.terminal.practice.report import paragraph, plain_table, spaced, style_of
from intona.ui.terminal.practice.vocal_range import describe_range
from intona.ui.terminal.text import plain, shorten
from intona.ui.wording import habit_lines, lesson_lines, signed

_PROGRESS_HEADINGS = ("runs", "in tune", "pitch", "rhythm", "pitch, by run")
_RECENT_RUNS = 10
_SPARK_RUNS = 13
_SPARKS = "▁▂▃▄▅▆▇█"
_CENTS_PER_CELL = 4
_BAR_CELLS = 12


def exercise_list(exercises: Iterable[Exercise]) -> RenderableType:
    table = plain_table("name", "exercise", "notes", left=(0, 1))
    table.add_row("course", "First steps, if you cannot yet match a note", "")
    table.add_row("range", "Find your range; the others are then set within it", "")
    for exercise in exercises:
        table.add_row(exercise.name, exercise.title, str(len(exercise.keys) * exercise.rounds))
    return table


def progress(history: History) -> RenderableType:
    sections: list[RenderableType] = []
    if history.practices:
        days = {practice.at.date() for practice in history.practices}
        own = [each for each in history.practices if not (each.piece and each.piece.part == CHOIR)]
        recent = [note for practice in own[-_RECENT_RUNS:] for note in practice.notes]
        exercises = [practice for practice in history.practices if not practice.piece]
        sections += [Text(f"Days practised: {len(days)}, the last on {max(days)}.")]
        sections += [_exercise_table(exercises)] if exercises else []
        sections += _pieces(history.practices)
        sections += [_tendency_table(recent)] if recent else []
        if habits := find_habits(recent):
            sections.append(paragraph(habit_lines(habits)))
    if history.lessons:
        sections.append(
            Group(
                Text(f"Course: lesson {len(history.lessons)}."), paragraph(lesson_lines(history.lessons[-1]))
            )
        )
    if history.songs:
        sections.append(_song_table(history.songs))
    if history.ranges:
        ends = dict.fromkeys([history.ranges[-1], history.ranges[0]])
        sections.append(
            Text("\n".join(f"Range on {r.at.date()}: {describe_range(r.low, r.high)}" for r in ends))
        )
    return spaced(sections)


def _exercise_table(practices: Sequence[Practice]) -> Table:
    runs = defaultdict(list)
    for practice in practices:
        runs[practice.exercise].append(practice)
    table = plain_table("exercise", *_PROGRESS_HEADINGS, left=(0, 5))
    for name, of_name in runs.items():
        table.add_row(Text(shorten(name, 18)), *_progress_cells(of_name))
    return table


def _pieces(practices: Sequence[Practice]) -> Iterator[RenderableType]:
    """For each piece and part, how each stretch of its bars has gone, and what is left to work on."""
    runs = [(practice, practice.piece) for practice in practices if practice.piece]
    # A run from before pieces had fingerprints goes with the first later one of its name.
    fingerprints = {
        (each.exercise, run.title): run.fingerprint for each, run in reversed(runs) if run.fingerprint
    }
    pieces = defaultdict(list)
    for each, run in runs:
        name = (each.exercise, run.title)
        pieces[run.fingerprint or fingerprints.get(name) or name, run.part].append((each, run))
    for of_piece in pieces.values():
        latest = of_piece[-1][1]
        table = plain_table("", "tempo", *_PROGRESS_HEADINGS, left=(0, 6))
        for bars in dict.fromkeys(run.bars for _, run in of_piece):
            same = [(each, run) for each, run in of_piece if run.bars == bars]
            table.add_row(
                Text(plain(bars)), f"{same[-1][1].speed:.0%}", *_progress_cells([each for each, _ in same])
            )
        left = open_passages([each for each, _ in of_piece])[:MOST_PASSAGES]
        title = Text(plain(f"{latest.title}, {latest.part}"), "bold")
        yield Group(title, table, *(Text(plain(f"Next: {each.name}: {each.problem}.")) for each in left))


def _progress_cells(runs: Sequence[Practice]) -> list[str | Text]:
    """By `_PROGRESS_HEADINGS`: the first run and the last."""

    def ends(values: Iterable[float | None], form: str) -> str:
        known = [value for value in values if value is not None]
        return " → ".join(format(value, form) for value in [*known[:1], *known[1:][-1:]])

    counts = [count_up(run.notes) for run in runs]
    return [
        str(len(runs)),
        ends((figures.in_tune / max(figures.notes, 1) for figures in counts), ".0%"),
        ends((run.pitch_score for run in runs), ".0f"),
        ends((run.rhythm_score for run in runs), ".0f"),
        _spark([run.pitch_score / 100 for run in runs if run.pitch_score is not None]),
    ]


def _tendency_table(notes: Sequence[NoteResult]) -> Table:
    """Where in the voice the singer leans, and which way."""
    cents_by_key, names = defaultdict(list), {note.key: note.name for note in notes}
    for note in notes:
        if note.cents is not None:
            cents_by_key[note.key].append(note.cents)
    table = plain_table("lately", "sung", "cents", f"{'flat':>{_BAR_CELLS - 1}} │ sharp", left=(0, 3))
    for key, all_cents in sorted(cents_by_key.items(), reverse=True):
        cents = median(all_cents)
        bar = "━" * min(round(abs(cents) / _CENTS_PER_CELL), _BAR_CELLS)
        sides = f"{bar:>{_BAR_CELLS}}│" if cents < 0 else f"{'':>{_BAR_CELLS}}│{bar}"
        table.add_row(names[key], str(len(all_cents)), signed(cents), Text(sides, style_of(cents)))
    return table


def _song_table(songs: Sequence[SongScore]) -> Table:
    scores = defaultdict(list)
    for song in songs:
        singer = f" ({song.singer})" if song.singer else ""
        scores[song_name(song.artist, song.title) + singer, song.difficulty].append(song.score)
    table = plain_table("song", "level", "sung", "best", "last", "score, by run", left=(0, 1, 5))
    for (name, difficulty), points in scores.items():
        cells = (
            shorten(name, 28),
            plain(difficulty),
            str(len(points)),
            f"{max(points):,}",
            f"{points[-1]:,}",
        )
        table.add_row(*map(Text, cells), _spark([score / 10_000 for score in points]))
    return table


def _spark(shares: Sequence[float]) -> Text:
    steps = (round(min(max(share, 0), 1) * (len(_SPARKS) - 1)) for share in shares[-_SPARK_RUNS:])
    return Text("".join(_SPARKS[step] for step in steps), theme.ACCENT)
