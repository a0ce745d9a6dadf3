"""Users' text, fitted to a terminal."""

from rich.cells import cell_len, set_cell_size

from intona.model.text import plain

__all__ = ["plain", "shorten"]


def shorten(text: str, cells: int) -> str:
    """`plain(text)`, cut with an ellipsis to take at most `cells` columns."""
    text = plain(text)
    if cell_len(text) <= cells:
        return text
    return set_cell_size(text, cells - 1) + "…" if cells > 0 else ""
