import numpy as np
import pytest

from intona.analysis.network import features, fine
from intona.analysis.network.fine import fine_work
from intona.dsp.fft import fft, fft_plan
from intona.dsp.kernel import kernel

fine_midi = kernel(fine.fine_midi)


def random(*shape):
    return np.random.default_rng(shape).standard_normal(shape, np.float32)


def tone(midi, partials=12, count=2432):
    phase = 2 * np.pi * 440 * 2 ** ((midi - 69) / 12) * np.arange(count) / 16000
    audible = [h for h in range(1, partials + 1) if h * phase[1] < np.pi]
    return np.float32(0.1 * sum(np.sin(h * phase + h * h) / h for h in audible))


@pytest.mark.parametrize("size", [64, 512, 1024])
def test_fft_equals_numpys(size):
    work, (twiddles, places) = random(2, 2, size), fft_plan(size)
    wanted = np.fft.fft(work[0, 0] + 1j * work[0, 1])
    re, im = work[fft(work, twiddles)][:, places]
    np.testing.assert_allclose(re + 1j * im, wanted, atol=1e-3)


@pytest.mark.parametrize("midi", [36, 45.3, 60, 71.5, 84])
@pytest.mark.parametrize("guess_cents", [-30, 20])
def test_fine_pitch_corrects_a_rough_guess(midi, guess_cents):
    assert fine_midi(tone(midi), 1200, midi + guess_cents / 100, 0.03, fine_work()) == pytest.approx(
        midi, abs=0.002
    )


def test_fine_pitch_is_not_drawn_away_to_a_neighbouring_note():
    assert fine_midi(tone(61.2), 1200, 60.0, 0.03, fine_work()) == 60.0


def test_features_do_not_depend_on_the_gain():
    def of(audio):
        by_pitch, frames = features.Features().push(audio, 4)
        return np.hstack([by_pitch.reshape(4, -1), frames])

    audio = tone(57) + 0.003 * random(2432)
    np.testing.assert_allclose(of(audio / 32), of(audio), atol=1e-3)


@pytest.mark.parametrize(("hz", "repeats"), [(50, True), (60, True), (120, True), (115, False)])
def test_only_the_mains_repeats_after_a_tenth_of_a_second(hz, repeats):
    _, frames = features.Features().push(np.float32(np.sin(2 * np.pi * hz * np.arange(2432) / 16000)), 1)
    assert (frames[0, -1] > 2) == repeats
