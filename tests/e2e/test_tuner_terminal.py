"""`intona tune` as a process, with no sound server."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from intona.dsp.singer import sing
from intona.model.note import PartNote

resource = pytest.importorskip("resource")

from tools.rig.program import wait_until  # noqa: E402

RATE = 16_000


def test_the_tuner_follows_a_resize_and_gives_the_terminal_back(launch, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.tile(sing([PartNote.at_pitch(0, 2, 57)], RATE), 30), RATE)
    run = launch("tune", "--file", tmp_path / "a.wav", terminal=True, env={"NO_COLOR": "1"})
    run.wait_for("in tune")
    assert not run.echoes
    run.resize(120, 50)
    wait_until(lambda: run.text.split("\n")[49].endswith("q quit"), "the status line on the last row")
    run.press("q")
    assert run.wait() == 0
    assert run.echoes
    assert run.stdout.endswith("\x1b[?25h\x1b[?1049l")
    assert "38;" not in run.stdout


def test_bare_samples_on_stdin_play_on_when_the_disk_fills(launch, tmp_path):
    hiss = np.random.default_rng(0).normal(0, 1e-3, 2 * RATE)
    sung = (
        sing([PartNote.at_pitch(0, 0.4, 57), PartNote.at_pitch(1.6, 1.9, 64)], RATE, duration_s=2) + hiss
    ).astype("<f4")
    takes = [tmp_path / "take.wav", tmp_path / "take.flac"]
    run = launch(
        *("tune", "--file", "-", "--raw-format", "f32le", "--raw-rate", RATE, "--json"),
        *(f"--record={take}" for take in takes),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    os.write(run.process.stdin.fileno(), sung[:1600].tobytes())
    first = os.read(run.process.stdout.fileno(), 1)
    resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, (50_000, 50_000))
    out, _ = run.process.communicate(sung[1600:].tobytes(), 120)

    assert run.wait() == 1
    assert [e["key"] for e in map(json.loads, (first + out).splitlines()) if e["event"] == "note_off"] == [
        57,
        64,
    ]
    assert "stopped early" in run.stderr.splitlines()[-1]
    for take in takes:
        kept = soundfile.read(take)[0]
        assert 0.4 * RATE < len(kept) < len(sung)
        assert np.allclose(kept, sung[: len(kept)], atol=1e-6)


def test_only_a_start_that_compiles_says_so(tmp_path):
    (tmp_path / "first.py").write_text(
        "from intona.dsp.compiling import announcing_compilation\n"
        "from intona.dsp.kernel import kernel\n"
        "with announcing_compilation():\n"
        "    kernel(lambda x: x + 1)(1)\n"
    )
    starts = [
        subprocess.run([sys.executable, tmp_path / "first.py"], capture_output=True, check=True) for _ in "12"
    ]
    assert [b"compiling" in start.stderr for start in starts] == [True, False]
