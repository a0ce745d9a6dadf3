"""What `intona practice` prints: the report on an exercise, and the history."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from intona.apps.history.database import History, Practice, SongScore
from intona.apps.history.pieces import CHOIR, open_passages
from intona.apps.practice.exercise import Exercise
from intona.apps.practice.feedback import OTHER_NOTE_CENTS, Figures, NoteFeedback, sum_up
from intona.apps.practice.habits import Habit, find_habits
from intona.apps.practice.piece.passages import MOST_PASSAGES
from intona.apps.practice.vocal_range import nearest_voice
from intona.model.names import note_name
from intona.model.piece import song_name
from intona.ui.terminal import theme
from intona.ui.terminal.practice.notes import HEADINGS, cells_of, signed, style_of
from intona.ui.terminal.text import plain, shorten

_MOST_HABITS = 2
_FEWEST_FOR_HABITS = 6
_RECENT_RUNS = 10
_SPARK_RUNS = 16
_SPARKS = "▁▂▃▄▅▆▇█"
_CENTS_PER_CELL = 4
_BAR_CELLS = 12


def show(view: RenderableType) -> None:
    Console().print(view)


def report(title: str, notes: Sequence[NoteFeedback], last: Practice | None) -> RenderableType:
    """`last` is the last run of the same exercise."""
    table = plain_table("phrase", "note", *HEADINGS, "", left=(1, 6))
    for index, note in enumerate(notes):
        starts_phrase = index == 0 or notes[index - 1].phrase != note.phrase
        cents, *others = cells_of(note)
        style = style_of(note.cents)
        number = str(note.phrase) if starts_phrase else ""
        table.add_row(number, note.name, Text(cents, style), *others, Text(note.verdict, style))
    figures = sum_up(notes)
    summary = f"{figures.in_tune} of {figures.notes} in tune, {figures.off_cents:.0f} cents off on average."
    before = sum_up(last.notes) if last else None
    if before and before.off_cents is not None:
        summary += f" Last time: {before.in_tune} of {before.notes}, {before.off_cents:.0f} cents."
    habits = find_habits(notes)
    ending = _habit_lines(habits) if habits else [Text(_no_habit(figures))]
    return Group(table, Text(), Text.assemble((f"{plain(title)}: ", "bold"), summary), *ending)


def describe_range(low: int, high: int) -> str:
    voice = nearest_voice(low, high)
    return f"{note_name(low)} to {note_name(high)}, {high - low} semitones, nearest to {voice}"


def exercise_list(exercises: Iterable[Exercise]) -> RenderableType:
    table = plain_table("name", "exercise", "notes", left=(0, 1))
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
            sections.append(Group(*_habit_lines(habits)))
    if history.songs:
        sections.append(_song_table(history.songs))
    if history.ranges:
        ends = dict.fromkeys([history.ranges[-1], history.ranges[0]])
        sections.append(
            Text("\n".join(f"Range on {r.at.date()}: {describe_range(r.low, r.high)}" for r in ends))
        )
    return Group(*[part for section in sections for part in (Text(), section)][1:])


def _no_habit(figures: Figures) -> str:
    if figures.heard < _FEWEST_FOR_HABITS:
        return "Too few notes to speak of a habit."
    if figures.in_tune == figures.notes:
        return "No habit stands out. Try it again higher, softer or on another vowel."
    return "No habit stands out: the misses follow no pattern. Sing it again more slowly, or with --drone."


def _habit_lines(habits: Sequence[Habit]) -> list[Text]:
    return [
        Text.assemble(f"{lead}: ", (habit.name, "bold"), f" ({habit.evidence}).\n{habit.advice}")
        for lead, habit in zip(("Work on", "Then"), habits[:_MOST_HABITS], strict=False)
    ]


def _exercise_table(practices: Sequence[Practice]) -> Table:
    runs = defaultdict(list)
    for practice in practices:
        if (figures := sum_up(practice.notes)).heard:
            runs[practice.exercise].append(figures)
    table = plain_table(
        "exercise", "runs", "in tune", "cents off", "steadiness", "in tune, by run", left=(0, 5)
    )
    for name, all_figures in runs.items():
        ends = [all_figures[0], all_figures[-1]][: len(all_figures)]
        table.add_row(
            Text(shorten(name, 18)),
            str(len(all_figures)),
            " → ".join(f"{figures.in_tune / figures.notes:.0%}" for figures in ends),
            " → ".join(f"{figures.off_cents:.0f}" for figures in ends),
            " → ".join(f"±{figures.steadiness_cents or 0:.0f}" for figures in ends),
            _spark([figures.in_tune / figures.notes for figures in all_figures]),
        )
    return table


def _pieces(practices: Sequence[Practice]) -> Iterator[RenderableType]:
    """For each piece and part, how each stretch of its bars has gone, and what is left to work on."""
    pieces: dict[tuple[str, ...], dict[str, list[Practice]]] = defaultdict(lambda: defaultdict(list))
    for practice in practices:
        if run := practice.piece:
            pieces[practice.exercise, run.title, run.part][run.bars].append(practice)
    for (_, title, part), by_bars in pieces.items():
        table = plain_table(
            f"{shorten(title, 30)}, {shorten(part, 12)}",
            "runs",
            "tempo",
            "in tune",
            "in tune, by run",
            left=(0, 4),
        )
        for bars, runs in by_bars.items():
            shares = [
                figures.in_tune / max(figures.notes, 1) for figures in (sum_up(run.notes) for run in runs)
            ]
            ends = " → ".join(f"{share:.0%}" for share in [shares[0], shares[-1]][: len(shares)])
            speed = runs[-1].piece.speed if runs[-1].piece else 1
            table.add_row(Text(plain(bars)), str(len(runs)), f"{speed:.0%}", ends, _spark(shares))
        in_order = [
            each for each in practices if any(each is run for runs in by_bars.values() for run in runs)
        ]
        left = [
            plain(f"Next: {each.name}: {each.problem}.") for each in open_passages(in_order)[:MOST_PASSAGES]
        ]
        yield Group(table, *map(Text, left))


def _tendency_table(notes: Sequence[NoteFeedback]) -> Table:
    """Where in the voice the singer leans, and which way."""
    cents_by_key = defaultdict(list)
    for note in notes:
        if note.cents is not None and abs(note.cents) <= OTHER_NOTE_CENTS:
            cents_by_key[note.key].append(note.cents)
    table = plain_table("lately", "sung", "cents", f"{'flat':>{_BAR_CELLS - 1}} │ sharp", left=(0, 3))
    for key, all_cents in sorted(cents_by_key.items(), reverse=True):
        cents = median(all_cents)
        bar = "━" * min(round(abs(cents) / _CENTS_PER_CELL), _BAR_CELLS)
        sides = f"{bar:>{_BAR_CELLS}}│" if cents < 0 else f"{'':>{_BAR_CELLS}}│{bar}"
        table.add_row(note_name(key), str(len(all_cents)), signed(cents), Text(sides, style_of(cents)))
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


def plain_table(*headings: str, left: Sequence[int]) -> Table:
    """Columns are right-aligned, but for those at the places in `left`."""
    table = Table(box=None, pad_edge=False, header_style="dim")
    for place, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if place in left else "right", no_wrap=True)
    return table
