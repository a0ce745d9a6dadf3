"""The one exception that bad input raises."""


class IntonaError(Exception):
    """Something that the user can put right. The message is one line: the cause, then the remedy."""
