"""Everything that can be set."""

from typing import Annotated, Literal

from msgspec import Meta

from intona.config.accompanied import CancellationConfig, CorrelogramConfig, PairsConfig
from intona.config.choir import ChoirConfig
from intona.config.melody import (
    HmmConfig,
    NotesConfig,
    PitchConfig,
    TriggerConfig,
    TwmConfig,
    VoicingConfig,
    YinConfig,
)
from intona.config.midi import MidiConfig
from intona.config.network import NetworkConfig
from intona.config.section import Section
from intona.config.tuning import TuningConfig

FORMAT_VERSION = 1

PipelineName = Literal["melody", "sipth", "learned", "pairs", "dual", "beside", "choir", "mcleod", "stems"]
ENSEMBLE_PIPELINES = ("choir", "mcleod", "stems")


class Config(Section, frozen=True, kw_only=True):
    """A whole engine's settings. `pipeline` is a module of `intona.analysis.pipelines`."""

    version: Annotated[int, Meta(ge=1)] = FORMAT_VERSION
    pipeline: PipelineName = "melody"
    a4_hz: Annotated[float, Meta(ge=300, le=600)] = 440.0
    pitch: PitchConfig = PitchConfig()
    yin: YinConfig = YinConfig()
    twm: TwmConfig = TwmConfig()
    cancellation: CancellationConfig = CancellationConfig()
    correlogram: CorrelogramConfig = CorrelogramConfig()
    pairs: PairsConfig = PairsConfig()
    hmm: HmmConfig = HmmConfig()
    voicing: VoicingConfig = VoicingConfig()
    trigger: TriggerConfig = TriggerConfig()
    notes: NotesConfig = NotesConfig()
    network: NetworkConfig = NetworkConfig()
    tuning: TuningConfig = TuningConfig()
    choir: ChoirConfig = ChoirConfig()
    midi: MidiConfig = MidiConfig()
