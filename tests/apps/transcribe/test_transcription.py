import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

from intona import IntonaError, transcribe
from intona.dsp.singer import SungNote, sing

VOICE = sing([SungNote(0, 2.5, 57), SungNote(3, 5, 64)])


def test_the_manuals_examples_print_what_it_says(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[3] / "docs" / "api.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\n(?:```text\n(.*?)```)?", page, re.DOTALL)
    assert len(examples) == page.count("```python") > 0
    monkeypatch.chdir(tmp_path)
    names = {}
    for code, printed in examples:
        exec(code, names)
        assert capsys.readouterr().out == printed


def test_a_file_and_its_samples_give_the_same(tmp_path):
    stereo = (np.column_stack([VOICE, VOICE]) * 32767).astype(np.int16)
    soundfile.write(tmp_path / "take.wav", stereo, 16000)
    from_file, from_array = transcribe(tmp_path / "take.wav"), transcribe(stereo, 16000)
    assert (from_file.notes, from_file.live_notes) == (from_array.notes, from_array.live_notes)
    np.testing.assert_array_equal(from_file.f0_hz, from_array.f0_hz)


def test_notes_at_both_ends_are_whole_and_progress_reaches_one():
    shares = []
    take = transcribe(VOICE, 16000, progress=shares.append)
    for notes in (take.notes, take.live_notes):
        assert [note.key for note in notes] == [57, 64]
        assert (notes[0].time_s, notes[-1].offset_s) == pytest.approx((0, take.duration_s), abs=0.05)
    assert 0 < shares[0] < shares[1] < shares[-1] == 1


def test_no_samples_give_no_notes():
    take = transcribe(np.empty(0), 16000)
    assert (take.notes, take.live_notes, take.duration_s) == ([], [], 0)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ((VOICE,), "Give `sample_rate`"),
        (("take.wav", 16000), "only with an array"),
        ((VOICE, 0), "sample rate of 0"),
        ((np.stack([VOICE, VOICE]), 16000), "channels"),
        ((["la"], 16000), "floats"),
    ],
)
def test_misuse_is_explained(args, message):
    with pytest.raises(IntonaError, match=message):
        transcribe(*args)
