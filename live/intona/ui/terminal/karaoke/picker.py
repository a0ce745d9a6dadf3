"""The screen between songs: the list to search, the queue, and the night's leaderboard."""

from collections.abc import Sequence

from intona.apps.karaoke.library import Entry
from intona.apps.karaoke.night import FIELDS, Action, Adjust, Command, Focus, Move, NightState, Standing, Type
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.karaoke.marks import GOLD, draw_keys, manner
from intona.ui.terminal.text import plain, shorten

_FRAME_ROWS = 5
_BEST_WIDTH = 14
_FAR = 10**9
_COMMANDS: dict[str, Command] = {
    "enter": Action.CONFIRM,
    "escape": Action.CANCEL,
    "backspace": Action.ERASE,
    "delete": Action.ERASE,
    "tab": Action.ADD,
    "space": Type(" "),
    "up": Move(-1),
    "down": Move(1),
    "home": Move(-_FAR),
    "end": Move(_FAR),
    "left": Adjust(-1),
    "right": Adjust(1),
}


class Picker:
    def __init__(self) -> None:
        self._top, self._page = 0, 10

    def command(self, key: str) -> Command | None:
        pages = {"pageup": Move(-self._page), "pagedown": Move(self._page)}
        return Type(key) if len(key) == 1 else (_COMMANDS | pages).get(key)

    def draw(self, state: NightState, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        x = canvas.text(canvas.text(1, 0, "Search  ", theme.DIM), 0, state.query, "bold")
        canvas.cells(x, 0, "▏" * (state.focus is Focus.SONGS), theme.ACCENT)
        canvas.right(width - 1, 0, f"{len(state.found):,} of {state.song_count:,} songs", theme.DIM)
        canvas.cells(1, 1, "─" * (width - 2), theme.FAINT)
        rows = max(1, height - _FRAME_ROWS)
        listed = max(len(state.queue), len(state.leaderboard))
        below = min(listed + 1, rows // 2) if listed else 0
        songs = Box(1, 2, width - 2, max(1, rows - below))
        if state.focus in FIELDS:
            _draw_draft(canvas, songs, state)
        else:
            self._draw_songs(canvas, songs, state)
        if below:
            split = 2 * width // 3 if state.leaderboard else width
            _draw_queue(canvas, Box(1, 2 + rows - below, split - 2, below), state)
            _draw_leaderboard(
                canvas, Box(split, 2 + rows - below, width - split - 1, below), state.leaderboard
            )
        for row in range(2):
            canvas.text(1, height - 3 + row, state.notice[row * (width - 2) :][: width - 2], theme.WARNING)
        draw_keys(canvas, _keys(state))
        return canvas

    def _draw_songs(self, canvas: Canvas, box: Box, state: NightState) -> None:
        self._page = box.height
        self._top = min(max(self._top, state.cursor - self._page + 1), state.cursor)
        for row, entry in enumerate(state.found[self._top : self._top + self._page]):
            y, room, x = box.y + row, box.width - 2 - _BEST_WIDTH, box.x + 2
            if self._top + row == state.cursor and state.focus is Focus.SONGS:
                _draw_cursor(canvas, box, y)
            for text, share, style in (
                (entry.artist, 0.3, ""),
                (entry.title, 0.44, "bold"),
                (
                    _details(entry),
                    0.26,
                    theme.DIM if entry.has_audio and not entry.is_recording else theme.NEAR,
                ),
            ):
                canvas.text(x, y, shorten(text, int(room * share) - 1), style)
                x += int(room * share)
            if best := state.bests.get((entry.title, entry.artist)):
                canvas.right(box.width, y, f"{shorten(best.singer, _BEST_WIDTH - 8)} {best.score:,}", GOLD)
        if not state.found:
            canvas.text(3, 2, "No song has all these words.", theme.DIM)


def leaderboard_text(leaderboard: Sequence[Standing]) -> str:
    rows = (
        f"  {place}. {name or 'Guest'}: {points:,} points from {songs} song{'s' * (songs > 1)}"
        for place, (name, points, songs) in enumerate(leaderboard, 1)
    )
    return "\n".join(["Tonight", *map(plain, rows)])


def _details(entry: Entry) -> str:
    return entry.details if entry.has_audio else ", ".join(filter(None, ["no audio", entry.details]))


def _keys(state: NightState) -> dict[str, str]:
    if state.focus in FIELDS:
        return {"↑ ↓": "choose", "← →": "change", "enter": "add to the queue", "esc": "back"}
    if state.focus is Focus.QUEUE:
        return {"enter": "start", "↑ ↓": "choose", "del": "remove", "←": "songs"}
    keys = {"type": "to search", "enter": "sing now", "tab": "queue it"}
    return keys | ({"→": "the queue"} if state.queue else {"↑ ↓": "choose"}) | {"esc": "quit"}


def _draw_cursor(canvas: Canvas, box: Box, y: int) -> None:
    canvas.fill(box.x, y, box.width, 1, " ", theme.NOTE_BAR)
    canvas.cells(box.x, y, "▶", theme.ACCENT)


def _draw_heading(canvas: Canvas, box: Box, title: str) -> None:
    canvas.cells(box.x, box.y, "─" * box.width, theme.FAINT)
    canvas.text(box.x + 1, box.y, f" {title} ", "bold")


def _draw_draft(canvas: Canvas, box: Box, state: NightState) -> None:
    draft, suggested = state.draft, state.suggested_semitones
    canvas.text(box.x + 2, box.y, shorten(draft.entry.name if draft.entry else "", box.width - 2), "bold")
    advice = "" if suggested is None else f"{suggested:+d} suits this voice".replace("+0", "the song's own")
    fields = (
        ("Singer", draft.singers + "▏" * (state.focus is Focus.SINGER), 'type a name, or "Ann & Bo"'),
        ("Difficulty", draft.difficulty, ""),
        ("Key", f"{draft.semitones:+d}" if draft.semitones else "0", advice),
        ("Tempo", f"{draft.speed:.0%}", "for practice: the score does not count" * (draft.speed != 1)),
    )
    for y, (focus, (name, value, hint)) in enumerate(zip(FIELDS, fields, strict=True), box.y + 2):
        if focus is state.focus:
            _draw_cursor(canvas, box, y)
        canvas.text(box.x + 2, y, name, theme.DIM)
        canvas.text(max(canvas.text(box.x + 14, y, value, "bold") + 2, box.x + 28), y, hint, theme.DIM)


def _draw_queue(canvas: Canvas, box: Box, state: NightState) -> None:
    _draw_heading(
        canvas, box, f"Queue: round {state.queue[0].round}" if state.queue else "The queue is empty"
    )
    top = max(0, state.queue_cursor - box.height + 2)
    for place, turn in enumerate(state.queue[top : top + box.height - 1], top):
        y = box.y + 1 + place - top
        if state.focus is Focus.QUEUE and place == state.queue_cursor:
            _draw_cursor(canvas, box, y)
        end = canvas.right(
            box.x + box.width, y, manner(turn.difficulty, turn.semitones, turn.speed), theme.DIM
        )
        x = canvas.text(box.x + 2, y, shorten(turn.singers or "Guest", 14), f"bold {theme.ACCENT}") + 2
        canvas.text(x, y, shorten(turn.entry.title if turn.entry else "", end - x - 1))


def _draw_leaderboard(canvas: Canvas, box: Box, leaderboard: Sequence[Standing]) -> None:
    if leaderboard:
        _draw_heading(canvas, box, "Tonight")
    for place, each in enumerate(leaderboard[: box.height - 1], 1):
        end = canvas.right(box.x + box.width, box.y + place, f"{each.points:,} in {each.songs}", GOLD)
        canvas.text(box.x + 1, box.y + place, shorten(f"{place}. {each.name or 'Guest'}", end - box.x - 2))
