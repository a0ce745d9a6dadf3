"""Keeping users' text in a cell from being run, by a spreadsheet or by a terminal."""

import re

from intona.model.text import plain

# A spreadsheet may also start a cell at a semicolon, whatever the quotes say.
_LIKE_A_FORMULA = r"(?=[\s\"]*[=+\-@＝＋－＠])"
_BARE, _MARKED = re.compile(f"(^|;){_LIKE_A_FORMULA}"), re.compile(f"(^|;)'{_LIKE_A_FORMULA}")


def as_text(cell: str) -> str:
    """Without control characters, and with an apostrophe before whatever starts like a formula."""
    return _BARE.sub(r"\1'", plain(cell))


def unmarked(cell: str) -> str:
    """Without those apostrophes."""
    return _MARKED.sub(r"\1", cell)
