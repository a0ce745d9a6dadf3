import csv
import io
import os
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import mido
import numpy as np
import pytest
import soundfile

import intona
from intona import Engine, NoteOn, load_config
from intona.apps.transcribe import pool, work
from intona.apps.transcribe.outputs import SUFFIXES
from intona.cli.main import main
from intona.dsp.singer import sing
from intona.model.note import PartNote

KEYS = [60, 62, 64, 67]
RATE = 16000
VOICE = sing(
    [PartNote.at_pitch(0.25 + n / 2, 0.65 + n / 2, key + 0.2) for n, key in enumerate(KEYS)],
    RATE,
    duration_s=2.5,
)


@pytest.fixture(autouse=True)
def take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("take.wav", VOICE, RATE, "FLOAT")


def transcribe(line, *more):
    return main(["transcribe", *line.split(), *more])


def column(path, name):
    return [float(row[name]) for row in csv.DictReader(Path(path).read_text().splitlines())]


def midi_keys(path):
    return [message.note for message in mido.MidiFile(path) if message.type == "note_on" and message.velocity]


def files(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


def errors(capsys):
    return [
        line
        for line in capsys.readouterr().err.splitlines()
        if " note" not in line and "compiling" not in line
    ]


def test_the_tables_follow_their_contract():
    assert transcribe("take.wav --out-dir new/out --format f0,notes,live") == 0
    headers = {path.name: path.read_text().partition("\n")[0] for path in Path("new/out").iterdir()}
    assert headers == {
        "take.f0.csv": "time,hz",
        "take.notes.csv": "onset,offset,midi,key,level_db",
        "take.live.csv": "onset,offset,midi,decided",
    }
    assert column("new/out/take.notes.csv", "midi") == pytest.approx([key + 0.2 for key in KEYS], abs=0.05)
    times_s, f0_hz = column("new/out/take.f0.csv", "time"), column("new/out/take.f0.csv", "hz")
    assert (times_s[5], f0_hz[5], times_s[45], f0_hz[45]) == (0.05, 0, 0.45, pytest.approx(264.7, abs=0.5))


def test_the_live_table_is_what_the_engine_sends_in_small_blocks():
    transcribe("take.wav -o take.live.csv")
    engine = Engine(load_config(), RATE)
    events = [event for block in np.array_split(VOICE, 150) for event in engine.push(block)]
    sent = [event for event in events if isinstance(event, NoteOn)]
    assert column("take.live.csv", "midi") == [on.key for on in sent] == KEYS
    assert column("take.live.csv", "decided") == pytest.approx([on.decided_s for on in sent], abs=1e-6)


def test_with_tuning_the_notes_are_whole_keys_from_the_given_a4():
    transcribe("take.wav -o keys.csv --tuning fixed --a4 415.3")
    assert column("keys.csv", "midi") == [key + 1 for key in KEYS]


def test_a_flag_wins_over_the_config_file_and_one_left_out_does_not():
    Path("my.toml").write_text('a4_hz = 415.3\n[tuning]\nmethod = "fixed"\n')
    transcribe("take.wav -o keys.csv --config my.toml --a4 440")
    assert column("keys.csv", "midi") == KEYS


def test_by_default_it_writes_midi_here_and_replaces_nothing():
    Path("take.mid").write_text("precious")
    assert transcribe("take.wav") == 0
    assert (Path("take.mid").read_text(), midi_keys("take-2.mid")) == ("precious", KEYS)


def test_a_different_file_in_the_folder_is_kept_and_named_and_an_equal_one_is_not(capsys):
    Path("song").mkdir()
    Path("song/take.txt").write_text("my own chart")
    for _ in range(2):
        assert transcribe("take.wav --format ultrastar --out-dir song") == 0
    assert files("song") == ["take.old.txt", "take.txt", "take.wav"]
    assert Path("song/take.old.txt").read_text() == "my own chart"
    assert capsys.readouterr().err.count("take.old.txt") == 1


def test_a_name_that_another_run_takes_meanwhile_is_left_to_it(monkeypatch):
    def overtaken(*args, **options):
        Path("take.mid").write_text("the other run's")
        return intona.transcribe(*args, **options)

    monkeypatch.setattr(work, "transcribe", overtaken)
    assert transcribe("take.wav --format mid,notes") == 0
    assert files() == ["take-2.mid", "take-2.notes.csv", "take.mid", "take.wav"]
    assert Path("take.mid").read_text() == "the other run's"


def test_a_recording_too_long_for_a_song_is_refused_before_it_is_analysed(monkeypatch, capsys):
    monkeypatch.setattr(work, "MAX_SONG_S", 1)
    monkeypatch.setattr(work, "transcribe", None)
    assert transcribe("take.wav -o song.txt") == 1
    assert "too long for a song" in capsys.readouterr().err
    assert files() == ["take.wav"]


def test_a_recording_that_a_glob_puts_after_o_is_not_replaced(capsys):
    soundfile.write("a.flac", VOICE, RATE)
    before = Path("a.flac").read_bytes()
    assert transcribe("--format mid -o a.flac take.wav") == 1
    assert Path("a.flac").read_bytes() == before


def test_a_lead_sheet_has_words_and_chords_in_the_key_asked_for_and_its_choices_are_told(capsys):
    Path("words.txt").write_text("hel-lo my dear")
    line = "take.wav -o a.musicxml -o a.mid --lyrics words.txt --chord-symbols --transpose 2"
    assert transcribe(line + " --key C --bpm 120 --time 4/4 --pickup 0 --speech-model none") == 0
    score = ElementTree.parse("a.musicxml")
    assert [text.text for text in score.iter("text")] == ["hel", "lo", "my", "dear"]
    assert (score.findtext(".//fifths"), score.findtext(".//root-step")) == ("2", "D")
    tune, chords = (
        [m.note for m in track if m.type == "note_on"] for track in mido.MidiFile("a.mid").tracks[1:]
    )
    assert (tune, {key % 12 for key in chords}) == ([key + 2 for key in KEYS], {2, 6, 9})
    assert [m.text.strip() for m in mido.MidiFile("a.mid") if m.type == "lyrics"] == [
        "hel",
        "lo",
        "my",
        "dear",
    ]
    assert errors(capsys) == ["intona: take.wav: D major, 120 beats a minute, 4/4."]


def test_start_and_end_cut_every_format_and_keep_the_recordings_clock():
    assert transcribe("take.wav --out-dir out --format notes,f0,mid --start 0.7 --end 1.7") == 0
    assert column("out/take.notes.csv", "key") == midi_keys("out/take.mid") == KEYS[1:3]
    assert column("out/take.f0.csv", "time")[0] == 0.7


def test_quantized_notes_stay_on_the_recordings_clock():
    transcribe("take.wav -o a.mid -o a.csv --quantize")
    messages = list(mido.MidiFile("a.mid"))
    onsets_s = np.cumsum([m.time for m in messages])[[m.type == "note_on" for m in messages]]
    assert onsets_s == pytest.approx([0.25, 0.75, 1.25, 1.75], abs=0.04)
    assert column("a.csv", "onset") == pytest.approx(onsets_s, abs=0.002)


def test_a_performance_takes_the_instruments_options(capsys):
    assert transcribe("take.wav --format performance --no-bend --channel 3 --transpose 12") == 0
    played = [(m.channel, m.note) for m in mido.MidiFile("take.performance.mid") if m.type == "note_on"]
    assert played == [(2, key + 12) for key in KEYS]
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("output", "options"),
    [
        ("a.musicxml", "--bends --response=fast --quantize --legato"),
        ("a.csv", "--key=D --bpm=90 --title=T --encoding=gbk"),
        ("a.mid", "--finest=8 --pickup=1"),
    ],
)
def test_each_option_that_changes_nothing_is_named_once(output, options, capsys):
    assert transcribe(f"take.wav -o {output} {options}") == 0
    named = [line.split()[2] for line in capsys.readouterr().err.splitlines() if "warning" in line]
    assert sorted(named) == sorted(option.split("=")[0] for option in options.split())


