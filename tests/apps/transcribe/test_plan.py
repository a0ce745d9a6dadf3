from pathlib import Path

from intona.apps.transcribe.plan import plan_folder


def names(audio, folder=Path("out"), parts=("voice",), yields=False):
    jobs = plan_folder([Path(path) for path in audio], folder, ["f0"], parts, yields)
    return [file.name.removesuffix(".f0.csv") for job in jobs for file in job.files(parts)]


def test_recordings_with_one_stem_are_numbered_around_those_that_have_a_number():
    assert names(["a/take.wav", "b/Take.m4a", "take-2.wav", "c/take.wav"]) == [
        "take",
        "Take-3",
        "take-2",
        "take-4",
    ]


def test_a_recording_given_twice_is_done_once():
    assert names(["take.wav", "./take.wav"]) == ["take"]


def test_one_recordings_part_is_not_anothers_name():
    assert names(["a.wav", "a.other.wav"], parts=("voice", "other")) == [
        "a",
        "a.other",
        "a.other-2",
        "a.other-2.other",
    ]


def test_files_that_are_there_keep_their_names_unless_a_folder_was_given(tmp_path):
    (tmp_path / "take.f0.csv").touch()
    assert (names(["take.wav"], tmp_path), names(["take.wav"], tmp_path, yields=True)) == (
        ["take"],
        ["take-2"],
    )
