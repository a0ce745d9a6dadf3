"""Settings of the presets that follow several parts, and the ensembles that `--voices` names."""

from typing import Annotated, NamedTuple

from msgspec import Meta

from intona.config.section import Section
from intona.model.errors import IntonaError

Share = Annotated[float, Meta(ge=0, le=1)]
Chance = Annotated[float, Meta(gt=0, lt=1)]
Cost = Annotated[float, Meta(ge=0, le=1000)]

ENSEMBLES = (
    *("SATB", "SSAA", "TTBB"),
    *("SAB", "SAT", "SSA", "STB", "ATB", "TTB"),
    *("SS", "SA", "ST", "SB", "AA", "AT", "AB", "TT", "TB", "BB", "duet"),
)
# The keys that choral parts are written between.
RANGES = {"S": (60, 81), "A": (55, 74), "T": (48, 69), "B": (40, 62)}
_DIVISI_SEMITONES = 2


class ChoirPart(NamedTuple):
    """`kind` is the nearest of S, A, T and B; `lowest` and `highest` are its usual range in MIDI numbers."""

    name: str
    kind: str
    lowest: int
    highest: int


def ensemble(voices: str) -> tuple[ChoirPart, ...]:
    """The parts from the top down. Two of a kind are numbered: SSA has S1, S2 and A."""
    if voices.lower() == "duet":
        return ChoirPart("upper", "A", 48, 81), ChoirPart("lower", "T", 40, 74)
    kinds = voices.upper()
    if kinds not in ENSEMBLES:
        raise IntonaError(f"there is no ensemble {voices!r}. Choose one of {', '.join(ENSEMBLES)}.")
    parts = []
    for index, kind in enumerate(kinds):
        lowest, highest = RANGES[kind]
        if kinds.count(kind) == 1:
            parts.append(ChoirPart(kind, kind, lowest, highest))
        elif kind not in kinds[:index]:
            parts.append(ChoirPart(f"{kind}1", kind, lowest + _DIVISI_SEMITONES, highest))
        else:
            parts.append(ChoirPart(f"{kind}2", kind, lowest, highest - _DIVISI_SEMITONES))
    return tuple(parts)


class AssignmentConfig(Section, frozen=True, kw_only=True):
    """The voice-assignment HMM (McLeod et al., §2.2). The defaults are the paper's; its frames are 20 ms."""

    beam: Annotated[int, Meta(ge=1, le=200)] = 50
    history: Annotated[int, Meta(ge=1, le=20)] = 6
    pitch_spread_semitones: Annotated[float, Meta(ge=0.1, le=100)] = 8.0
    gap_spread_s: Annotated[float, Meta(ge=0.001, le=100)] = 0.127
    least_gap_score: Chance = 8e-4
    crossing: Chance = 0.006
    sounding: Chance = 0.99
    # Not in the paper. Costs are in nats.
    change_cost: Cost = 0.0
    leap_cost_per_semitone: Cost = 0.0
    unisons: bool = False
    merge: bool = False
    live_lag_s: Annotated[float, Meta(ge=0, le=2)] = 0.04
    settled_lag_s: Annotated[float, Meta(ge=0, le=60)] = 0.2

    def __post_init__(self) -> None:
        if self.settled_lag_s < self.live_lag_s:
            raise ValueError("settled_lag_s must be at least live_lag_s")


class PlcaConfig(Section, frozen=True, kw_only=True):
    """The paper's acoustic model (§2.1) and its feedback (§2.3)."""

    iterations: Annotated[int, Meta(ge=1, le=100)] = 4
    guided_iterations: Annotated[int, Meta(ge=0, le=100)] = 4
    feedback: bool = True
    acoustic_weight: Share = 0.1
    threshold: Chance = 0.05
    restart: Annotated[float, Meta(gt=0, le=1)] = 0.1


class ChoirConfig(Section, frozen=True, kw_only=True):
    voices: str = "SATB"
    # Added to the network's log odds of each note: above 0 it finds more notes, true and false.
    eagerness: Annotated[float, Meta(ge=-10, le=10)] = 0.0
    assignment: AssignmentConfig = AssignmentConfig()
    plca: PlcaConfig = PlcaConfig()
    # With one microphone for each singer: a pitch this far below the same pitch next door is spill.
    spill_db: Annotated[float, Meta(ge=0, le=200)] = 10.0

    def __post_init__(self) -> None:
        ensemble(self.voices)
