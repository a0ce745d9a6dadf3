"""The training command, on a few recordings and for a few steps."""

import subprocess
import sys

import numpy as np
import pytest

from intona.analysis.graph import Graph
from intona.analysis.network.features import BINS, SPAN, Features

pytest.importorskip("pyworld", reason="training needs the extra 'train'")

from tools.training.cache import Cache
from tools.training.corpus import Clip, carried_on

FEW = (
    *("ssvd/*.flac", "pjs/*.flac", "mir1k-stems/a[mn][yn]*_1_01.flac", "mir1k-stems/amy*.flac"),
    *("gtsinger/*Control*", "makam/b*", "nursery/p01-tune0*.opus", "nursery/p05-tune1*.opus", "actors/a01*"),
    *("noise/*.flac", "home-noise/aircon_2*", "rooms/*.flac", "lieder/*.mxl", "pop-notes/*.csv"),
)


def test_a_note_goes_on_while_its_pitch_is_held_but_not_into_the_next():
    midi = np.repeat([60, 60.4, 0, 62, 62, 64], 10)
    clip = Clip("", np.zeros(0), midi, midi, np.array([[0, 0.1, 60], [0.3, 0.35, 62], [0.4, 0.45, 62]]), midi)
    assert carried_on(clip)[:, 1] == pytest.approx([0.2, 0.4, 0.5])


def test_a_cache_follows_the_content_of_a_file_and_not_its_name(tmp_path):
    cache, source = Cache(tmp_path / "runs"), tmp_path / "source"
    source.write_text("one")
    assert cache.get("made", lambda: 1, source) == 1
    source = source.rename(tmp_path / "renamed")
    assert cache.get("made", lambda: 2, source) == 1
    source.write_text("two")
    assert cache.get("made", lambda: 3, source) == 3


@pytest.mark.slow
def test_one_command_makes_a_graph_and_a_second_run_has_nothing_left_to_do(recordings, tmp_path):
    whole, fit = recordings / "fit", tmp_path / "fit"
    chosen = [path for pattern in FEW for path in sorted(whole.glob(pattern))[:4]]
    files = {file for path in chosen for file in path.parent.iterdir() if file.name.startswith(path.stem)}
    for file in (*files, *whole.glob("nursery/*.mid")):
        (fit / file.parent.name).mkdir(parents=True, exist_ok=True)
        (fit / file.parent.name / file.name).write_bytes(file.read_bytes())
    output = tmp_path / "lead.onnx.gz"
    command = [sys.executable, "-m", "tools.training", fit, "--size", "0.001"]
    command += ["--runs", tmp_path / "runs", "--output", output]

    printed = subprocess.check_output(command, text=True)
    assert [
        stage for stage in ("teacher1", "teacher2", "whole", "notes") if f"\n{stage}-" not in printed
    ] == []
    first = output.read_bytes()
    by_pitch, sound = Features().push(np.random.default_rng(0).random(SPAN, np.float32), 1)
    outputs = Graph(output, habits=np.ones((BINS, 5), np.float32)).run(by_pitch, sound)
    assert all(np.isfinite(values).all() for values in outputs)

    printed = subprocess.check_output(command, text=True)
    assert "making" not in printed and "step" not in printed and output.read_bytes() == first
