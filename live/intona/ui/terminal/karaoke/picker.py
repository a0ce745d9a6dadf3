"""The list of a folder's songs, narrowed as the singer types."""

from collections.abc import Mapping, Sequence

from intona.apps.karaoke.library import Entry, search
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.karaoke.marks import GOLD, draw_keys
from intona.ui.terminal.text import shorten

_FRAME_ROWS = 5
_SCORE_WIDTH = 8


class Picker:
    """`bests` maps a title and an artist to the best score. `notice` is shown until the next key."""

    def __init__(self, entries: Sequence[Entry], query: str = "") -> None:
        self._entries, self._query = entries, query
        self._found = search(entries, query)
        self._cursor = self._top = 0
        self._page = 10
        self.bests: Mapping[tuple[str, str], int] = {}
        self.notice = ""

    @property
    def chosen(self) -> Entry | None:
        return self._found[self._cursor] if self._found else None

    def press(self, key: str) -> None:
        self.notice = ""
        every = len(self._found)
        moves = {
            "up": -1,
            "down": 1,
            "pageup": -self._page,
            "pagedown": self._page,
            "home": -every,
            "end": every,
        }
        if key in moves:
            self._cursor = max(0, min(self._cursor + moves[key], every - 1))
        elif key in ("backspace", "space") or len(key) == 1:
            self._query = self._query[:-1] if key == "backspace" else self._query + key.replace("space", " ")
            self._found, self._cursor = search(self._entries, self._query), 0

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        x = canvas.text(canvas.text(1, 0, "Search  ", theme.DIM), 0, self._query, "bold")
        canvas.cells(x, 0, "▏", theme.ACCENT)
        canvas.right(width - 1, 0, f"{len(self._found):,} of {len(self._entries):,} songs", theme.DIM)
        canvas.cells(1, 1, "─" * (width - 2), theme.FAINT)
        self._page = max(1, height - _FRAME_ROWS)
        self._top = min(max(self._top, self._cursor - self._page + 1), self._cursor)
        for row, entry in enumerate(self._found[self._top : self._top + self._page]):
            self._draw_entry(canvas, 2 + row, entry, is_chosen=self._top + row == self._cursor)
        if not self._found:
            canvas.text(3, 2, "No song has all these words.", theme.DIM)
        for row in range(2):
            canvas.text(1, height - 3 + row, self.notice[row * (width - 2) :][: width - 2], theme.WARNING)
        draw_keys(canvas, {"type": "to search", "↑ ↓": "choose", "enter": "sing", "esc": "quit"})
        return canvas

    def _draw_entry(self, canvas: Canvas, y: int, entry: Entry, is_chosen: bool) -> None:
        if is_chosen:
            canvas.fill(1, y, canvas.width - 2, 1, " ", theme.NOTE_BAR)
            canvas.cells(1, y, "▶", theme.ACCENT)
        room, x = canvas.width - 4 - _SCORE_WIDTH, 3
        for text, share, style in (
            (entry.artist, 0.32, ""),
            (entry.title, 0.46, "bold"),
            (entry.details, 0.22, theme.DIM),
        ):
            canvas.text(x, y, shorten(text, int(room * share) - 1), style)
            x += int(room * share)
        if (best := self.bests.get((entry.title, entry.artist))) is not None:
            canvas.right(canvas.width - 2, y, f"{best:,}", GOLD)
