"""What a part is called on a staff or a track."""

import re

_VOICES = {"S": "Soprano", "A": "Alto", "T": "Tenor", "B": "Bass"}


def voice_kind(part: str) -> str | None:
    """ "T" for the parts "T", "T2" and "Tenor II"; None for a part that is not one of a choir's."""
    return part[0] if re.fullmatch(rf"([SATB]|{'|'.join(_VOICES.values())})[ 0-9I.]*", part) else None


def full_name(part: str) -> str:
    if re.fullmatch("[SATB][0-9]*", part):
        return f"{_VOICES[part[0]]} {part[1:]}".strip()
    return part[:1].upper() + part[1:]
