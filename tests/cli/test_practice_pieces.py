import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from intona.apps.history import database as history
from intona.apps.practice.state import sheet_of
from intona.cli import practice as command
from intona.cli.main import main
from intona.devices.audio.replay import Replay
from intona.formats.midi.writing import midi_bytes
from intona.formats.musicxml.writing import musicxml_bytes
from intona.formats.ultrastar.writing import ultrastar_text
from tools.benchmark.simulated.hymn import RATE, hymn, sung

PIECE = hymn(180)
RELEASE_FIELDS = {"name", "verdict", "phrase", "key", "degree", "interval", "onset_s", "offset_s", "cents"}
RELEASE_FIELDS |= {
    "steadiness_cents",
    "settle_s",
    "attack_cents",
    "drift_cents",
    "vibrato_hz",
    "vibrato_cents",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The alto sings a semitone high on "wretch"."""
    folder = tmp_path_factory.mktemp("piece")
    tune = replace(PIECE, parts=PIECE.parts[1:], accompaniment=())
    (folder / "hymn.musicxml").write_bytes(musicxml_bytes(PIECE))
    (folder / "hymn.mid").write_bytes(midi_bytes(PIECE))
    (folder / "tune.mid").write_bytes(midi_bytes(tune))
    (folder / "song.txt").write_text(ultrastar_text(tune), "utf-8")
    alto = [replace(note, cents=100 * (note.syllable == "wretch ")) for note in PIECE.parts[1].notes]
    soundfile.write(folder / "alto.wav", sung(alto), RATE)
    soundfile.write(folder / "silence.wav", [0.0] * RATE, RATE)
    return folder


@pytest.fixture
def practice(capsys, folder, monkeypatch):
    monkeypatch.chdir(folder)

    def run(line):
        status = main(["practice", *line.split()])
        out, err = capsys.readouterr()
        return status, " ".join(out.split()), err

    return run


@pytest.fixture
def set_for(monkeypatch):
    """The notes that a live run would be given."""
    notes = []
    monkeypatch.setattr(
        command, "_sing", lambda sitting, *_: notes.extend(sheet_of(sitting.assignment.excerpt).notes)
    )
    return notes


@pytest.mark.parametrize(
    ("score", "bar"), [("hymn.musicxml --part 2", 6), ("hymn.mid --part alt", 6), ("song.txt", 2)]
)
def test_any_score_is_judged_with_the_releases_fields_and_more(practice, score, bar):
    status, out, err = practice(f"{score} --file alto.wav --json")
    summary = json.loads(out)
    assert (status, summary["event"], summary["version"], summary["exercise"]) == (
        0,
        "summary",
        1,
        score.split()[0],
    )
    assert (summary["figures"]["notes"], summary["figures"]["in_tune"]) == (16, 15)
    assert summary["notes"][13].keys() >= RELEASE_FIELDS
    assert (summary["notes"][13]["verdict"], summary["notes"][13]["word"]) == ("too high", "wretch")
    assert [(fault["kind"], fault["bar"]) for fault in summary["faults"]] == [("wrong note", bar)]
    assert "taking part" in err


def test_it_says_which_part_it_took_and_which_it_heard_and_keeps_no_such_run(practice):
    status, out, err = practice("hymn.mid --file alto.wav")
    assert "taking part 1, Soprano" in err
    assert "--part: 1 Soprano, 2 Alto, 3 Piano" in err
    assert (status, "This sounds like the part Alto, not Soprano" in out) == (0, True)
    assert not history.read_history().practices


def test_the_next_day_starts_at_the_passage_that_needed_work(practice, monkeypatch, tmp_path):
    out = practice(f"hymn.musicxml --part alto --file alto.wav --report {tmp_path / 'take.html'}")[1]
    assert "Wrong notes bar 6, G#4 for G4 on “wretch”" in out
    assert "Work on: 1. Bars 3-6, “sweet the sound that saved a wretch like”" in out
    assert "G#4 for G4" in (tmp_path / "take.html").read_text("utf-8")
    assert "Next: bars 3-6: G#4 for G4" in practice("hymn.musicxml --history")[1]

    silence = np.zeros(RATE // 2, np.float32)
    monkeypatch.setattr(command, "open_source", lambda *_, **__: Replay.of_array(silence, RATE, paced=False))
    status, _, err = practice("hymn.musicxml --part alto --no-cancel-echo")
    assert "starting at bars 3-6" in err
    assert (status, "no singing was heard" in err) == (1, True)
    assert "starting at" not in practice("hymn.musicxml --part soprano --no-cancel-echo")[2]
    assert "Sing bars 0-7" in practice("hymn.musicxml --part alto --bars all --no-cancel-echo")[2]


@pytest.mark.parametrize(
    ("line", "first", "length_s"),
    [
        ("tune.mid", ["B3", "B3", "D4"], 1 / 3),
        ("hymn.mid --from G3", ["G3", "C4", "E4"], 1 / 3),
        (
            "hymn.musicxml --mode echo --part alto --bars 6-7 --tempo 50% --transpose -2",
            ["F4", "E4", "E4"],
            4 / 3,
        ),
    ],
)
def test_a_score_is_echoed_as_an_exercise_with_its_words(practice, set_for, line, first, length_s):
    assert practice(line)[0] == 0
    assert ([note.name for note in set_for[:3]], set_for[0].offset_s) == (
        first,
        pytest.approx(length_s, abs=0.01),
    )
    assert "".join(note.syllable for note in set_for).endswith("wretch like me ")


@pytest.mark.parametrize(
    ("line", "names", "warning"),
    [
        ("scale --key Am", "A B C D E F G A", None),
        ("scale --key A", "A B C# D E F# G# A", None),
        ("minor --key A", "A B C D E F# G# A", None),
        ("minor --key Am", "A B C D E F# G# A", None),
        ("scale --key D --scale dorian", "D E F G A B C D", None),
        ("scale --key A --scale blues", "A B C# D E F# G# A", "--scale"),
        ("scale --key A --transpose 2", "B C# D# E F# G# A# B", None),
        *[
            (f"scale --key A {flag}", "A B C# D E F# G# A", flag.split()[0])
            for flag in ("--tuning ars", "--response fast", "--bars 1-2", "--loop")
        ],
    ],
)
def test_an_exercises_settings_work_or_warn(practice, set_for, line, names, warning):
    status, _, err = practice(f"{line} --range C3-C6")
    assert (status, [note.name[:-1] for note in set_for[:8]]) == (0, names.split())
    assert (err.count("warning") == 1 and warning in err) if warning else err == ""


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("hymn.musicxml --bars 9-16", "has no bar 9. Its bars are 0 to 7"),
        ("hymn.musicxml --part tenor", "Choose with --part: 1 Soprano, 2 Alto"),
        ("hymn.musicxml --file silence.wav", 'no singing was heard in "silence.wav"'),
        ("hymn.musicxml --report alto.wav", "ends in .html"),
        ("tune.mid --preset choir --file alto.wav", "no parts for a choir"),
        ("missing.mxl", "no such song or score"),
    ],
)
def test_bad_input_gets_one_line(practice, line, message):
    status, out, err = practice(line)
    assert (status, out) == (1, "")
    assert message in err.splitlines()[-1]
    assert not history.history_path().exists()