def test_stdout_gets_the_data_and_nothing_else(capsys):
    transcribe("take.wav -o -")
    assert [int(row["key"]) for row in csv.DictReader(io.StringIO(capsys.readouterr().out))] == KEYS
    assert files() == ["take.wav"]


def test_the_style_flags_reach_the_writers():
    transcribe("take.wav -o a.MID -o a.xml --bpm 120 --time 3/4 --quantize --bends --title", "<Rock & roll>")
    messages = list(mido.MidiFile("a.MID").merged_track)
    ticks = np.cumsum([message.time for message in messages]) / mido.MidiFile("a.MID").ticks_per_beat
    first = {message.type: message for message in reversed(messages)}
    tempos = [message.tempo for message in messages if message.type == "set_tempo"]
    assert (tempos, first["time_signature"].numerator) == ([500_000], 3)
    assert "pitchwheel" in first
    assert (
        list(np.diff(ticks[[message.type == "note_on" and message.velocity > 0 for message in messages]]))
        == [1] * 3
    )
    score = ElementTree.parse("a.xml")
    assert [step.text for step in score.iter("step")] == ["C", "D", "E", "G"]
    assert "<Rock & roll>" in score.getroot().itertext()


def test_a_song_gets_its_words_and_a_copy_of_the_recording():
    Path("words.txt").write_bytes("doe ray me sew\r\n".encode("utf-16"))
    Path("song").mkdir()
    Path("song/take.wav").write_text("another recording")
    for _ in range(2):
        assert (
            transcribe("take.wav --out-dir song --format ultrastar --lyrics words.txt --speech-model none")
            == 0
        )
    assert files("song") == ["take-2.wav", "take.txt", "take.wav"]
    assert np.array_equal(soundfile.read("song/take-2.wav")[0], soundfile.read("take.wav")[0])
    song = Path("song/take.txt").read_text()
    assert ":take-2.wav" in song
    assert [line.split()[4] for line in song.splitlines() if line[0] in ":*"] == ["doe", "ray", "me", "sew"]


