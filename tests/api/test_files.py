"""A program can do what `transcribe` and `convert` do."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import soundfile

import intona
from intona.cli.main import main
from intona.dsp.singer import sing
from intona.formats.musicxml.writing import musicxml_bytes
from intona.formats.tunes import parse_melody
from tests.formats.written import piece, timeline

JIG = [(0, 0.5, 62, "Oh "), (0.5, 2, 67, "ri"), (2, 3.5, 71, "ver "), (3.5, 6.5, 67, "~")]


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    path = tmp_path_factory.mktemp("api") / "take.wav"
    soundfile.write(
        path,
        sing(parse_melody("r D4 | G4:2 B4:1/2 G4:1/2 | B4:2 A4 | G4:2 E4 | D4:2 D4 | G4:3", 100)),
        16_000,
    )
    return intona.transcribe(path)


@pytest.fixture(autouse=True)
def song(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clock = timeline("6/8", "G", 90, pickup=Fraction(1, 2))
    Path("song.xml").write_bytes(musicxml_bytes(piece(JIG, clock, [(0.5, 6.5, 43)])))


def flags(options):
    names = {f"--{name.replace('_', '-')}": value for name, value in options.items()}
    return [name if value is True else f"{name}={value}" for name, value in names.items()]


def test_a_transcription_tells_its_key_tempo_and_metre_as_save_takes_them(take):
    assert (take.key, take.bpm, take.time, take.pickup) == ("G major", pytest.approx(100, abs=2), "3/4", 1)
    take.save("a.xml", key=take.key, bpm=take.bpm, time=take.time, pickup=take.pickup)
    score = intona.read("a.xml")
    assert (score.key, score.bpm, score.time, score.pickup) == (take.key, take.bpm, "3/4", 1)
    silence = intona.transcribe(np.zeros(4000), 16_000)
    assert (silence.key, silence.bpm, silence.time, silence.pickup) == (None,) * 4


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.xml", {"key": "Em", "pickup": "1/2", "chord_symbols": True, "transpose": -2, "finest": 8}),
        ("a.xml", {"clef": "alto"}),
        ("a.mid", {"accompany": True, "quantize": True, "bpm": 100, "start": 0.7, "end": 5}),
        ("a.csv", {"scale": "G minor"}),
        ("a.html", {"end": 2}),
    ],
)
def test_a_transcription_saves_what_the_command_writes(take, name, options):
    (saved,) = take.save(f"api/{name}", title="T", **options)
    main(["transcribe", str(take.take.audio), "-o", name, *flags(options | {"title": "T"})])
    assert saved.read_bytes() == Path(name).read_bytes()


@pytest.mark.parametrize("name", ["song.xml", "song.mid"])
def test_a_score_tells_what_is_in_it(name):
    intona.read("song.xml").save("song.mid")
    score = intona.read(name)
    assert (score.title, score.key, score.bpm, score.time) == ("Song", "G major", 60, "6/8")
    assert score.pickup == pytest.approx(1 / 3)
    assert list(score.parts) == ["Voice", "Piano"]
    note = score.parts["Voice"][1]
    assert (note.time_s, note.key, note.syllable) == (pytest.approx(1 / 3, abs=1e-4), 67, "ri")


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.wav", {"part": 1, "tempo": "80%", "count_in": 2}), ("a.mid", {"part": "Voice", "accompany": True})],
)
def test_a_score_saves_what_the_command_writes(name, options):
    (saved,) = intona.read("song.xml").save(f"api/{name}", **options)
    main(["convert", "song.xml", "-o", name, *flags(options)])
    assert saved.read_bytes() == Path(name).read_bytes()


@pytest.mark.parametrize(
    "argument",
    [{"part": []}, {"verse": 0}, {"count_in": -1}, {"key": 5}, {"transpose": 0.5}, {"bends": True}],
)
def test_a_wrong_argument_is_named(argument):
    with pytest.raises(intona.IntonaError, match=f"^`{next(iter(argument))}` "):
        intona.read("song.xml").save("a.mid", **argument)


def test_a_take_is_judged_as_the_command_judges_it(take, capsys):
    take.save("mine.xml", transpose=2)
    summary = intona.read("mine.xml").review(take, part=1, tempo="80%")
    main(["practice", "mine.xml", "--tempo=80%", f"--file={take.take.audio}", "--json", "--no-save"])
    printed = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert json.loads(json.dumps(summary)).items() <= printed.items()
    assert (summary["transposed"], summary["figures"]["pitch_score"] > 90) == (-2, True)


def test_the_file_that_was_read_is_not_overwritten(take):
    with pytest.raises(intona.IntonaError, match="is an input"):
        intona.read("song.xml").save("song.xml")
    with pytest.raises(intona.IntonaError, match="is an input"):
        take.save(take.take.audio, accompany=True)
