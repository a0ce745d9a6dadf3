"""Settings of the learned estimator. docs/configuration.md explains each key."""

from typing import Annotated

from msgspec import Meta

from intona.config.melody import Chance, Fraction
from intona.config.section import Section


class NetworkConfig(Section, frozen=True, kw_only=True):
    window_s: Annotated[float, Meta(ge=0.01, le=0.06)] = 0.03
    silence_db: Annotated[float, Meta(ge=-120, le=0)] = -80.0
    voiced: Chance = 0.5
    in_note: Fraction = 0.4
    sounding: Chance = 0.5
    habit: Fraction = 1.0
