"""`intona tune` on a sound server whose microphone hears its loudspeakers."""

import numpy as np
import pytest

from intona.dsp.singer import sing
from intona.model.note import PartNote

pytestmark = pytest.mark.jack

RATE = 48_000


def loudest_hz(studio, seconds=0.5):
    studio.wait(seconds + 0.1)
    return abs(np.fft.rfft(studio.played()[-round(seconds * RATE) :, 0], RATE)).argmax()


def test_the_tuner_replays_the_singer_and_reads_a_voice_over_its_own_drone(studio):
    studio.loop_back(0.03, 0.5)
    options = "--input", "singer", "--output", "speakers", "--latency-ms", 30, "--key", "A"
    run = studio.launch("tune", *options, terminal=True)
    studio.sing(sing([PartNote.at_pitch(0, 1.5, 61)], RATE), RATE)
    studio.wait_sung()
    run.press(" " + "\x1b[D" * 5)
    run.wait_for("HELD -1.2 s")
    run.press("p")
    run.wait_for("p stop")
    harmonic = loudest_hz(studio, 0.3) / 277.2
    assert harmonic == pytest.approx(max(1, round(harmonic)), rel=0.03)

    run.press(" d")
    run.wait_for("drone A3")
    assert loudest_hz(studio) == pytest.approx(220, abs=1)
    run.wait_for("Sing a note", 30)
    studio.sing(sing([PartNote.at_pitch(0, 2, 64)], RATE), RATE)
    run.wait_for("E4   3", 30)
    studio.wait(0.5)
    run.press("q")
    assert run.wait() == 0
    assert "from C#4 to E4" in run.stderr