@pytest.mark.parametrize(
    ("preset", "parts"),
    [("dual", ["", ".other"]), ("choir", [".A", ".B", ".S", ".T"])],
    ids=["dual", "choir"],
)
def test_each_part_gets_its_table_and_all_share_a_score(preset, parts):
    assert transcribe(f"take.wav --preset {preset} --out-dir out --format f0,mid") == 0
    assert files("out") == sorted(["take.mid", *(f"take{part}.f0.csv" for part in parts)])


def test_voices_implies_a_choir_and_is_refused_with_a_solo_preset(capsys):
    assert main(["transcribe", "take.wav", "--voices", "duet", "--out-dir", "out", "--format", "f0"]) == 0
    assert files("out") == ["take.lower.f0.csv", "take.upper.f0.csv"]
    assert main(["transcribe", "take.wav", "--voices", "SAB", "--preset", "mix"]) == 1
    assert "choir, mcleod and stems" in capsys.readouterr().err


@pytest.mark.parametrize("seconds", [0.001, 1])
def test_silence_gives_empty_files_in_every_format_but_a_song_and_its_words(seconds, capsys):
    soundfile.write("quiet.wav", np.zeros(round(seconds * RATE)), RATE)
    assert transcribe(f"quiet.wav --accompany --out-dir out --format {','.join(SUFFIXES)}") == 1
    assert {"ultrastar", "lrc"} <= set(capsys.readouterr().err.split())
    assert len(files("out")) == len(SUFFIXES) - 2
    assert column("out/quiet.notes.csv", "midi") == midi_keys("out/quiet.mid") == []


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_bad_file_does_not_stop_a_batch(jobs, capsys, monkeypatch):
    monkeypatch.setattr(pool, "available_cores", lambda: 2)
    Path("empty.wav").touch()
    Path("text.mp3").write_text("no sound here")
    soundfile.write("take.flac", VOICE[: RATE * 3 // 4], RATE)
    assert transcribe(f"empty.wav take.wav gone.wav text.mp3 take.flac --out-dir out --jobs {jobs}") == 1
    assert (midi_keys("out/take.mid"), midi_keys("out/take-2.mid"), len(files("out"))) == (KEYS, KEYS[:1], 2)
    causes = ['"empty.wav" is empty', 'no such audio file: "gone.wav"', '"text.mp3" is not audio']
    failures = [line for line in errors(capsys) if "beats a minute" not in line]
    assert all(cause in line for cause, line in zip(causes, failures, strict=True))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("take.wav -o take.doc", "names no format"),
        ("take.wav -o take.wav --accompany", "is an input"),
        ("take.wav -o other.wav", "Give --accompany"),
        ("take.wav -o take.aiff --format mid", "is a recording"),
        ("take.wav --out-dir . --format ultrastar --lyrics take.txt", "would be overwritten"),
        ("take.wav -o a.mid --format f0", "End it with .f0.csv"),
        ("take.wav -o a.mid --format mid,f0", "one format"),
        ("take.wav -o a.mid --out-dir out", "Give one of them"),
        ("take.wav take.txt -o a.mid", "--out-dir"),
        ("take.wav -o .", "is a folder"),
        ("take.wav -o new/ --format notes", "is a folder"),
        ("take.wav --out-dir take.txt", "is not a folder"),
        ("take.wav --format doc", "Choose from mid, kar, musicxml"),
        ("take.wav --preset sollo", "solo"),
        ("take.wav --config gone.toml", "no such config file"),
        ("take.wav --a4 nan", "a4"),
        ("take.wav --bpm 0", "tempo"),
        ("take.wav --pickup 9", "--pickup"),
        ("take.wav --start 2 --end 1", "--end"),
        ("take.wav take.txt --vocals take.wav", "one recording"),
        ("take.wav --time waltz", "waltz"),
        ("take.wav --key Q", "Q"),
        (".", "is a folder"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(line, message, capsys):
    Path("take.txt").write_text("words")
    before = {name: Path(name).read_bytes() for name in files()}
    assert transcribe(line) == 1
    (error,) = [line for line in capsys.readouterr().err.splitlines() if "compiling" not in line]
    assert message in error
    assert {name: Path(name).read_bytes() for name in files()} == before


@pytest.mark.skipif(os.name != "posix", reason="Windows has other terminals and signals")
@pytest.mark.parametrize(("jobs", "number"), [(2, signal.SIGINT), (1, signal.SIGTERM)])
def test_a_signal_ends_the_batch_and_its_progress_bar_cleanly(jobs, number):
    with soundfile.SoundFile("long.flac", "w", 8000, 1) as hour:
        for _ in range(60):
            hour.write(np.zeros(60 * 8000, np.int16))
    terminal, stderr = os.openpty()
    command = [
        sys.executable,
        "-m",
        "intona",
        "transcribe",
        "take.wav",
        "long.flac",
        "--out-dir",
        "out",
        f"-j{jobs}",
    ]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command,
        stderr=stderr,
        start_new_session=True,
        env=environment,
        # A shell's background jobs inherit an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(stderr)
        shown = read_until(terminal, b"4 notes")
        os.killpg(process.pid, number)
        shown += read_until(terminal, None)
    os.close(terminal)
    assert (process.returncode, files("out")) == (128 + number, ["take.mid"])
    assert b"Transcribing" in shown and b"Traceback" not in shown
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l"), "the cursor stays hidden"


def read_until(terminal, wanted):
    """Or until every process has closed the terminal."""
    shown = b""
    try:
        while (wanted is None or wanted not in shown) and (more := os.read(terminal, 4096)):
            shown += more
    except OSError:
        pass
    return shown
