import numpy as np
import pytest

from intona import load_config, transcribe
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.model.units import midi_to_hz
from tools.benchmark.precision import tuner_errors_cents

RULES, PLAIN = load_config("rules"), Voice()


def heard(notes, voice=PLAIN, config=RULES):
    result = transcribe(sing(notes, voice=voice), 16000, config)
    return [note.key for note in result.live_notes], [note.key for note in result.notes]


@pytest.mark.parametrize("midi", [36, 43.3, 57.1, 69, 76.8, 84])
@pytest.mark.parametrize(("noise_below_db", "cents"), [(None, 1), (20, 3)])
def test_the_tuner_is_precise_in_every_frame_from_c2_to_c6(midi, noise_below_db, cents):
    for vowel in "aiu":
        assert tuner_errors_cents(RULES, midi, vowel, noise_below_db).max() < cents


@pytest.mark.parametrize("key", [43, 57, 69, 81])
@pytest.mark.parametrize("rate_hz", [4.5, 5.5, 7])
def test_vibrato_that_grows_to_a_semitone_either_way_is_one_note(key, rate_hz):
    voice = Voice(vibrato_cents=100, vibrato_hz=rate_hz, vibrato_delay_s=0.3)
    assert heard([PartNote.at_pitch(0.1, 1.6, key)], voice) == ([key], [key])


@pytest.mark.parametrize("key", [48, 69])
def test_vibrato_that_is_wide_from_the_start_soon_rests_on_its_key(key):
    result = transcribe(
        sing([PartNote.at_pitch(0.1, 1.6, key)], voice=Voice(vibrato_cents=100)), 16000, RULES
    )
    assert result.live_notes[-1].key == key and result.live_notes[-1].decided_s < 0.4
    assert [note.key for note in result.notes] == [key]


@pytest.mark.parametrize("syllable", ["la", "ma", "da"])
@pytest.mark.parametrize("key", [48, 60, 69])
def test_three_syllables_on_one_pitch_are_three_notes(syllable, key):
    notes = [PartNote.at_pitch(0.2 + 0.4 * n, 0.6 + 0.4 * n, key, syllable) for n in range(3)]
    assert heard(notes) == ([key] * 3, [key] * 3)


def test_the_paper_hears_them_as_one():
    notes = [PartNote.at_pitch(0.2 + 0.4 * n, 0.6 + 0.4 * n, 60, "la") for n in range(3)]
    assert heard(notes, config=load_config("sipth"))[1] == [60]


def test_a_legato_line_on_one_vowel_is_followed_by_semitones_and_octaves():
    keys = [60, 61, 60, 59, 64, 52]
    notes = [PartNote.at_pitch(0.1 + 0.4 * n, 0.5 + 0.4 * n, key) for n, key in enumerate(keys)]
    assert heard(notes, Voice(glide_s=0.05)) == (keys, keys)


def test_a_scoop_after_a_breath_is_one_settled_note():
    assert heard([PartNote.at_pitch(0.5, 1.1, 62)], Voice(scoop_cents=200, breaths=True))[1] == [62]


@pytest.mark.parametrize("key", [74, 89, 101, 108])
def test_whistling_is_followed_up_to_c8(key):
    tone = 0.1 * np.sin(2 * np.pi * midi_to_hz(key) * np.arange(16000) / 44100)
    breath = np.random.default_rng(0).normal(0, 0.003, len(tone))
    result = transcribe(tone + breath, 44100, load_config("whistle"))
    assert [note.key for note in result.live_notes] == [key]
    assert [note.midi for note in result.notes] == pytest.approx([key], abs=0.03)


def test_noise_is_not_singing():
    white = np.random.default_rng(0).standard_normal(48000)
    rumble = np.convolve(white, np.hanning(60), "same")
    for noise in (white, rumble):
        result = transcribe(0.1 * noise / noise.std(), 16000, RULES)
        assert not result.live_notes and not result.notes


def test_the_classic_chain_sends_a_live_note_for_each_cut_of_the_hysteresis():
    notes = [PartNote.at_pitch(0.2 + 0.5 * n, 0.7 + 0.5 * n, key) for n, key in enumerate([57, 59, 60, 55])]
    result = transcribe(sing(notes, voice=Voice(glide_s=0.02)), 16000, load_config("classic"))
    assert [note.key for note in result.live_notes] == [note.key for note in result.notes] == [57, 59, 60, 55]
    onsets_s = [note.time_s for note in result.notes]
    assert [note.time_s for note in result.live_notes] == pytest.approx(onsets_s, abs=0.021)


def test_the_classic_chain_waits_for_the_area_that_the_hysteresis_needs():
    audio = sing(
        [PartNote.at_pitch(0.2, 1.2, 60), PartNote.at_pitch(1.2, 2.2, 61)], voice=Voice(glide_s=0.02)
    )
    soon_s, late_s = (
        transcribe(audio, 16000, load_config("classic", notes={"area_cents_s": area})).live_notes[1].decided_s
        for area in (8, 18)
    )
    assert late_s - soon_s == pytest.approx(0.1, abs=0.035)  # ten more cent seconds, at nearly 100 cents
