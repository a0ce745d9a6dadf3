"""`solo`, with the demo's singer, whom the network never heard in training."""

import warnings

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter

from intona import Engine, Note, NoteOn, Pitch, load_config, transcribe
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from intona.model.units import midi_to_hz
from tools.benchmark.precision import tuner_errors_cents
from tools.training.noises import interruptions

RATE = 16000
SOLO, PLAIN = load_config("solo"), Voice()


def heard(notes, voice=PLAIN, config=SOLO):
    result = transcribe(sing(notes, voice=voice, duration_s=notes[-1].offset_s + 0.2), RATE, config)
    return [note.key for note in result.live_notes], [note.key for note in result.notes]


@pytest.mark.parametrize("midi", [36, 43.3, 57.1, 69, 76.8, 84])
@pytest.mark.parametrize(("noise_below_db", "cents"), [(None, 1), (20, 3)])
def test_the_tuner_is_precise_in_every_frame_from_c2_to_c6(midi, noise_below_db, cents):
    for vowel in "aiu":
        assert tuner_errors_cents(SOLO, midi, vowel, noise_below_db).max() < cents


@pytest.mark.parametrize("key", [43, 57, 69, 81])
@pytest.mark.parametrize("rate_hz", [4.5, 5.5, 7])
@pytest.mark.parametrize("delay_s", [0, 0.3])
def test_vibrato_of_a_semitone_either_way_is_one_note(key, rate_hz, delay_s):
    voice = Voice(vibrato_cents=100, vibrato_hz=rate_hz, vibrato_delay_s=delay_s)
    assert heard([PartNote.at_pitch(0.2, 2.2, key)], voice) == ([key], [key])


@pytest.mark.parametrize("syllable", ["la", "ma", "da"])
@pytest.mark.parametrize("key", [48, 60, 69])
def test_three_syllables_on_one_pitch_are_three_notes(syllable, key):
    notes = [PartNote.at_pitch(0.2 + 0.4 * n, 0.6 + 0.4 * n, key, syllable) for n in range(3)]
    assert heard(notes) == ([key] * 3, [key] * 3)


def test_a_legato_line_on_one_vowel_is_followed_by_semitones_and_octaves():
    keys = [60, 61, 60, 59, 64, 52]
    notes = [PartNote.at_pitch(0.1 + 0.4 * n, 0.5 + 0.4 * n, key) for n, key in enumerate(keys)]
    assert heard(notes, Voice(glide_s=0.05)) == (keys, keys)


def test_a_slow_slide_ends_on_its_key():
    live, settled = heard(
        [PartNote.at_pitch(0.2, 1.2, 60), PartNote.at_pitch(1.2, 2.6, 61)], Voice(glide_s=0.6)
    )
    assert live == settled == [60, 61]


def test_a_scoop_after_a_breath_is_one_settled_note():
    assert heard([PartNote.at_pitch(0.5, 1.1, 62)], Voice(scoop_cents=200, breaths=True))[1] == [62]


