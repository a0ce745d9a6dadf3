"""The choice of a part, before a piece is sung."""

from intona.model.piece import Piece
from intona.ui.practice_wording import span_name
from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.practice.frame import framed
from intona.ui.terminal.screen import Screen
from intona.ui.terminal.text import shorten


def pick_part(piece: Piece, screen: Screen) -> int | None:
    """The index of a sung part, or None if the singer leaves."""
    chosen = piece.melody
    with screen:
        for keys in screen.frames():
            for key in keys:
                if key in ("q", "escape", "enter"):
                    return chosen if key == "enter" else None
                if key.isascii() and key.isdigit() and 0 < int(key) <= len(piece.parts):
                    return int(key) - 1
                chosen = (chosen + (key == "down") - (key == "up")) % len(piece.parts)
            screen.show(draw_parts(piece, chosen, *screen.size))
    return None


def draw_parts(piece: Piece, chosen: int, width: int, height: int) -> Canvas:
    canvas = framed(
        width, height, piece.title, "Which part is yours?", "↑ ↓ enter, or its number   q quit", None
    )
    rows = max(height - 4, 1)
    first = max(chosen - rows + 1, 0)
    for index, (part, name) in list(enumerate(zip(piece.parts, piece.part_names(), strict=False)))[first:][
        :rows
    ]:
        keys, y = [note.key for note in part.notes], 2 + index - first
        reach = span_name(min(keys), max(keys)) if keys else "rests"
        canvas.text(1, y, f" {index + 1}  {shorten(name, 20)} ", theme.PLAYED_KEY if index == chosen else "")
        canvas.text(28, y, f"{reach:12}{part.phrases[0].text if keys else ''}", theme.DIM)
    return canvas
