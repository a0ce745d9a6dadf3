"""The game in a pseudo-terminal, and whole songs through real PortAudio."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from intona.apps.history.database import read_history
from intona.apps.karaoke.backing import LEAD_IN_S
from intona.formats.ultrastar.parsing import read_ultrastar
from intona.runtime.calibration import Calibration, save_calibration
from tools.benchmark.simulated.takes import LEAD_VOICE, RATE, sung

# The first note comes just after the lead-in, so the tape starts with the recording's first sample.
GAP_MS = round(1000 * LEAD_IN_S) + 10
NOTES = ": 0 4 0 [b]One\n: 5 4 4  世界\n- 10\n* 11 4 7 three\n"
DELAY_S = 0.12


def write_song(folder, notes=NOTES, gap_ms=GAP_MS, title="Count"):
    """With a recording of its lead vocal over a hiss."""
    (path := folder / "song.txt").write_text(
        f"#TITLE:{title}\n#BPM:150\n#GAP:{gap_ms}\n#MP3:a.wav\n{notes}", "utf-8"
    )
    lead = sung(song := read_ultrastar(path), voice=LEAD_VOICE)
    soundfile.write(folder / "a.wav", lead + 0.02 * np.random.default_rng(0).standard_normal(len(lead)), RATE)
    return song


def test_a_song_is_searched_for_and_one_that_cannot_be_sung_says_why(launch, tmp_path):
    write_song(tmp_path)
    (tmp_path / "broken.txt").write_text("#TITLE:Oops\n#BPM:fast")
    (tmp_path / "Hymn.kar").write_bytes(b"no MIDI")
    run = launch("karaoke", tmp_path, terminal=True, size=(160, 24))
    run.wait_for("2 of 2 songs")
    run.wait_for("1 left out")
    run.press("hyx\x7f")
    run.wait_for("1 of 2 songs")
    run.press("\r")
    run.wait_for("is not a MIDI file")
    run.wait_for("1 of 2 songs")
    run.press("\x1b")
    assert run.wait() == 0
    assert 'broken.txt", line 2' in run.stderr
    assert run.echoes


def test_a_take_is_watched_at_its_own_pace(launch, tmp_path):
    song = write_song(tmp_path, gap_ms=300)
    run = launch("karaoke", song.path, "--file", tmp_path / "a.wav", terminal=True)
    assert run.wait() == 0
    assert "q quit" in run.text
    assert "10,000 points" in run.text
    assert not read_history().songs


@pytest.mark.jack
def test_a_whole_song_with_the_loudspeakers_heard_by_the_microphone(studio, tmp_path):
    song = write_song(tmp_path)
    save_calibration(
        Calibration(input="singer", output="speakers", noise_db=-70, round_trip_ms=1000 * DELAY_S)
    )
    studio.loop_back(DELAY_S)
    take = sung(song, late_s=DELAY_S)
    take[round((song.parts[0].phrases[1].onset_s + DELAY_S - 0.1) * RATE) :] = 0
    studio.sing(take, RATE, on_cue=True)
    run = studio.launch("karaoke", song.path, "--input", "singer", "--output", "speakers", terminal=True)
    run.wait_for("[b]One 世界")
    run.wait_for("sing it again")
    run.press("1")
    run.wait_for("Line 2")
    run.press(" ")
    run.wait_for("Paused")
    run.press("r")
    run.wait_for("best ")
    run.press("q")
    assert run.wait() == 0, run.stderr
    assert run.echoes
    # The first line was sung; in the second only the record was heard.
    (kept,) = read_history().songs
    assert 4500 <= kept.score <= 5500


@pytest.mark.jack
def test_a_duet_on_two_devices_with_a_guide(studio, tmp_path):
    song = write_song(tmp_path, NOTES + "P2\n: 0 8 -5 low\n")
    (tmp_path / "a.wav").unlink()
    studio.plug_in("second")
    # The guide's first sound is the first click of its count-in.
    for part, device in enumerate(["singer", "second"]):
        studio.sing(sung(song, part, late_s=-0.7), RATE, device=device, on_cue=True)
    devices = ["--input", "singer", "--input", "second", "--output", "speakers"]
    run = studio.launch("karaoke", song.path, *devices, "--latency-ms", 10, "--json")
    assert run.wait() == 0, run.stderr
    *lines, result = map(json.loads, run.stdout.splitlines())
    assert sorted((line["singer"], line["number"]) for line in lines) == [(1, 1), (1, 2), (2, 1)]
    assert min(singer["score"] for singer in result["singers"]) > 8500
    assert 'synthesised guide: "a.wav" is missing' in run.stderr


@pytest.mark.jack
def test_three_singers_sing_three_songs_from_a_queue(studio, tmp_path):
    for title in "ABC":
        (folder := tmp_path / title).mkdir()
        song = write_song(folder, ": 0 8 0 la\n", title=title * 3)
        soundfile.write(folder / "a.wav", 0.02 * np.random.default_rng(0).standard_normal(4 * RATE), RATE)
    held = song.map_notes(lambda note: replace(note, onset_s=0, offset_s=4))
    run = studio.launch(
        "karaoke", tmp_path, "--input", "singer", "--output", "speakers", "--latency-ms", 10, terminal=True
    )
    run.wait_for("3 of 3 songs")
    # Everybody sings C4. Bo's song is moved up a fourth, and Cy's down an octave.
    run.press("aaa\tAnn\rbbb\tBo\t\t" + "\x1b[C" * 5 + "\rccc\tCy\t\t" + "\x1b[D" * 12 + "\r\x1b[C")
    for title in "ABC":
        run.wait_for("enter start")
        run.press("\r")
        run.wait_for("space pause") if title == "A" else run.wait_for(
            f"key {'+5' if title == 'B' else '-12'}   0:"
        )
        studio.sing(sung(held), RATE)
        run.wait_for("sing it again")
        run.press("\r")
    run.wait_for("3. Bo")
    assert " 0 in 1" in run.text
    run.press("\x1b")
    assert run.wait() == 0, run.stderr
    scores = {song.singer: (song.title, song.score) for song in read_history().songs}
    assert scores == {"Ann": ("AAA", 10_000), "Cy": ("CCC", 10_000)}
    assert "fell behind" not in run.stderr
    assert run.echoes