@pytest.mark.parametrize("a4_hz", [415, 428, 452])
def test_live_keys_are_those_of_the_concert_pitch(a4_hz):
    sharp_st = 12 * np.log2(a4_hz / 440)
    notes = [
        PartNote.at_pitch(0.2 + 0.5 * n, 0.6 + 0.5 * n, key + sharp_st, "da")
        for n, key in enumerate([57, 60, 64])
    ]
    assert heard(notes, config=load_config(a4_hz=a4_hz)) == ([57, 60, 64],) * 2


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x * np.nan,
        lambda x: x + np.inf,
        lambda x: x + 0.7,
        lambda x: np.clip(100 * x, -1, 1),
        lambda x: 0 * x,
    ],
    ids=["NaN", "infinity", "DC", "clipping", "silence"],
)
def test_a_second_after_bad_audio_the_output_is_what_it_would_have_been(spoil):
    notes = [PartNote.at_pitch(0.1 + 0.5 * n, 0.5 + 0.5 * n, 55 + 2 * n % 9, "da") for n in range(8)]
    clean = sing(notes, voice=Voice(vibrato_cents=30, jitter_cents=5), duration_s=4.2)
    spoilt = clean.copy()
    spoilt[RATE // 2 : RATE] = spoil(clean[RATE // 2 : RATE])
    engine = Engine(SOLO, RATE)
    runs = [[e for e in engine.push(audio) + engine.flush() if e.time_s > 2.02] for audio in (clean, spoilt)]
    for kind in (NoteOn, Note):
        wanted, got = (np.array([(e.time_s, e.key) for e in run if type(e) is kind]) for run in runs)
        assert len(wanted) == 4
        assert got == pytest.approx(wanted, abs=0.011)
    wanted, got = (np.array([e.f0_hz for e in run if type(e) is Pitch]) for run in runs)
    assert np.mean(np.isclose(got, wanted, rtol=5e-4)) > 0.97


def buzz(hz, level_db, partials, seconds=1.5):
    phase = 2 * np.pi * hz * np.arange(int(seconds * RATE)) / RATE
    wave = sum(np.sin(h * phase) / h for h in range(1, partials + 1))
    return wave / wave.std() * 10 ** (level_db / 20)


@pytest.mark.parametrize("hz", [50, 60, 100, 120])
@pytest.mark.parametrize(("level_db", "partials"), [(-65, 40), (-40, 6), (-12, 20)])
def test_mains_buzz_is_no_note(hz, level_db, partials):
    result = transcribe(buzz(hz, level_db, partials), RATE, SOLO)
    assert not result.live_notes and not result.notes


@pytest.mark.parametrize("midi", [34.51, 43.35, 46.51], ids=["60", "100", "120"])
def test_a_bass_who_holds_the_pitch_of_the_mains_is_heard(midi):
    live, settled = heard([PartNote.at_pitch(0.3, 1.5, midi, "la")], Voice(jitter_cents=8, vibrato_cents=15))
    assert len(live) == len(settled) == 1
    assert abs(live[0] - midi) < 0.7 and abs(settled[0] - midi) < 0.7


@pytest.mark.parametrize("hz", [65.41, 150, 200, 220, 250, 440])
@pytest.mark.parametrize("partials", [1, 20])
def test_a_dead_steady_tone_at_another_pitch_is_held_to_its_end(hz, partials):
    result = transcribe(buzz(hz, -20, min(partials, int(7000 / hz)), seconds=4), RATE, SOLO)
    assert result.f0_hz[40:380] == pytest.approx(hz, rel=1e-3) and result.f0_hz[380:395].all()
    for notes in (result.live_notes, result.notes):
        assert notes[-1].time_s < 0.4 and notes[-1].offset_s > 3.9


def test_a_voice_over_buzz_gives_its_own_notes_alone():
    notes = [PartNote.at_pitch(0.6 + 0.8 * n, 1.1 + 0.8 * n, key, "da") for n, key in enumerate([57, 60])]
    result = transcribe(sing(notes, duration_s=3) + buzz(60, -45, 30, seconds=3), RATE, SOLO)
    assert [note.key for note in result.live_notes] == [note.key for note in result.notes] == [57, 60]


def test_coughs_breaths_and_clicks_are_no_notes():
    rng = np.random.default_rng(5)
    sounds = 0.1 * interruptions(rng, np.ones(12 * RATE, bool)) + rng.normal(0, 3e-4, 12 * RATE)
    result = transcribe(sounds, RATE, SOLO)
    assert not result.live_notes and not result.notes


@pytest.mark.parametrize(("pitch", "keys"), [({"min_hz": 160}, [57, 69]), ({"max_hz": 300}, [45, 57])])
def test_a_voices_range_leaves_other_pitches_out(pitch, keys):
    notes = [PartNote.at_pitch(0.2 + 0.6 * n, 0.6 + 0.6 * n, key, "da") for n, key in enumerate([45, 57, 69])]
    assert heard(notes, config=load_config(pitch=pitch)) == (keys, keys)


def test_noise_is_not_singing():
    white = np.random.default_rng(0).standard_normal(3 * RATE)
    for noise in (white, np.convolve(white, np.hanning(60), "same")):
        result = transcribe(0.1 * noise / noise.std(), RATE, SOLO)
        assert not result.live_notes and not result.notes


def keys_of(audio):
    result = transcribe(audio, RATE, SOLO)
    return [note.key for note in result.live_notes], [note.key for note in result.notes]


def whistled(keys):
    time_s = np.arange(RATE // 2) / RATE
    wavers = 1 + 0.008 * np.sin(2 * np.pi * 5 * time_s)
    notes = [np.sin(2 * np.pi * np.cumsum(midi_to_hz(key) * wavers) / RATE) for key in keys]
    audio = np.concatenate([np.pad(note * np.hanning(len(note)) ** 0.2, 800) for note in notes])
    return 0.1 * audio + np.random.default_rng(0).normal(0, 0.002, len(audio))


def test_a_whistle_is_followed_up_to_c7():
    keys = [79, 84, 88, 91, 93, 96]
    assert keys_of(whistled(keys)) == (keys, keys)


def test_a_whistle_above_the_range_gives_no_note():
    assert keys_of(whistled([99, 103, 108])) == ([], [])


def in_vowel(source):
    for hz, width_hz in ((750, 110), (1200, 120), (2700, 160)):
        radius = np.exp(-np.pi * width_hz / RATE)
        source = lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * hz / RATE), radius**2], source)
    return source / source.std()


