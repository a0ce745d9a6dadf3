"""Each incremental labeller against its whole-melody twin."""

from functools import partial

import numpy as np
import pytest

from intona.analysis.notes.ars import fitted_parameters
from intona.analysis.notes.key import DIATONIC_PROFILE
from offline_ref import tuning as reference
from tools.benchmark.simulated.singers import SINGERS, evenly_timed, invent_melody
from tools.benchmark.tuning import labelled


def ars(pitches, profile):
    fitted = fitted_parameters()
    return reference.ars_reanchored(
        pitches,
        fitted.decay ** np.arange(fitted.order),
        (fitted.narrowest, fitted.widest),
        fitted.centre_clip,
        fitted.memory,
        inertia=fitted.inertia,
        last_share=fitted.last_share,
        anchor_gain=fitted.anchor_gain,
        spread=fitted.spread,
        profile=profile,
    )


@pytest.mark.parametrize(
    ("options", "twin"),
    [
        ({"method": "fixed"}, reference.round_midi),
        ({"method": "mcnab"}, reference.moving_tuning),
        ({"method": "intervals"}, reference.round_intervals),
        ({"method": "haus"}, partial(reference.constant_offset, running=True)),
        ({"method": "ars", "grammar": False}, partial(ars, profile=None)),
        ({"method": "ars"}, partial(ars, profile=DIATONIC_PROFILE)),
    ],
)
def test_the_keys_are_the_twins(options, twin):
    random = np.random.default_rng(0)
    for _ in range(10):
        pitches = SINGERS["poor"].sing(invent_melody(random), random)
        assert labelled(evenly_timed(pitches), **options) == twin(pitches).tolist()
