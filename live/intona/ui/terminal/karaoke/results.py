"""The result of a song: a screen with the score counting up, and the same in plain lines."""

from collections.abc import Sequence

from intona.apps.karaoke.report import LineReport, Report, SingerReport
from intona.model.piece import song_name
from intona.review.lines import semitones_text
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.karaoke.marks import GOLD, clock, draw_keys, hit_style, singer_colour
from intona.ui.terminal.text import plain, shorten

_COUNT_UP_S = 1.2
_CENTRED_CENTS = 5
_ON_TIME_MS = 20
_DIGITS = (
    "█▀█ ▀█  ▀▀█ ▀▀█ █ █ █▀▀ █▀▀ ▀▀█ █▀█ █▀█ ",
    "█ █  █  █▀▀  ▀█ ▀▀█ ▀▀█ █▀█   █ █▀█ ▀▀█ ",
    "▀▀▀ ▀▀▀ ▀▀▀ ▀▀▀   ▀ ▀▀▀ ▀▀▀   ▀ ▀▀▀ ▀▀▀ ",
)
_CHART_ROWS = 2


def draw_results(
    report: Report, bests: Sequence[int | None], age_s: float, width: int, height: int
) -> Canvas:
    """`bests` are the singers' best scores before this one; `age_s`, how long the screen has been up."""
    canvas = Canvas(width, height)
    canvas.centred(
        0, shorten(f"{song_name(report.artist, report.title)}  ({report.difficulty})", width), "bold"
    )
    column = min(width // len(report.singers), 72)
    left = (width - column * len(report.singers)) // 2
    scores = [singer.score for singer in report.singers]
    for number, singer in enumerate(report.singers):
        box = Box(left + number * column + 2, 2, column - 4, height - 3)
        shown = round(singer.score * min(1, age_s / _COUNT_UP_S) / 10) * 10
        wins = singer.score == max(scores) > min(scores) and age_s >= _COUNT_UP_S
        canvas.text(box.x, box.y, shorten(singer.name, box.width - 6) + " wins!" * wins, "bold")
        for row, strip in enumerate(_DIGITS):
            digits = "".join(strip[4 * int(digit) :][:4] for digit in str(shown))
            canvas.cells(box.x, box.y + 1 + row, digits, singer_colour(number))
        if age_s >= _COUNT_UP_S:
            _draw_details(canvas, box._replace(y=box.y + 4), singer, bests[number], is_numbered=not number)
    count = len(report.singers[0].practise)
    practise = {" ".join("123"[:count]): "loop that line"} if count else {}
    canvas.fill(0, height - 1, width, 1, " ")
    draw_keys(canvas, {"r": "sing it again"} | practise | {"enter": "done"})
    return canvas


def summary(report: Report, bests: Sequence[int | None]) -> str:
    stopped = "" if report.complete else ", stopped early"
    rows = [f"{song_name(report.artist, report.title)} ({report.difficulty}{stopped})"]
    for singer, best in zip(report.singers, bests, strict=True):
        verdict = f" {singer.rank}. {_record(singer, best)}" if report.complete else ""
        rows.append(f"{singer.name}{': ' * bool(singer.name)}{singer.score:,} points.{verdict}".rstrip())
        rows += [f"  {name:<12}{fact}" for name, fact in _facts(singer)]
        for index, number in enumerate(singer.practise):
            line = singer.line(number)
            rows.append(f'  {"" if index else "Practise":<12}{_place(line)}, "{line.text}": {_verdict(line)}')
    return "\n".join(map(plain, rows))


def _draw_details(
    canvas: Canvas, box: Box, singer: SingerReport, best: int | None, is_numbered: bool
) -> None:
    x, y, width, _ = box
    after = canvas.text(x, y, singer.rank, "bold") + 2
    canvas.text(after, y, shorten(_record(singer, best), x + width - after), GOLD)
    y += 2
    for name, fact in _facts(singer):
        indent = 12 if width > 56 else 0
        canvas.text(x, y, name[:indent], theme.DIM)
        canvas.text(x + indent, y, shorten(fact, width - indent))
        y += 1
    _draw_lines(canvas, Box(x, y + 1, width, _CHART_ROWS), singer.lines)
    y += _CHART_ROWS + 2
    for key, number in enumerate(singer.practise, 1):
        line = singer.line(number)
        canvas.text(x, y, str(key) * is_numbered, "bold")
        canvas.text(x + 2, y, shorten(line.text, width - 2))
        canvas.text(x + 2, y + 1, shorten(f"{_verdict(line)} ({_place(line)})", width - 2), theme.DIM)
        y += 2


def _draw_lines(canvas: Canvas, box: Box, lines: list[LineReport]) -> None:
    """A bar for each line, as high as it was hit. If they are too many, for some of them."""
    count = min(len(lines), box.width)
    step = min(box.width // max(count, 1), 4)
    for place in range(count):
        hit = lines[place * len(lines) // count].hit
        halves = max(1, round(2 * hit * box.height))
        for row in range(box.height):
            block = " ▄█"[min(max(halves - 2 * row, 0), 2)] * max(1, step - 1)
            canvas.cells(box.x + place * step, box.y + box.height - 1 - row, block, hit_style(hit))


def _record(singer: SingerReport, best: int | None) -> str:
    if best is None:
        return ""
    return f"New best, up {singer.score - best:,}!" if singer.score > best else f"Your best is {best:,}."


def _facts(singer: SingerReport) -> list[tuple[str, str]]:
    facts = [("Points", f"notes {singer.notes:,}, golden {singer.golden:,}, bonus {singer.line_bonus:,}")]
    if singer.semitones:
        facts.append(
            ("Key", f"{semitones_text(singer.semitones)}; transposing by {singer.semitones:+d} would fit")
        )
    elif singer.cents is not None:
        lean = f"{abs(singer.cents)} {'sharp' if singer.cents > 0 else 'flat'}"
        lean = lean if abs(singer.cents) > _CENTRED_CENTS else "centred"
        facts.append(("Intonation", f"{singer.off_cents} cents off on average; {lean}"))
    if singer.late_ms is not None:
        timing = f"{abs(singer.late_ms)} ms {'late' if singer.late_ms > 0 else 'early'}"
        facts.append(("Timing", timing if abs(singer.late_ms) > _ON_TIME_MS else "on time"))
    return facts


def _place(line: LineReport) -> str:
    return f"line {line.number} at {clock(line.time_s)}"


def _verdict(line: LineReport) -> str:
    return ", ".join(filter(None, [f"{line.hit:.0%}", line.advice]))
