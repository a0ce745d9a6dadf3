"""What a part is called on a staff or a track."""

import re

from intona.model.voices import voices_in


def full_name(part: str) -> str:
    """ "Tenor 2" for the engine's "T2"."""
    if re.fullmatch("[SATB][1-4]?", part):
        return voices_in(part)[0].name
    return part[:1].upper() + part[1:]
