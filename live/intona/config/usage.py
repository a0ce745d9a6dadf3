"""Which settings each pipeline reads, so that none is ignored in silence.

A test builds every preset, and holds this table to the keys that its engine really reads.
"""

from intona.config.schema import Config

_RANGE = ("pitch.min_hz", "pitch.max_hz")
_NETWORK = (*_RANGE, "network", "hmm", "-hmm.live_lag_s", "-hmm.agreement")
_PARTS = ("choir.voices", "choir.assignment")

# Tables and keys; a minus takes one out again. `melody` also reads the tables of its estimators.
_READS = {
    "learned": _NETWORK,
    "dual": (*_NETWORK, "pairs", "-pairs.voice_bias", "-pairs.order_weight", "-pairs.vote_lag_s"),
    "stems": (*_NETWORK, "choir.voices", "choir.spill_db"),
    "melody": ("pitch", "hmm", "voicing", "-voicing.floor_rise_db_per_s", "-voicing.hold_s"),
    "sipth": (*_RANGE, "yin", "voicing.silence_db", "voicing.floor_rise_db_per_s", "voicing.hold_s"),
    "pairs": (*_RANGE, "pairs"),
    "choir": (*_PARTS, "choir.eagerness"),
    "mcleod": (*_PARTS, "choir.plca"),
}
STAGE_TABLES = (
    "pitch",
    "yin",
    "twm",
    "cancellation",
    "correlogram",
    "pairs",
    "hmm",
    "voicing",
    "network",
    "choir",
)
"""Any other table serves every preset."""


def is_used(key: str, config: Config) -> bool:
    """`key` is a dotted name, such as "hmm.start"."""
    if key == "trigger.cues":  # a network gives its own
        return "network" not in _READS[config.pipeline]
    if key.partition(".")[0] not in STAGE_TABLES:
        return True
    reads = _READS[config.pipeline] + (config.pitch.estimators if config.pipeline == "melody" else ())
    return f"-{key}" not in reads and any(f"{key}.".startswith(f"{name}.") for name in reads)
