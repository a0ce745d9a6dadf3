"""Two rows of lyrics: the line being sung, lit syllable by syllable, and the next."""

import math
from collections.abc import Sequence

from rich.cells import cell_len

from intona.apps.karaoke.backing import COUNT_S, COUNTS
from intona.model.song import HELD, Line
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.karaoke.marks import GOLD
from intona.ui.terminal.text import plain, shorten

_LINGER_S = 0.3
_REST_WORTH_A_COUNT_S = 2.0


def draw_lyrics(canvas: Canvas, y: int, lines: Sequence[Line], now_s: float, colour: str) -> None:
    index = _current(lines, now_s)
    if index == len(lines):
        return
    line = lines[index]
    syllables = _syllables(line)
    width = sum(cell_len(text) for text, _, _ in syllables)
    sung = sum(cell_len(text) for text, onset_s, _ in syllables if onset_s <= now_s)
    x = (canvas.width - width) // 2
    if width > canvas.width:
        x = max(canvas.width - width, min(0, canvas.width // 2 - sung))
    rest_s = line.onset_s - lines[index - 1].offset_s if index else math.inf
    if now_s < line.onset_s and rest_s >= _REST_WORTH_A_COUNT_S:
        counts = math.ceil((line.onset_s - now_s) / COUNT_S)
        count_in = "● " * counts if counts <= COUNTS else f"{line.onset_s - now_s:.0f} s "
        x = max(x, len(count_in) + 1)
        canvas.right(x - 1, y, count_in, f"bold {GOLD}" if counts <= COUNTS else theme.DIM)
    for text, onset_s, offset_s in syllables:
        style = "bold" if now_s < onset_s else f"bold {colour}"
        canvas.text(x, y, text, style)
        if onset_s <= now_s < offset_s:
            canvas.text(x + len(text) - len(text.lstrip()), y, text.strip(), f"{style} reverse")
        x += cell_len(text)
    if index + 1 < len(lines):
        canvas.centred(y + 1, shorten(lines[index + 1].text, canvas.width), theme.DIM)


def _current(lines: Sequence[Line], now_s: float) -> int:
    """A line stays for a moment after its end, unless the next is close behind."""
    for index, line in enumerate(lines):
        rest_s = lines[index + 1].onset_s - line.offset_s if index + 1 < len(lines) else math.inf
        if now_s < line.offset_s + min(_LINGER_S, rest_s / 4):
            return index
    return len(lines)


def _syllables(line: Line) -> list[tuple[str, float, float]]:
    """Each with its start and end. A syllable lasts through the notes that hold it."""
    syllables: list[tuple[str, float, float]] = []
    for note in line.notes:
        text = plain(note.text).replace(HELD, "")
        if not syllables or syllables[-1][0].endswith(" "):
            text = text.lstrip()
        if syllables and not text.strip():
            held, onset_s, _ = syllables.pop()
            syllables.append((held + text[:1], onset_s, note.offset_s))
        else:
            syllables.append((text, note.onset_s, note.offset_s))
    return syllables
