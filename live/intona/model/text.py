"""Users' text (lyrics, titles, file and device names), made safe to show."""

import re

_ESCAPE_SEQUENCE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b]{0,512}(?:\x07|\x1b\\)")
_BREAK = re.compile("[\t\n\v\f\r\x85\u2028\u2029]")
# Control characters, marks that reverse the direction of the line, and the byte order mark.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]")
_SURROGATE = re.compile("[\ud800-\udfff]")


def plain(text: str) -> str:
    """One line that cannot steer a terminal. Brackets stay: give it to rich as `Text`, not as markup."""
    text = _BREAK.sub(" ", _ESCAPE_SEQUENCE.sub("", text))
    return _SURROGATE.sub("\ufffd", _UNPRINTABLE.sub("", text))
