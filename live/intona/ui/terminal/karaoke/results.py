"""The result of a song: a screen with the score counting up."""

from collections.abc import Sequence

from intona.apps.karaoke.report import LineReport, Report, SingerReport
from intona.model.piece import song_name
from intona.ui.karaoke_wording import facts, place, record, verdict, wins
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.karaoke.marks import GOLD, draw_keys, hit_style, singer_colour
from intona.ui.terminal.text import shorten

_COUNT_UP_S = 1.2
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
    for number, singer in enumerate(report.singers):
        box = Box(left + number * column + 2, 2, column - 4, height - 3)
        shown = round(singer.score * min(1, age_s / _COUNT_UP_S) / 10) * 10
        has_won = wins(singer, report) and age_s >= _COUNT_UP_S
        canvas.text(box.x, box.y, shorten(singer.name, box.width - 6) + " wins!" * has_won, "bold")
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


def _draw_details(
    canvas: Canvas, box: Box, singer: SingerReport, best: int | None, is_numbered: bool
) -> None:
    x, y, width, _ = box
    after = canvas.text(x, y, singer.rank, "bold") + 2
    canvas.text(after, y, shorten(record(singer, best), x + width - after), GOLD)
    y += 2
    for name, fact in facts(singer):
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
        canvas.text(x + 2, y + 1, shorten(f"{verdict(line)} ({place(line)})", width - 2), theme.DIM)
        y += 2


def _draw_lines(canvas: Canvas, box: Box, lines: list[LineReport]) -> None:
    """A bar for each line, as high as it was hit. If they are too many, for some of them."""
    count = min(len(lines), box.width)
    step = min(box.width // max(count, 1), 4)
    for index in range(count):
        hit = lines[index * len(lines) // count].hit
        halves = max(1, round(2 * hit * box.height))
        for row in range(box.height):
            block = " ▄█"[min(max(halves - 2 * row, 0), 2)] * max(1, step - 1)
            canvas.cells(box.x + index * step, box.y + box.height - 1 - row, block, hit_style(hit))
