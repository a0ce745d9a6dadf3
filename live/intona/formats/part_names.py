"""What a part is called on a staff or a track."""

import re

_VOICES = {"S": "Soprano", "A": "Alto", "T": "Tenor", "B": "Bass"}


def voice_kind(part: str) -> str | None:
    """ "T" for the parts "T" and "T2"; None for a part that is not one of a choir's."""
    return part[0] if re.fullmatch(r"[SATB][0-9]*", part) else None


def full_name(part: str) -> str:
    kind = voice_kind(part)
    return f"{_VOICES[kind]} {part[1:]}".strip() if kind else part.capitalize()
