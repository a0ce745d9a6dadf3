import numpy as np
import pytest

from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote


def spectrum(audio, rate):
    size = 8 * len(audio)
    return np.fft.rfftfreq(size, 1 / rate), np.abs(np.fft.rfft(audio * np.blackman(len(audio)), size)) ** 2


def level_db(audio, start_s, end_s):
    return 10 * np.log10(np.mean(audio[round(start_s * 16000) : round(end_s * 16000)] ** 2) + 1e-20)


def cents_from_a4(audio):
    """The pitch at each sample, from the phase of the fundamental."""
    hz = np.fft.fftfreq(len(audio), 1 / 16000)
    fundamental = np.fft.ifft(np.fft.fft(audio) * np.exp(-(((hz - 440) / 200) ** 4)))
    return 1200 * np.log2(
        np.abs(np.diff(np.unwrap(np.angle(fundamental)))) * 16000 / (2 * np.pi) / 440 + 1e-9
    )


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.parametrize(("midi", "vowel"), [(36, "a"), (57.3, "i"), (69, "u"), (84, "e")])
def test_a_plain_note_holds_nothing_but_harmonics_of_its_pitch(rate, midi, vowel):
    audio = sing([PartNote.at_pitch(0, 1, midi, vowel)], rate)
    hz, power = spectrum(audio, rate)
    f0_hz = 440 * 2 ** ((midi - 69) / 12)
    between = np.abs(hz - f0_hz * np.round(hz / f0_hz)) > 4
    assert power[between].sum() < 1e-5 * power.sum()
    assert hz[np.argmax(power * (hz < 1.5 * f0_hz))] == pytest.approx(f0_hz, abs=0.07)
    assert 20 * np.log10(audio.std()) == pytest.approx(-20, abs=1)


def test_vibrato_swings_to_either_side():
    cents = cents_from_a4(sing([PartNote.at_pitch(0, 2, 69)], voice=Voice(vibrato_cents=60, vibrato_hz=6)))
    expected = 60 * np.sin(2 * np.pi * 6 * np.arange(len(cents)) / 16000)
    assert np.abs(cents - expected)[1600:-1600].max() < 4


def test_a_scoop_rises_to_the_note_and_a_glide_is_half_way_at_the_onset():
    voice = Voice(scoop_cents=200, scoop_s=0.2, glide_s=0.1)
    cents = cents_from_a4(sing([PartNote.at_pitch(0, 0.5, 69), PartNote.at_pitch(0.5, 1, 71)], voice=voice))
    assert cents[[1600, 4800, 8000, 12000]] == pytest.approx([-50, 0, 100, 200], abs=8)


@pytest.mark.parametrize("syllable", ["la", "ma", "sa", "ta"])
def test_the_consonant_lies_before_the_onset(syllable):
    audio = sing([PartNote.at_pitch(0.5, 1, 60, syllable)])
    assert level_db(audio, 0, 0.4) < -100
    assert -45 < level_db(audio, 0.47, 0.49) < -25
    assert level_db(audio, 0.51, 0.55) == pytest.approx(-20, abs=1)


def test_a_repeated_note_is_struck_again_and_a_new_pitch_is_legato():
    audio = sing(
        [PartNote.at_pitch(0, 0.5, 60), PartNote.at_pitch(0.5, 1, 60), PartNote.at_pitch(1, 1.5, 62)]
    )
    assert level_db(audio, 0.47, 0.49) < -100
    assert level_db(audio, 0.99, 1.01) > -22


def test_breaths_fill_long_rests():
    notes = [PartNote.at_pitch(0, 0.5, 60), PartNote.at_pitch(1.5, 2, 60)]
    assert level_db(sing(notes), 1.2, 1.4) < -100 < level_db(sing(notes, voice=Voice(breaths=True)), 1.2, 1.4)


def test_overlapping_empty_and_early_notes_are_sung_as_far_as_they_can_be():
    notes = [
        PartNote.at_pitch(-1, 0.4, 60, "sa"),
        PartNote.at_pitch(0.2, 0.2, 50),
        PartNote.at_pitch(0.3, 0.301, 62, "日本"),
    ]
    notes += [PartNote.at_pitch(0.3, 0.6, 64, "ta"), PartNote.at_pitch(0.6, 9, 65, "")]
    audio = sing(notes, voice=Voice(jitter_cents=10), duration_s=1)
    assert len(audio) == 16000
    assert 0.1 < np.abs(audio).max() < 1
    assert len(sing([])) == 0
