import numpy as np
import pytest
import soxr

from intona import load_config, transcribe
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.model.units import midi_to_hz

RATE, SECONDS = 44100, 5
VOICE = Voice(vibrato_cents=45, scoop_cents=80, glide_s=0.06, jitter_cents=12)
# The voice rests from 2.2 s to 3.8 s, and the band plays on.
TUNE = [
    PartNote.at_pitch(0.4, 1.3, 64, "la"),
    PartNote.at_pitch(1.3, 2.2, 67, "ma"),
    PartNote.at_pitch(3.8, 4.8, 62, "la"),
]
# A steady tone before anyone sings would be followed, as a reference tone is.
REED = [(0.4, 1.7, 53), (1.7, 3.2, 58), (3.2, SECONDS, 56)]
CHORDS = [(0, 2.6, key) for key in (48, 55, 60)] + [(2.6, SECONDS, key) for key in (43, 50, 59)]


def organ(notes, partials):
    time_s, samples = np.arange(SECONDS * RATE) / RATE, np.zeros(SECONDS * RATE)
    for onset_s, offset_s, midi in notes:
        gate = np.clip(np.minimum(time_s - onset_s, offset_s - time_s) / 0.02, 0, 1)
        samples += gate * sum(np.sin(2 * np.pi * h * midi_to_hz(midi) * time_s + h) / h for h in partials)
    return 0.08 * samples / samples.std()


SINGING = sing(TUNE, RATE, VOICE, duration_s=SECONDS)
WITH_BAND, WITH_REED = SINGING + organ(CHORDS, range(1, 7)), SINGING + organ(REED, range(1, 12))


def share_right(part, notes, cents=0):
    midi = part.contour_midi() - cents / 100
    return np.mean(
        np.concatenate(
            [abs(midi[round(100 * on) + 15 : round(100 * off) - 10] - key) < 1 for on, off, key in notes]
        )
    )


def voice_is_followed(part, cents=0):
    speed = 2 ** (cents / 1200)
    return share_right(part, [(n.onset_s / speed, n.offset_s / speed, n.midi) for n in TUNE], cents) > 0.9


@pytest.mark.parametrize("preset", ["solo", "sutton"])
@pytest.mark.parametrize("rate", [8000, 16000, RATE])
def test_the_voice_is_followed_over_a_band_at_any_rate(preset, rate):
    assert voice_is_followed(transcribe(soxr.resample(WITH_BAND, RATE, rate), rate, load_config(preset)))


@pytest.mark.parametrize("preset", ["solo", "sutton"])
@pytest.mark.parametrize("cents", [-40, 40])
def test_a_band_that_is_not_at_a440(preset, cents):
    assert voice_is_followed(
        transcribe(WITH_BAND, round(RATE * 2 ** (cents / 1200)), load_config(preset)), cents
    )


@pytest.mark.parametrize("right", [-1, 0], ids=["opposed", "one side"])
def test_odd_stereo_is_not_silence(right):
    assert voice_is_followed(
        transcribe(np.column_stack([WITH_BAND, right * WITH_BAND]), RATE, load_config("solo"))
    )


@pytest.mark.parametrize("mixture", [WITH_BAND, WITH_REED], ids=["band", "reed"])
def test_an_instrumental_break_plays_no_note(mixture):
    result = transcribe(mixture, RATE, load_config("solo"))
    assert [note.key for note in result.notes] == [64, 67, 62]
    assert not [note for note in result.live_notes if 2.3 < note.decided_s < 3.7]


@pytest.mark.parametrize("preset", ["dual", "rao"])
def test_voice_and_instrument_each_have_their_contour(preset):
    parts = transcribe(WITH_REED, RATE, load_config(preset)).parts
    assert voice_is_followed(parts["voice"])
    assert share_right(parts["other"], REED) > 0.9
    assert not parts["voice"].f0_hz[250:350].any()


def test_a_voice_alone_has_no_second_part():
    parts = transcribe(SINGING, RATE, load_config("dual")).parts
    assert [note.key for note in parts["voice"].notes] == [64, 67, 62]
    assert np.mean(parts["other"].f0_hz > 0) < 0.05
