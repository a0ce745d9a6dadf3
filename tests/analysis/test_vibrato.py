import numpy as np
import pytest

from intona.analysis.vibrato import measure_vibrato
from tools.benchmark.vibrato import rows

TIMES_S = np.arange(300) / 100


@pytest.mark.parametrize("rate_hz", [4.0, 5.7, 8.0])
@pytest.mark.parametrize("width_cents", [20, 150])
def test_rate_and_width_are_those_of_the_contour(rate_hz, width_cents):
    cents = width_cents * np.sin(2 * np.pi * rate_hz * TIMES_S) - 20 * TIMES_S
    assert measure_vibrato(cents) == (pytest.approx(rate_hz, abs=0.02), pytest.approx(width_cents, rel=0.02))


def test_a_slide_a_step_and_a_wander_are_no_vibrato():
    wander = np.cumsum(np.random.default_rng(0).normal(0, 6, 300))
    slow = 80 * np.sin(2 * np.pi * 1.5 * TIMES_S)
    for cents in (200 * TIMES_S, 200.0 * (TIMES_S > 1.5), wander, slow, np.zeros(300), np.zeros(3)):
        assert measure_vibrato(cents) is None


def test_vibrato_that_starts_late_and_quickens_is_measured_where_it_is():
    cents = 60 * (TIMES_S > 1) * np.sin(2 * np.pi * (5 * TIMES_S + 0.25 * TIMES_S**2))
    assert measure_vibrato(cents) == (pytest.approx(6.0, abs=0.2), pytest.approx(60, rel=0.1))


def test_two_wide_cycles_are_a_vibrato_and_two_narrow_ones_are_not():
    wave = np.sin(2 * np.pi * 6 * TIMES_S[:40])
    assert measure_vibrato(100 * wave).rate_hz == pytest.approx(6, abs=0.1)
    assert measure_vibrato(18 * wave) is None


def test_an_opera_singers_long_notes_have_the_labelled_rate(recordings):
    notes = rows(recordings / "check" / "adc2004" / "opera_fem4.flac", "mix")
    errors_hz = [note.found_hz - note.labelled_hz for note in notes if note.labelled == "vibrato"]
    assert len(errors_hz) >= 5
    assert np.mean(np.abs(errors_hz) <= 0.3) >= 0.85
