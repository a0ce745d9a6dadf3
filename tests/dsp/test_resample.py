import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from intona.dsp.frames import Framer
from intona.dsp.resample import Resampler

RATES = [8000, 11025, 16000, 22050, 44100, 47999, 48000, 192000]


def tone(hz, rate):
    return np.sin(2 * np.pi * hz * np.arange(rate // 5) / rate).astype(np.float32)


def resampled(samples, rate):
    resampler = Resampler(rate, 16000)
    return np.concatenate((resampler.push(samples), resampler.flush()))


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("hz", [65, 2400])
def test_a_tone_keeps_its_level_and_its_place_in_time(rate, hz):
    assert resampled(tone(hz, rate), rate)[20:-20] == pytest.approx(tone(hz, 16000)[20:-20], abs=2e-3)
    assert Resampler(rate, 16000).latency_s < 0.0011


@pytest.mark.parametrize("hz", [8500, 12000, 20000])
def test_what_would_alias_is_60_db_down(hz):
    assert np.abs(resampled(tone(hz, 44100), 44100)[20:-20]).max() < 1e-3


@settings(max_examples=30)
@given(st.sampled_from(RATES), st.lists(st.integers(0, 1500), max_size=12))
def test_each_sample_comes_as_soon_as_it_can_whatever_the_blocks(rate, cuts):
    samples = np.random.default_rng(0).standard_normal(1500, np.float32)
    resampler, output, consumed = Resampler(rate, 16000), [], 0
    for block in np.split(samples, sorted(cuts)):
        output += resampler.push(block).tolist()
        consumed += len(block)
        assert resampler.needed(len(output)) <= consumed < resampler.needed(len(output) + 1)
    assert output + resampler.flush().tolist() == resampled(samples, rate).tolist()


@pytest.mark.parametrize("size", [80, 161, 512])
def test_windows_are_centred_on_their_frames(size):
    framer, centres = Framer(size), []
    for block in np.array_split(np.arange(1000, dtype=np.float32), 13):
        span, count = framer.push(block)
        centres += [span[k * 160 :][:size][size // 2] for k in range(count)]
    assert centres[:5] == [0, 160, 320, 480, 640]
