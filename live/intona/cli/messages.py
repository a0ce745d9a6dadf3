"""How a command speaks to its user. Data goes to stdout, and these to stderr."""

import sys

from intona.ui.terminal.text import plain


def say(message: str) -> None:
    """One line, whatever file names or lyrics it quotes."""
    print(f"intona: {plain(message)}", file=sys.stderr, flush=True)
