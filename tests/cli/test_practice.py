import csv
import json

import numpy as np
import pytest
import soundfile

from intona.apps.history import database as history
from intona.apps.practice.exercise import set_out
from intona.apps.practice.exercise_file import built_in_names, load_exercise
from intona.apps.practice.state import sheet_of
from intona.cli import practice as command
from intona.cli.main import main
from intona.devices.audio.replay import Replay
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote
from tools.benchmark.simulated.pupil import RATE, Pupil


@pytest.fixture
def practice(capsys):
    def run(*args):
        status = main(["practice", *map(str, args)])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    """Three rounds of `five` from G3, flat above D4."""
    path = tmp_path_factory.mktemp("takes") / "take.wav"
    phrases = set_out(load_exercise("five"), None, first_key=55)[:3]
    soundfile.write(path, Pupil(lambda key: -35.0 * (key > 62), slowness=0.7).take(phrases), RATE)
    return path


@pytest.fixture
def set_for(monkeypatch):
    """The notes that a live run would be given."""
    notes = []
    monkeypatch.setattr(
        command, "_sing", lambda sitting, *_: notes.extend(sheet_of(sitting.assignment.excerpt).notes)
    )
    return notes


def sirens():
    notes = [
        PartNote.at_pitch(0.5, 2, 55),
        PartNote.at_pitch(2, 4, 45),
        PartNote.at_pitch(7, 8.5, 55),
        PartNote.at_pitch(8.5, 10.5, 67),
    ]
    return sing(notes, RATE, Voice(vibrato_cents=30, glide_s=1.0), duration_s=13.5)


def test_a_take_gets_feedback_a_habit_and_a_place_in_the_history(practice, take, tmp_path):
    status, out, _ = practice("five", "--file", take, "--json")
    summary = json.loads(out)
    assert (status, summary["figures"]["notes"], summary["figures"]["in_tune"]) == (0, 27, 21)
    assert [habit["name"] for habit in summary["habits"]] == ["flat above D4"]
    flat = [note["name"] for note in summary["notes"] if note["verdict"] == "flat"]
    assert flat == ["E4", "D#4", "E4", "F#4", "E4", "D#4"]

    out = practice("five", "--file", take)[1]
    assert "Last time: 21 of 27" in " ".join(out.split())
    assert "Work on: flat above D4" in out

    history.save_score(history.SongScore(title="[red]\x1b[2J=Hi", artist="", difficulty="easy", score=7120))
    out = practice("--history")[1]
    assert all(words in out for words in ("78% → 78%", "flat above D4", "[red]=Hi", "7,120"))
    assert "7,120" not in practice("five", "--history")[1]
    assert len(json.loads(practice("--history", "--json")[1])["practices"]) == 2

    assert practice("--history", "--export", tmp_path / "all.csv")[0] == 0
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["kind"], row["habit"]) for row in rows] == [("exercise", "flat above D4")] * 2 + [
        ("song", "")
    ]


def test_a_users_exercise_recorded_alone_is_judged_in_the_singers_key(practice, tmp_path):
    (tmp_path / "mine.toml").write_text('phrases = ["C4 E4"]')
    soundfile.write(
        tmp_path / "take.wav",
        sing([PartNote.at_pitch(0, 0.8, 59.3), PartNote.at_pitch(0.8, 1.6, 63.3)]),
        RATE,
    )
    out = practice(tmp_path / "mine.toml", "--file", tmp_path / "take.wav", "--json", "--no-save")[1]
    summary = json.loads(out)
    assert [note["cents"] for note in summary["notes"]] == pytest.approx([0, 0], abs=3)
    (fault,) = summary["faults"]
    assert (summary["transposed"], fault["kind"], fault["amount"]) == (
        -1,
        "key sharp",
        pytest.approx(30, abs=3),
    )
    assert not history.history_path().exists()


def test_feedback_is_given_even_if_the_history_is_damaged(practice, take):
    history.history_path().write_text("not a database" * 50)
    status, out, err = practice("five", "--file", take)
    assert (status, "21 of 27 in tune" in out, err.count("is damaged")) == (1, True, 1)


def test_the_range_is_found_from_a_file_or_live_or_given(practice, tmp_path, monkeypatch):
    soundfile.write(tmp_path / "sirens.wav", sirens(), RATE)
    monkeypatch.setattr(command, "open_source", lambda *_, **__: Replay.of_array(sirens(), RATE, paced=False))
    for args in (["--file", tmp_path / "sirens.wav"], [], ["--range", "A2-G4"]):
        assert practice("range", *args)[:2] == (
            0,
            "Your range: A2 to G4, 22 semitones, nearest to baritone.\n",
        )
    assert [(found.low, found.high) for found in history.read_history().ranges] == [(45, 67)] * 3


def test_exercises_are_set_in_the_stored_range(practice, set_for):
    practice("range", "--range", "E2-G3")
    practice("match")
    keys = [note.key for note in set_for]
    assert sorted(keys) == list(range(42, 54)) != keys
    set_for.clear()
    practice("five", "--key", "Bb", "--rounds", 1)
    assert [note.name for note in set_for[:4]] == ["Bb2", "C3", "D3", "Eb3"]


def test_the_list_names_every_exercise(practice):
    assert [line.split()[0] for line in practice("--list")[1].splitlines()[1:]] == [
        "course",
        "range",
        *built_in_names(),
    ]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("scales", 'no exercise is called "scales". Choose course, range, arpeggio'),
        ("missing.toml", "no such exercise"),
        ("silence.wav", "has no tune to learn"),
        ("hold --file missing.wav", "no such"),
        ("hold --file silence.wav", "no singing was heard"),
        ("range --file silence.wav", "no held note"),
        ("hold --file silence.wav --drone", "with no device"),
        ("course --file silence.wav", "takes no recording"),
        ("hold --rounds 0", "from 1 to 24"),
        ("hold --from X9", "not a note"),
        ("hold --range C5-C3", "low note, then the high"),
        ("hold --from C4 --range C3-C5", "Give one of them"),
        ("--export silence.wav", "ends in .csv"),
    ],
)
def test_bad_input_gets_one_line(practice, tmp_path, monkeypatch, args, message):
    monkeypatch.chdir(tmp_path)
    soundfile.write("silence.wav", np.zeros(RATE), RATE)
    status, out, err = practice(*args.split())
    assert (status, out) == (1, "")
    assert message in err.splitlines()[-1]
    assert not history.history_path().exists()
