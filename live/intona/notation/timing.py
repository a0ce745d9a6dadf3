"""How far singers stray from the beat, and which heard notes are not meant as notes.

tools/fit/rhythm measures these on real singers.
"""

from functools import cache
from importlib.resources import files

import msgspec
import numpy as np
from numpy.typing import NDArray

from intona.notation.tempo_filter import Timing

Floats = NDArray[np.float64]

CLICK, STEADY, UNTRAINED, FREE, WITH_BAND = range(5)
"""The kinds of timing: to a metronome; in time, but swaying; with each note a little long or short; with
rubato; and on a band's beats. The first and the third are measured."""
MAP_WANDERS = (0.002, 0.025, 0.05, 0.06, 0.01)
"""For each kind, how much its tempo map changes from beat to beat."""
_ENSEMBLE = {"spread_s": 0.036, "stray_spread_s": 0.12, "stray_chance": 0.2}
"""Parts enter raggedly, and are heard less exactly together than alone."""
_ENSEMBLE_PAUSES = {"pause_chance": 0.0002, "pause_chance_after_breath": 0.03}
"""A choir counts its rests, and pauses only where all stop."""
_GIVEN_TEMPO_SPREAD = 0.04
_PAUSE_DOUBT = 0.25
"""A pause lets the search move the bar lines to wherever it likes them, so it finds more than there are."""


class Measured(msgspec.Struct, frozen=True):
    timings: dict[str, dict[str, float]]
    split_weights: list[float]
    lag_weights_s: list[float]
    talk_weights: list[float]
    interval_chances: list[list[float]]


@cache
def measured() -> Measured:
    return msgspec.json.decode(files("intona.notation").joinpath("measured.json").read_bytes(), type=Measured)


def timings(*, is_ensemble: bool, has_tempo: bool) -> tuple[Timing, ...]:
    """One for each kind."""
    alone = [Timing(**measured().timings[name]) for name in ("click", "steady", "untrained", "free")]
    alone = [
        each._replace(pause_chance_after_breath=_PAUSE_DOUBT * each.pause_chance_after_breath)
        for each in alone
    ]
    # The band keeps the time, and its singer phrases freely around it.
    with_band = Timing(1.25 * alone[CLICK].spread_s, 0.08, 0.12, 0.002, 0.0, 0.0, 0.0, 0.0, 0.0)
    if is_ensemble:
        alone = [timing._replace(**_ENSEMBLE, **_ENSEMBLE_PAUSES) for timing in alone]
        with_band = with_band._replace(**_ENSEMBLE)
    return tuple(
        each._replace(held_tempo_spread=_GIVEN_TEMPO_SPREAD * has_tempo) for each in (*alone, with_band)
    )


def lag_features(onsets_s: Floats, offsets_s: Floats) -> Floats:
    """Shape (note, feature). A vowel comes late after a long consonant, and a slur starts early."""
    gaps_s = onsets_s - np.append(-np.inf, offsets_s[:-1])
    return np.column_stack([gaps_s < 0.015, np.minimum(gaps_s, 0.12) / 0.12, gaps_s > 0.2])
