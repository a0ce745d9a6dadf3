"""Everything that can be set."""

from typing import Annotated, Any, Literal

from msgspec import Meta, convert, field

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
from intona.config.presets import DEFAULT_PRESET, preset_table
from intona.config.section import Section
from intona.config.tuning import TuningConfig

FORMAT_VERSION = 1

PipelineName = Literal["melody", "sipth", "learned", "pairs", "dual", "choir", "mcleod", "stems"]
ENSEMBLE_PIPELINES = ("choir", "mcleod", "stems")


def _as_in_default_preset(name: str, section: type[Section]) -> Any:
    return field(default_factory=lambda: convert(preset_table(DEFAULT_PRESET).get(name, {}), section))


class Config(Section, frozen=True, kw_only=True):
    """A whole engine's settings; `Config()` is the default preset. `pipeline` is a module of `pipelines`."""

    version: Annotated[int, Meta(ge=1)] = FORMAT_VERSION
    pipeline: PipelineName = field(default_factory=lambda: preset_table(DEFAULT_PRESET)["pipeline"])
    a4_hz: Annotated[float, Meta(ge=300, le=600)] = 440.0
    pitch: PitchConfig = _as_in_default_preset("pitch", PitchConfig)
    yin: YinConfig = _as_in_default_preset("yin", YinConfig)
    twm: TwmConfig = _as_in_default_preset("twm", TwmConfig)
    cancellation: CancellationConfig = _as_in_default_preset("cancellation", CancellationConfig)
    correlogram: CorrelogramConfig = _as_in_default_preset("correlogram", CorrelogramConfig)
    pairs: PairsConfig = _as_in_default_preset("pairs", PairsConfig)
    hmm: HmmConfig = _as_in_default_preset("hmm", HmmConfig)
    voicing: VoicingConfig = _as_in_default_preset("voicing", VoicingConfig)
    trigger: TriggerConfig = _as_in_default_preset("trigger", TriggerConfig)
    notes: NotesConfig = _as_in_default_preset("notes", NotesConfig)
    network: NetworkConfig = _as_in_default_preset("network", NetworkConfig)
    tuning: TuningConfig = _as_in_default_preset("tuning", TuningConfig)
    choir: ChoirConfig = _as_in_default_preset("choir", ChoirConfig)
    midi: MidiConfig = _as_in_default_preset("midi", MidiConfig)
