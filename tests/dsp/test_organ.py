import numpy as np
import pytest

from intona.dsp import organ
from intona.model.note import PartNote

RATE = 8000


def spectrum_db(samples):
    """In bins of 1 Hz, against the strongest."""
    sizes = np.abs(np.fft.rfft(samples[:RATE] * np.blackman(RATE)))
    return 20 * np.log10(sizes / sizes.max() + 1e-12)


@pytest.mark.parametrize("f0_hz", [110, 1470])
def test_a_tone_holds_its_harmonics_and_nothing_folds_back(f0_hz):
    level_db = spectrum_db(organ.tone(np.arange(RATE) * f0_hz / RATE, f0_hz, RATE))
    off_hz = (np.arange(len(level_db)) + 5) % f0_hz - 5
    assert level_db.argmax() == f0_hz
    assert level_db[off_hz > 5].max() < -60


def test_a_long_note_sounds_to_its_end_at_the_concert_pitch():
    samples = organ.render_notes([PartNote(0, 12, 69)], RATE, 0.1, organ.MELODY_FADE_S, a4_hz=415)
    assert spectrum_db(samples[11 * RATE :]).argmax() == 415
    assert samples[-RATE // 2 :].std() > 0.003
