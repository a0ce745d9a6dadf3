"""Writing lyrics as LRC. Heard words carry a seal, which breaks when a person mends them."""

import hashlib
import re
from collections.abc import Iterable
from typing import NamedTuple

from intona.lyrics.rows import clock

_MAKER = "Intona"
_SEAL = re.compile(rf"^\[re:{_MAKER}, heard by (.*), ([0-9a-f]{{8}})\]", re.MULTILINE)
_LANGUAGE = re.compile(r"^\[la:(\w+)\]", re.MULTILINE)
_NOTE = "[#:A speech model heard these words. Mend them here, and the song will have them.]"
_DOUBT = "[#:The next line is doubtful.]"


class Heard(NamedTuple):
    """What an LRC of heard words says of itself."""

    model: str
    language: str
    is_mended: bool
    doubtful_share: float


def lrc_text(
    lines: Iterable[tuple[float, str, bool]], artist: str, title: str, language: str = "", model: str = ""
) -> str:
    """Each line is its time, its words and whether they are doubtful. `model` is the one that heard them."""
    rows = "".join(
        f"{_DOUBT}\n" * is_doubtful + f"[{clock(time_s)}]{text}\n" for time_s, text, is_doubtful in lines
    )
    tags = {
        "ti": title,
        "ar": artist,
        "la": language,
        "re": model and f"{_MAKER}, heard by {model}, {_digest(rows)}",
    }
    head = "".join(f"[{name}:{' '.join(value.split())}]\n" for name, value in tags.items() if value)
    return head + f"{_NOTE}\n" * bool(model) + rows


def heard_mark(text: str) -> Heard | None:
    """None for any other lyrics."""
    seal, language = _SEAL.search(text), _LANGUAGE.search(text)
    if not seal:
        return None
    return Heard(
        seal[1],
        language[1] if language else "",
        seal[2] != _digest(text),
        text.count(_DOUBT) / max(1, len(re.findall(r"\n\[\d", text))),
    )


def _digest(text: str) -> str:
    """Of all but the head, and whatever the line ends."""
    rows = [
        row.strip()
        for row in text.splitlines()
        if row.strip() and not re.match(r"\[(ti|ar|la|re):|\[#:A ", row)
    ]
    return hashlib.sha256("\n".join(rows).encode(errors="replace")).hexdigest()[:8]
