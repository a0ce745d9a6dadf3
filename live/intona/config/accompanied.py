"""Settings of the stages for a voice with accompaniment. docs/configuration.md explains each key."""

from typing import Annotated

from msgspec import Meta

from intona.config.melody import CandidateCount, Decibels, Fraction, TwmConfig
from intona.config.section import Section

Cost = Annotated[float, Meta(ge=0, le=1e6)]
Lag = Annotated[float, Meta(ge=0, le=60)]


class CancellationConfig(Section, frozen=True, kw_only=True):
    notch_cents: Annotated[float, Meta(ge=1, le=45)] = 15.0
    depth_db: Decibels = 20.0
    low_hz: Annotated[float, Meta(ge=50, le=1000)] = 300.0
    high_hz: Annotated[float, Meta(ge=1200, le=6000)] = 2000.0
    tuning_memory_s: Annotated[float, Meta(ge=0, le=600)] = 10.0
    twm: TwmConfig = TwmConfig(window_s=0.05, range_db=14.0, peaks=20, candidates=3)


class CorrelogramConfig(Section, frozen=True, kw_only=True):
    low_hz: Annotated[float, Meta(ge=1000, le=8000)] = 2950.0
    high_hz: Annotated[float, Meta(ge=1000, le=20000)] = 15000.0
    octave_cost: Annotated[float, Meta(ge=0, le=0.2)] = 0.1
    candidates: CandidateCount = 2


class PairsConfig(Section, frozen=True, kw_only=True):
    window_s: Annotated[float, Meta(ge=0.02, le=0.1)] = 0.06
    top_hz: Annotated[float, Meta(ge=1500, le=7000)] = 3000.0
    range_db: Decibels = 46.0
    sinusoidality: Fraction = 0.6
    candidates: Annotated[int, Meta(ge=2, le=40)] = 20
    voice_bias: Annotated[float, Meta(ge=-20, le=20)] = 1.5
    glide_cents: Annotated[float, Meta(ge=1, le=12000)] = 250.0
    leap_cost: Cost = 12.0
    rest_cost: Cost = 7.0
    order_weight: Cost = 1.0
    live_lag_s: Lag = 0.02
    settled_lag_s: Lag = 0.15
    vote_lag_s: Lag = 0.15

    def __post_init__(self) -> None:
        if self.settled_lag_s < self.live_lag_s:
            raise ValueError("settled_lag_s must be at least live_lag_s")
