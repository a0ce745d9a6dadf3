"""Settings of the stages that follow one melody. docs/configuration.md explains each key."""

from typing import Annotated, Literal

from msgspec import Meta

from intona.config.section import Section

Hertz = Annotated[float, Meta(ge=40, le=5000)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Chance = Annotated[float, Meta(gt=0, lt=1)]
Seconds = Annotated[float, Meta(ge=0, le=2)]
Cents = Annotated[float, Meta(ge=1, le=2400)]
Margin = Annotated[float, Meta(ge=50, le=1200)]
Decibels = Annotated[float, Meta(ge=0, le=120)]
CandidateCount = Annotated[int, Meta(ge=1, le=8)]

EstimatorName = Literal["yin", "twm", "cancellation", "correlogram"]
Response = Literal["fast", "balanced", "steady"]


class PitchConfig(Section, frozen=True, kw_only=True):
    """Each estimator is a module of `analysis/estimators`. Where two agree, the earlier one's pitch wins."""

    estimators: Annotated[tuple[EstimatorName, ...], Meta(min_length=1, max_length=8)] = ("yin", "twm")
    min_hz: Hertz = 60.0
    max_hz: Hertz = 1400.0

    def __post_init__(self) -> None:
        if self.max_hz < 2 * self.min_hz:
            raise ValueError("max_hz must be at least an octave above min_hz")


class YinConfig(Section, frozen=True, kw_only=True):
    window_s: Annotated[float, Meta(ge=0.005, le=0.1)] = 0.02
    lowpass_hz: Annotated[float, Meta(ge=500, le=8000)] = 2000.0
    threshold: Fraction = 0.1
    candidates: CandidateCount = 3


class TwmConfig(Section, frozen=True, kw_only=True):
    window_s: Annotated[float, Meta(ge=0.01, le=0.2)] = 0.036
    top_hz: Annotated[float, Meta(ge=1000, le=7000)] = 5000.0
    range_db: Decibels = 35.0
    peaks: Annotated[int, Meta(ge=1, le=64)] = 10
    error_ceiling: Annotated[float, Meta(ge=0, le=20)] = 1.6
    candidates: CandidateCount = 2


class HmmConfig(Section, frozen=True, kw_only=True):
    live_lag_s: Seconds = 0.0
    settled_lag_s: Annotated[float, Meta(ge=0, le=60)] = 0.25
    max_states: Annotated[int, Meta(ge=2, le=64)] = 12
    merge_cents: Annotated[float, Meta(ge=0, le=100)] = 50.0
    agreement: Annotated[float, Meta(ge=1, le=1000)] = 5.0
    same_note_cents: Cents = 50.0
    change_note_cents: Cents = 150.0
    change_note: Chance = 0.05
    leap: Fraction = 1e-4
    start: Chance = 0.03
    stop: Chance = 0.014
    min_run_s: Seconds = 0.0

    def __post_init__(self) -> None:
        if self.settled_lag_s < self.live_lag_s:
            raise ValueError("settled_lag_s must be at least live_lag_s")


class VoicingConfig(Section, frozen=True, kw_only=True):
    silence_db: Annotated[float, Meta(ge=-120, le=0)] = -80.0
    floor_rise_db_per_s: Decibels = 3.0
    hold_s: Seconds = 0.5
    peak_fall_db_per_s: Decibels = 3.0
    below_peak_db: Decibels = 18.0
    above_room_db: Decibels = 0.0
    bias: Annotated[float, Meta(ge=-20, le=20)] = 0.0


class TriggerConfig(Section, frozen=True, kw_only=True):
    response: Response = "balanced"
    cues: Literal["rules", "hysteresis"] = "rules"
    onset_threshold: Chance = 0.5
    confidence: Fraction = 0.76
    least_confidence: Fraction = 0.38
    patience_s: Seconds = 0.15
    correct_cents: Margin = 70.0
    leave_cents: Margin = 85.0
    leave_ramp_cents: Cents = 1.0
    leave_s: Seconds = 0.03
    leave_confidence: Fraction = 0.76
    wrong_key_s: Seconds = 0.0
    repeat_s: Seconds = 0.14
    release_s: Seconds = 0.03


class NotesConfig(Section, frozen=True, kw_only=True):
    deviation_cents: Annotated[float, Meta(ge=10, le=1200)] = 50.0
    area_cents_s: Annotated[float, Meta(gt=0, le=100)] = 10.0
    jump_cents: Cents = 600.0
    trim: Annotated[float, Meta(ge=0, le=0.5)] = 0.3
    attack: Annotated[float, Meta(ge=0, le=0.6)] = 0.0
    onset_threshold: Annotated[float, Meta(gt=0, le=2)] = 0.4
    lead_in_s: Seconds = 0.12
    scoop_s: Seconds = 0.15
    min_s: Seconds = 0.07
