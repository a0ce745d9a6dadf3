import io

import numpy as np
import pytest
import soundfile

from intona import Engine, IntonaError, load_config, transcribe
from intona.dsp.singer import sing
from intona.model.note import PartNote

VOICE = sing([PartNote.at_pitch(0, 2.5, 57), PartNote.at_pitch(3, 5, 64)])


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
        ((["la"], 16000), "`audio` cannot be.*floats"),
        (((VOICE, 16000),), "`audio` cannot be"),
        ((io.StringIO("la"),), '`audio` cannot be.*"rb"'),
        (("take.wav", "mix"), '`sample_rate` cannot be.*config="choir"'),
        ((VOICE, 16000, {"a4_hz": 442}), "`config` cannot be"),
        ((VOICE, 16000, "mine.toml"), "a file, not a preset"),
    ],
)
def test_misuse_is_explained(args, message):
    with pytest.raises(IntonaError, match=message):
        transcribe(*args)


def test_a_presets_name_an_open_file_and_its_bytes_are_taken():
    soundfile.write(file := io.BytesIO(), VOICE[:16000], 16000, format="FLAC")
    file.seek(0)
    for audio in (file, file.getvalue()):
        take = transcribe(audio, config="mix")
        assert ([note.key for note in take.notes], take.config) == ([57], load_config("mix"))
    assert not file.closed
    assert Engine("mix", 16000).config == take.config


@pytest.fixture(scope="module")
def take():
    return transcribe(VOICE, 16000)


@pytest.mark.parametrize("lyrics", [["mor-", "ning"], ("mor-ning\n",)])
def test_a_tuple_for_the_metre_and_a_list_of_lyrics_are_taken(take, tmp_path, lyrics):
    (plain,) = take.save(tmp_path / "a.musicxml", title="T", time="3/4", lyrics="mor-ning")
    (other,) = take.save(tmp_path / "b.musicxml", title="T", time=(3, 4), lyrics=lyrics)
    assert other.read_text() == plain.read_text()


@pytest.mark.parametrize(
    "argument",
    [{"path": 3}, {"title": 7}, {"bpm": "fast"}, {"time": 0.75}, {"quantize": "no"}, {"lyrics": [1]}],
)
def test_a_wrong_argument_of_save_is_named(take, tmp_path, argument):
    with pytest.raises(IntonaError, match=f"^`{next(iter(argument))}` cannot be"):
        take.save(**{"path": tmp_path / "a.mid"} | argument)
