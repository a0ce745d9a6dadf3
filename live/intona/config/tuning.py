"""How sung pitches become keys."""

from typing import Annotated, Literal

from msgspec import Meta

from intona.config.section import Section

Method = Literal["fixed", "ars", "mcnab", "intervals", "haus"]


class TuningConfig(Section, frozen=True, kw_only=True):
    """Without a `method`, live notes get the nearest key, and scores are labelled with hindsight."""

    method: Method | None = None
    grammar: bool = True
    """Whether ARS settles a doubtful note by the scale that the singer seems to be in."""
    key: str | None = None
    """Lock to a key, as in "D minor"."""
    scale: str | None = None
    """Lock to a scale, as in "D dorian", "A blues" or "C D E G A"; "dorian" takes its tonic from `key`."""
    hysteresis_cents: Annotated[float, Meta(ge=0, le=100)] = 20.0
    """How far past the midpoint a locked voice must go to reach the neighbouring note of the scale."""
