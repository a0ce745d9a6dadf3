"""The one exception that bad input raises, and the one warning."""

import warnings


class IntonaError(Exception):
    """Something that the user can put right. The message is one line: the cause, then the remedy."""


class IntonaWarning(UserWarning):
    """Something that was guessed, left out or ignored. The command prints it as one line, and goes on."""


def warn(message: str) -> None:
    warnings.warn(message, IntonaWarning, stacklevel=2)
