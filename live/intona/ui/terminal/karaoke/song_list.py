"""The screen between songs: the list to search, the queue, and the night's leaderboard."""

from collections.abc import Sequence

from intona.apps.karaoke.night import Standing, Turn
from intona.model.piece import song_name
from intona.ui.karaoke_wording import GUEST, NONE_FOUND, PRACTICE_TEMPO, details, key_hint, manner
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Box, Canvas
from intona.ui.terminal.karaoke.marks import GOLD, draw_keys
from intona.ui.terminal.karaoke.picker import FIELDS, Focus, Picker
from intona.ui.terminal.text import shorten

_FRAME_ROWS = 5
_BEST_WIDTH = 14


def draw_song_list(picker: Picker, width: int, height: int) -> Canvas:
    state, canvas = picker.night.state(), Canvas(width, height)
    x = canvas.text(canvas.text(1, 0, "Search  ", theme.DIM), 0, picker.query, "bold")
    canvas.cells(x, 0, "▏" * (picker.focus is Focus.SONGS), theme.ACCENT)
    canvas.right(width - 1, 0, f"{len(picker.found):,} of {state.song_count:,} songs", theme.DIM)
    canvas.cells(1, 1, "─" * (width - 2), theme.FAINT)
    rows = max(1, height - _FRAME_ROWS)
    listed = max(len(state.queue), len(state.leaderboard))
    below = min(listed + 1, rows // 2) if listed else 0
    draw = _draw_draft if picker.focus in FIELDS else _draw_songs
    draw(canvas, Box(1, 2, width - 2, max(1, rows - below)), picker)
    if below:
        split, y = 2 * width // 3 if state.leaderboard else width, 2 + rows - below
        _draw_queue(canvas, Box(1, y, split - 2, below), state.queue, picker)
        _draw_leaderboard(canvas, Box(split, y, width - split - 1, below), state.leaderboard)
    for row in range(2):
        canvas.text(1, height - 3 + row, state.notice[row * (width - 2) :][: width - 2], theme.WARNING)
    draw_keys(canvas, _keys(picker.focus, bool(state.queue)))
    return canvas


def _draw_songs(canvas: Canvas, box: Box, picker: Picker) -> None:
    picker.page = box.height
    top = picker.top = min(max(picker.top, picker.cursor - box.height + 1), picker.cursor)
    for row, song in enumerate(map(picker.night.song, picker.found[top : top + box.height])):
        y, room, x = box.y + row, box.width - 2 - _BEST_WIDTH, box.x + 2
        if top + row == picker.cursor and picker.focus is Focus.SONGS:
            _draw_cursor(canvas, box, y)
        for text, share, style in (
            (song.artist, 0.3, ""),
            (song.title, 0.44, "bold"),
            (details(song), 0.26, theme.DIM if song.has_audio and not song.is_recording else theme.NEAR),
        ):
            canvas.text(x, y, shorten(text, int(room * share) - 1), style)
            x += int(room * share)
        if best := song.best:
            canvas.right(box.width, y, f"{shorten(best.singer, _BEST_WIDTH - 8)} {best.score:,}", GOLD)
    if not picker.found:
        canvas.text(3, 2, NONE_FOUND, theme.DIM)


def _keys(focus: Focus, has_queue: bool) -> dict[str, str]:
    if focus in FIELDS:
        return {"↑ ↓": "choose", "← →": "change", "enter": "add to the queue", "esc": "back"}
    if focus is Focus.QUEUE:
        return {"enter": "start", "↑ ↓": "choose", "del": "remove", "←": "songs"}
    keys = {"type": "to search", "enter": "sing now", "tab": "queue it"}
    return keys | ({"→": "the queue"} if has_queue else {"↑ ↓": "choose"}) | {"esc": "quit"}


def _draw_cursor(canvas: Canvas, box: Box, y: int) -> None:
    canvas.fill(box.x, y, box.width, 1, " ", theme.NOTE_BAR)
    canvas.cells(box.x, y, "▶", theme.ACCENT)


def _draw_heading(canvas: Canvas, box: Box, title: str) -> None:
    canvas.cells(box.x, box.y, "─" * box.width, theme.FAINT)
    canvas.text(box.x + 1, box.y, f" {title} ", "bold")


def _draw_draft(canvas: Canvas, box: Box, picker: Picker) -> None:
    draft, song = picker.draft, picker.night.song(picker.found[picker.cursor])
    canvas.text(box.x + 2, box.y, shorten(song_name(song.artist, song.title), box.width - 2), "bold")
    fields = (
        ("Singer", draft.singers + "▏" * (picker.focus is Focus.SINGER), 'type a name, or "Ann & Bo"'),
        ("Difficulty", draft.difficulty, ""),
        ("Key", f"{draft.semitones:+d}" if draft.semitones else "0", key_hint(picker.suggested_semitones)),
        ("Tempo", f"{draft.speed:.0%}", PRACTICE_TEMPO * (draft.speed != 1)),
    )
    for y, (focus, (name, value, hint)) in enumerate(zip(FIELDS, fields, strict=True), box.y + 2):
        if focus is picker.focus:
            _draw_cursor(canvas, box, y)
        canvas.text(box.x + 2, y, name, theme.DIM)
        canvas.text(max(canvas.text(box.x + 14, y, value, "bold") + 2, box.x + 28), y, hint, theme.DIM)


def _draw_queue(canvas: Canvas, box: Box, queue: Sequence[Turn], picker: Picker) -> None:
    _draw_heading(canvas, box, f"Queue: round {queue[0].round}" if queue else "The queue is empty")
    top = max(0, picker.queue_cursor - box.height + 2)
    for place, turn in enumerate(queue[top : top + box.height - 1], top):
        y, wishes = box.y + 1 + place - top, turn.wishes
        if picker.focus is Focus.QUEUE and place == picker.queue_cursor:
            _draw_cursor(canvas, box, y)
        end = canvas.right(
            box.x + box.width, y, manner(wishes.difficulty, wishes.semitones, wishes.speed), theme.DIM
        )
        x = canvas.text(box.x + 2, y, shorten(wishes.singers or GUEST, 14), f"bold {theme.ACCENT}") + 2
        canvas.text(x, y, shorten(turn.song.title, end - x - 1))


def _draw_leaderboard(canvas: Canvas, box: Box, leaderboard: Sequence[Standing]) -> None:
    if leaderboard:
        _draw_heading(canvas, box, "Tonight")
    for place, each in enumerate(leaderboard[: box.height - 1], 1):
        end = canvas.right(box.x + box.width, box.y + place, f"{each.points:,} in {each.songs}", GOLD)
        canvas.text(box.x + 1, box.y + place, shorten(f"{place}. {each.name or GUEST}", end - box.x - 2))
