"""The beat and the bar lines of a band."""

import numpy as np
import pytest

from intona.model.note import PartNote
from intona.notation.band import find_pulse
from intona.notation.beats import keeps_time_in_rests
from intona.notation.notate import notate
from intona.notation.settings import NotationSettings

RATE = 16_000
BEAT_S, FIRST_BEAT_S = 60 / 112, 0.31
CHORDS = ((48, 60, 64, 67), (41, 60, 65, 69), (43, 59, 62, 67), (45, 60, 64, 69))


def band(bars, hats=2):
    """Each bar's number of beats. A chord is struck on every beat, with a hi-hat on every eighth."""
    time_s = np.arange(round(BEAT_S * RATE)) / RATE
    hat = np.random.default_rng(0).normal(0, 0.02, len(time_s)) * np.exp(-(time_s % (BEAT_S / hats)) / 0.02)
    beats = [
        hat
        + np.exp(-time_s / 0.4)
        * sum(0.1 * np.sin(2 * np.pi * 440 * 2 ** ((key - 69) / 12) * time_s) for key in chord)
        for chord in CHORDS
    ]
    samples = np.concatenate(
        [
            np.zeros(round(FIRST_BEAT_S * RATE)),
            *(beats[bar % 4] for bar, n in enumerate(bars) for _ in range(n)),
        ]
    )
    return find_pulse(np.array_split(samples, 50), RATE)


def singing(beats):
    return {
        "voice": [
            PartNote(FIRST_BEAT_S + b * BEAT_S + 0.02, FIRST_BEAT_S + (b + 0.4) * BEAT_S, 64) for b in beats
        ]
    }


@pytest.mark.parametrize("per_bar", [3, 4])
def test_a_singer_who_sings_only_off_the_beat_is_written_so(per_bar):
    beats = np.arange(8) * per_bar + per_bar + 1.5
    notation = notate(singing(beats), band=band([per_bar] * 10))
    piece = notation.piece
    assert f"112 beats a minute, {per_bar}/4" in notation.summary()
    assert {(note.start - piece.timeline.pickup) % per_bar for note in piece.parts[0].notes} == {1.5}
    written_s = [piece.timeline.seconds(note.start) for note in piece.parts[0].notes]
    assert written_s == pytest.approx(FIRST_BEAT_S + beats * BEAT_S, abs=0.02)


def test_a_short_bar_of_the_band_is_a_change_of_metre():
    piece = notate(singing(range(4, 96, 2)), band=band([4] * 12 + [2] + [4] * 12)).piece
    assert [(beat, metre.name) for beat, metre in piece.timeline.metres] == [
        (0, "4/4"),
        (44, "2/4"),
        (46, "4/4"),
    ]


def test_the_user_can_move_the_bar_lines_and_double_the_tempo():
    notes, pulse = singing(range(4, 30)), band([4] * 8)
    assert notate(notes, NotationSettings(pickup=1), band=pulse).pickup == 1
    assert notate(notes, NotationSettings(downbeat_s=FIRST_BEAT_S + 6 * BEAT_S), band=pulse).pickup == 2
    assert notate(notes, NotationSettings(bpm=224), band=pulse).piece.parts[0].notes[1].start % 2 == 0


def test_in_six_eight_the_beat_is_the_one_that_the_band_divides_in_three():
    notation = notate(singing(range(4, 30)), NotationSettings(time="6/8"), band=band([2] * 20, hats=3))
    assert "112 beats a minute, 6/8" in notation.summary()


@pytest.mark.parametrize("level", [0, 0.1])
def test_silence_or_noise_is_no_band(level):
    pulse = find_pulse([np.random.default_rng(0).normal(0, level, (20 * RATE, 2))], RATE)
    assert notate(singing(range(16)), band=pulse) == notate(singing(range(16)))
    assert find_pulse([np.zeros(10)], RATE) is None
    assert not keeps_time_in_rests(pulse, singing(range(16))["voice"])


def test_a_band_keeps_time_where_nobody_sings():
    assert keeps_time_in_rests(band([4] * 8), singing(range(16))["voice"])
