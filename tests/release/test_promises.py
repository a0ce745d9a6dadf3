"""What was written against release 0.1.0, or stored by it, keeps working. The release made `stored/`."""

import csv
import json
import os
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import soundfile
import typer

import intona
from intona.apps.practice.exercise_file import load_exercise
from intona.cli.main import build_app, main
from intona.dsp.singer import sing
from intona.model.note import PartNote
from intona.runtime.calibration import load_calibration

STORED = Path(__file__).with_name("stored")
PUBLIC = (
    "Config Engine Event IntonaError Note NoteOff NoteOn Pitch SettledPitch Transcription"
    " load_config transcribe"
)
PRESETS = "choir dual mcleod mix rao rules sipth solo stems sutton whistle"
ANALYSIS = "--preset solo --config mine.toml --a4 440 --tuning fixed --key C --scale major --response fast"
SOURCE = "--input mic --input-channel 1 --file take.wav --record out.wav --json"
LIVE = f"{SOURCE} --reconnect --raw-format s16le --raw-rate 8000 --raw-channels 2 --osc 9000 --names solfege"
EVERY_FLAG = [
    *(
        f"{command} {ANALYSIS} --voices SATB --whistle"
        for command in ("demo", "tune", "midi", "transcribe take.wav", "practice", "karaoke song.txt")
    ),
    "demo -o a.mid --output a.mid --fast --names letters",
    f"tune {LIVE} --input second --record out.mid",
    f"midi {LIVE} --port synth --channel 2 --transpose -12 --bend --no-bend --bend-range 12 --expression",
    "transcribe take.wav take.wav -o a.mid --output - --out-dir out --format mid --format f0 -j 1 --jobs 2"
    " --bpm 90 --time 3/4 --quantize --bends --title T --lyrics words.txt",
    f"practice scale {SOURCE} --list --history --export a.csv --drone --from C4 --range A2-A4 --rounds 2"
    " --output speakers --latency-ms 80 --no-save",
    f"karaoke song.txt {SOURCE} --search a --difficulty easy --start 0:10 --loop 1 --singer A --singer B"
    " --part 1 --backing guide --cancel-echo --no-cancel-echo --latency-ms 80 --output speakers --reconnect",
    "evaluate take.notes.csv take.notes.csv --json --worst COn",
    "calibrate --input mic --input-channel 1 --output speakers --json",
    "devices",
    *(f"tune --tuning {method}" for method in ("ars", "mcnab", "intervals", "haus")),
    *(f"tune --raw-format {name}" for name in ("u8", "s24le", "s32le", "f32le")),
    *(f"tune --response {name}" for name in ("balanced", "steady")),
    *(f"karaoke song.txt --backing {name}" for name in ("instrumental", "original")),
    *(f"karaoke song.txt --difficulty {name}" for name in ("medium", "hard")),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    spans = [(0.2, 0.9, 67), (0.95, 1.3, 65), (1.35, 1.7, 64), (1.75, 2.4, 62), (3.2, 4.5, 60)]
    soundfile.write(folder / "take.wav", sing([PartNote.at_pitch(*span) for span in spans]), 16000)
    song = "#TITLE:Fifth\n#BPM:150\n#GAP:200\n: 0 7 7 one\n: 8 3 5  two\n- 12\n: 30 13 0 three\nE\n"
    (folder / "song.txt").write_text(song)
    (folder / "words.txt").write_text("one two three four five")
    (folder / "mine.toml").write_text('version = 1\na4_hz = 442\n\n[trigger]\nresponse = "steady"\n')
    shutil.copy(STORED / "exercise.toml", folder)
    assert main(["transcribe", str(folder / "take.wav"), "-o", str(folder / "take.notes.csv")]) == 0
    return folder


@pytest.fixture
def run(folder, monkeypatch, capsys):
    """Runs a command line for a user who has the release's history and calibration."""

    def run(line):
        assert main(shlex.split(line)) == 0, capsys.readouterr().err
        return capsys.readouterr().out

    monkeypatch.chdir(folder)
    for name in ("history.sqlite", "calibration.json"):
        shutil.copy(STORED / name, os.environ["INTONA_HOME"])
    return run


def leaves(value, prefix=""):
    """Each field's dotted name and value."""
    if isinstance(value, list):
        for item in value:
            yield from leaves(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key, item
            yield from leaves(item, f"{prefix}{key}.")


def test_the_public_names_and_presets_are_there():
    assert all(name in intona.__all__ and getattr(intona, name) for name in PUBLIC.split())
    assert all(isinstance(intona.load_config(name), intona.Config) for name in PRESETS.split())


@pytest.mark.parametrize(
    "page", [STORED / "api_examples.md", STORED.parents[2] / "docs" / "api.md"], ids=["then", "now"]
)
def test_the_api_examples_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    text = page.read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\n(?:```text\n(.*?)```)?", text, re.DOTALL)
    assert len(examples) == text.count("```python") > 0
    monkeypatch.chdir(tmp_path)
    names = {}
    for code, printed in examples:
        exec(code, names)
        assert capsys.readouterr().out == printed


@pytest.mark.parametrize("line", EVERY_FLAG, ids=lambda line: line[:32])
def test_every_flag_still_takes_its_value(line, run):
    name, *words = line.split()
    command = typer.main.get_command(build_app([name])).commands[name]
    assert command.make_context(name, words).args == []


def test_the_flags_for_recordings_still_run_and_tables_keep_their_columns(run):
    run(
        f"transcribe take.wav {ANALYSIS} --out-dir out --format mid,musicxml,notes,f0,live,svg,png,ultrastar"
        " -j 1 --bpm 90 --time 3/4 --quantize --bends --title T --lyrics words.txt"
    )
    suffixes = ["f0.csv", "live.csv", "mid", "musicxml", "notes.csv", "png", "svg", "txt"]
    assert {f"take.{suffix}" for suffix in suffixes} <= {path.name for path in Path("out").iterdir()}
    headers = [Path(f"out/take.{table}.csv").read_text().split()[0] for table in ("f0", "notes", "live")]
    assert headers == ["time,hz", "onset,offset,midi,key,level_db", "onset,offset,midi,decided"]
    game = run(f"karaoke song.txt {ANALYSIS} --file take.wav --difficulty easy --singer A --part 1 --json")
    assert json.loads(game.splitlines()[-1])["score"] > 9000
    lesson = run(f"practice exercise.toml {ANALYSIS} --file take.wav --from G4 --rounds 1 --no-save --json")
    assert json.loads(lesson.splitlines()[-1])["figures"]["in_tune"] == 5


@pytest.mark.parametrize(
    ("line", "fields"),
    json.loads((STORED / "json_fields.json").read_text()).items(),
    ids=lambda text: text[:20],
)
def test_json_keeps_its_fields(run, line, fields):
    printed = [json.loads(row) for row in run(line).splitlines()]
    assert set(fields.split()) - set(dict(leaves(printed))) == set()


@pytest.mark.filterwarnings("ignore::intona.IntonaWarning")
def test_a_config_with_every_key_opens_whole():
    with pytest.warns(UserWarning, match="network.weights has no effect"):
        config = intona.load_config(path=STORED / "config.toml")
    stored = tomllib.loads((STORED / "config.toml").read_text())
    assert stored["pipeline"] == "beside" and stored["network"].pop("weights") == "mix"
    for key, value in leaves(stored | {"pipeline": "dual"}):
        read = config
        for name in key.split("."):
            read = getattr(read, name)
        assert isinstance(value, dict) or read == (tuple(value) if isinstance(value, list) else value), key
    assert intona.Engine(config, 16000).parts == ("voice", "other")


def test_an_exercise_and_a_calibration_open_whole(run):
    exercise = load_exercise("exercise.toml")
    assert (exercise.title, exercise.keys, exercise.rounds) == ("Falling fifth", [67, 65, 64, 62, 60], 4)
    calibration = load_calibration("Scarlett 2i2 USB (hw:2,0)", "Speakers")
    assert (calibration.noise_db, calibration.round_trip_ms) == (-61.5, 83)


def test_the_history_opens_whole_and_goes_on(run):
    def rows(path):
        return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))

    run("practice exercise.toml --file take.wav --json")
    run("practice --export history.csv")
    then, now = rows(STORED / "history.csv"), rows(Path("history.csv"))
    assert len(now) == len(then) + 1
    assert all(any(old.items() <= new.items() for new in now) for old in then)