@pytest.mark.parametrize("creak_s", [0.2, 1.0], ids=["before", "after"])
def test_fry_beside_a_note_is_no_note(creak_s):
    keys, rng = [57, 60, 64], np.random.default_rng(1)
    notes = [PartNote.at_pitch(0.5 + 1.4 * n, 1.0 + 1.4 * n, key) for n, key in enumerate(keys)]
    audio = sing(notes, voice=Voice(vibrato_cents=20, jitter_cents=5), duration_s=4.4)
    for n in range(len(keys)):
        pulses = np.zeros(int(0.3 * RATE))
        pulses[np.cumsum(rng.uniform(0.8, 1.2, 15) * RATE / 62).astype(int)] = rng.uniform(0.6, 1, 15)
        audio[int((creak_s + 1.4 * n) * RATE) :][: len(pulses)] += 0.03 * in_vowel(pulses)
    assert keys_of(audio) == (keys, keys)


def test_a_breathy_voice_keeps_its_octave():
    keys = [64, 68, 71, 69]
    time_s, rng = np.arange(RATE // 2) / RATE, np.random.default_rng(2)
    phases = [2 * np.pi * midi_to_hz(key) * (time_s + 3e-4 * np.sin(2 * np.pi * 5 * time_s)) for key in keys]
    notes = [
        np.sin(phase) + 0.5 * np.sin(2 * phase) + in_vowel(rng.standard_normal(len(phase)))
        for phase in phases
    ]
    audio = np.concatenate([np.pad(note * np.hanning(len(note)) ** 0.2, 800) for note in notes])
    assert keys_of(0.05 * audio)[1] == keys


@pytest.mark.parametrize(
    ("pattern", "is_named"),
    [
        ("csd/*.flac", True),
        ("choralsynth/*.flac", True),
        ("mir1k-0db/*.flac", False),
        ("ssvd-room/*.flac", False),
    ],
)
def test_the_choirs_preset_is_named_for_several_voices_and_not_for_a_band(recordings, pattern, is_named):
    audio, rate = soundfile.read(min(recordings.glob(f"check/{pattern}")), dtype="float32")
    with warnings.catch_warnings(record=True, action="always") as caught:
        transcribe(audio[: 15 * rate], rate)
    assert any("--preset choir" in str(each.message) for each in caught) == is_named
