from dataclasses import replace

import numpy as np
import pytest

from intona import IntonaError, load_config, transcribe
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote

RATE, CHORD_S = 16000, 0.9
CADENCE = {"S": [72, 72, 71, 72], "A": [64, 65, 65, 64], "T": [55, 57, 62, 55], "B": [48, 53, 43, 48]}
VOICE = Voice(vibrato_cents=20, jitter_cents=7, glide_s=0.04, level_db=-26)


def stems(lines):
    """One channel for each line of keys, in which 0 is a rest."""

    def stem(index, keys):
        vowel, late_s = "aeoa"[index], 0.2 + 0.012 * index
        notes = [
            PartNote.at_pitch(
                late_s + CHORD_S * n, late_s + CHORD_S * (n + 1), key + 0.04 * (index - 1.5), "l" + vowel
            )
            for n, key in enumerate(keys)
            if key
        ]
        voice = replace(VOICE, vibrato_hz=5 + 0.4 * index)
        return sing(notes, RATE, voice, index, duration_s=0.5 + CHORD_S * len(keys))

    return np.column_stack([stem(index, keys) for index, keys in enumerate(lines.values())])


def keys_at_each_chord(result):
    middles = slice(round(100 * (0.2 + CHORD_S / 2)), None, round(100 * CHORD_S))
    return {
        name: np.round(part.contour_midi()[middles]).astype(int).tolist()
        for name, part in result.parts.items()
    }


def heard(lines, preset="choir", **choir):
    return transcribe(stems(lines).sum(axis=1), RATE, load_config(preset, choir=choir))


def test_each_part_of_a_cadence_has_its_line_and_its_notes():
    result = heard(CADENCE)
    assert keys_at_each_chord(result) == CADENCE
    assert [note.key for note in result.parts["B"].notes] == CADENCE["B"]


def test_the_papers_model_finds_most_of_the_cadence():
    found = keys_at_each_chord(heard(CADENCE, "mcleod"))
    assert np.mean(np.array(list(found.values())) == list(CADENCE.values())) >= 0.6


def test_a_resting_part_is_silent():
    lines = CADENCE | {"A": [64, 0, 0, 64], "T": [55, 57, 50, 55]}
    assert keys_at_each_chord(heard(lines)) == lines


def test_two_parts_at_the_octave_are_both_kept_in_most_chords():
    """The upper one has no partial of its own, so only its own wavering shows it."""
    chords = [(72, 64, 55, 48), (74, 65, 57, 50), (76, 67, 60, 48), (72, 64, 60, 43), (67, 64, 55, 48)]
    chords += [(69, 65, 57, 50), (71, 67, 59, 43), (72, 67, 64, 48), (67, 64, 60, 48), (69, 65, 62, 50)]
    found = keys_at_each_chord(heard(dict(zip("SATB", np.transpose(chords), strict=True))))
    assert np.mean((np.transpose(list(found.values())) == chords).all(axis=1)) >= 0.8


@pytest.mark.parametrize("keys", [[67, 69, 72, 64], [45, 50, 55, 57]])
def test_one_singer_is_one_part(keys):
    found = keys_at_each_chord(heard({"solo": keys}))
    assert [line for line in found.values() if any(line)] == [keys]


@pytest.mark.parametrize(
    ("voices", "lines"),
    [
        ("SAB", {"S": [72, 71], "A": [64, 62], "B": [48, 55]}),
        ("ssa", {"S1": [76, 74], "S2": [67, 71], "A": [60, 55]}),
        ("TTBB", {"T1": [64, 65], "T2": [60, 62], "B1": [55, 57], "B2": [48, 41]}),
        ("duet", {"upper": [67, 69], "lower": [52, 53]}),
    ],
)
def test_other_ensembles(voices, lines):
    assert keys_at_each_chord(heard(lines, voices=voices)) == lines


def test_an_unknown_ensemble_lists_those_that_exist():
    with pytest.raises(IntonaError, match=r"SATB, .*duet"):
        load_config("choir", choir={"voices": "SATX"})


@pytest.mark.parametrize("preset", ["choir", "mcleod"])
def test_noise_gives_no_notes(preset):
    result = transcribe(np.random.default_rng(0).normal(0, 0.05, 2 * RATE), RATE, load_config(preset))
    assert not any(part.notes or part.live_notes for part in result.parts.values())


def test_a_microphone_each_and_a_resting_singer_hears_only_spill():
    lines = CADENCE | {"A": [64, 0, 0, 64]}
    channels = stems(lines)
    spilt = channels + 0.08 * (channels.sum(axis=1, keepdims=True) - channels)
    assert keys_at_each_chord(transcribe(spilt, RATE, load_config("stems"))) == lines


def test_a_microphone_each_needs_as_many_channels():
    with pytest.raises(IntonaError, match="one channel for each of S, A, T, B"):
        transcribe(np.zeros((RATE, 2)), RATE, load_config("stems"))
