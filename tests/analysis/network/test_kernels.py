import sys

import numpy as np
import pytest

from intona.analysis.network import features, fine, tiled_product
from intona.analysis.network.fine import fine_work
from intona.analysis.network.matmul import add_product, fastest_product, plain_product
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


@pytest.mark.parametrize("product", [add_product, plain_product])
def test_a_deeper_matrix_convolves_along_the_rows(product):
    out, source, weights = random(8, 32), random(10, 5), random(15, 32)
    wanted = out + np.hstack([source[:-2], source[1:-1], source[2:]]) @ weights
    product(out, source, weights)
    np.testing.assert_allclose(out, wanted, atol=1e-4)


def test_the_vector_tiles_are_used_where_they_work():
    assert add_product is tiled_product.tiled_product


def test_the_plain_product_is_taken_when_numba_has_moved_its_internals(monkeypatch):
    monkeypatch.delitem(sys.modules, tiled_product.__name__)
    monkeypatch.delattr("numba.core.codegen.get_host_cpu_features")
    assert fastest_product() is plain_product


@pytest.mark.parametrize("changed", [lambda *_: 1 / 0, lambda *_: None], ids=["fails", "is wrong"])
def test_the_plain_product_is_taken_when_the_tiles_no_longer_work(monkeypatch, changed):
    monkeypatch.setattr(tiled_product, "tiled_product", changed)
    assert fastest_product() is plain_product


@pytest.mark.parametrize(("rows", "columns", "source_rows"), [(6, 16, 6), (8, 20, 8), (8, 16, 7)])
def test_a_product_that_would_leave_its_arrays_is_refused(rows, columns, source_rows):
    with pytest.raises(ValueError, match="tiles"):
        add_product(random(rows, columns), random(source_rows, 5), random(5, columns))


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
        by_pitch = np.empty((8, features.BINS, features.PITCH_FEATURES), np.float32)
        frames = np.empty((8, features.FRAME_FEATURES), np.float32)
        features.extract(audio, 0, tuple(features.feature_state()), by_pitch, frames, 0)
        return np.hstack([by_pitch.reshape(8, -1), frames])

    audio = tone(57) + 0.003 * random(2432)
    np.testing.assert_allclose(of(audio / 32), of(audio), atol=1e-3)
