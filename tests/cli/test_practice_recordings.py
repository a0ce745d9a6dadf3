"""A recording as the piece."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from intona.apps.practice.choosing import choose
from intona.apps.practice.recording import RecordingPlayer, backing_of, with_words
from intona.cli.main import main
from intona.devices.audio.playback import Playback
from intona.devices.audio.replay import Replay
from intona.model.piece import Chart, Part
from intona.model.units import hz_to_midi
from tools.benchmark.simulated.hymn import RATE, hymn, moved, sung

PIECE = hymn(180)
NOTES = PIECE.parts[0].notes


@pytest.fixture(scope="module")
def memo(tmp_path_factory):
    path = tmp_path_factory.mktemp("memo") / "teacher.flac"
    soundfile.write(path, sung(NOTES), RATE)
    return path


def test_a_take_is_judged_against_a_teachers_memo_in_any_key_and_the_memo_is_left_alone(
    memo, tmp_path, capsys
):
    take = [replace(note, cents=-1440 + 100 * (note.syllable == "wretch ")) for note in NOTES]
    soundfile.write(tmp_path / "take.wav", sung(take), RATE)
    assert main(["practice", str(memo), "--file", str(tmp_path / "take.wav"), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["transposed"], summary["figures"]["notes"] - summary["figures"]["in_tune"]) == (-2, 1)
    assert [fault["kind"] for fault in summary["faults"]] == ["key flat", "wrong note"]
    assert list(memo.parent.iterdir()) == [memo]


def test_words_go_on_the_notes_that_carry_them_and_make_the_lines():
    chart = Part(
        "",
        tuple(
            replace(line, notes=tuple(moved(n, 0.03) for n in line.notes)) for line in PIECE.parts[0].phrases
        ),
    )
    part = with_words([replace(note, syllable="") for note in NOTES], chart)
    assert [line.text for line in part.phrases] == [line.text for line in PIECE.parts[0].phrases]


@pytest.mark.parametrize(("guide", "key"), [("loud", NOTES[-1].key - 3), ("silent", None)])
def test_the_recording_plays_from_a_line_slower_and_lower_with_its_singer_up_or_down(memo, guide, key):
    part = PIECE.parts[0].map_notes(lambda note: replace(moved(note, 0.5), start=None))
    piece = replace(
        PIECE, parts=(part,), accompaniment=(), chart=Chart(audio=memo.name, vocals=memo.name), path=memo
    )
    excerpt, source = choose(piece, tempo="50%", transpose=-3), Replay("", RATE, 1, [])
    player = RecordingPlayer(backing_of(piece, RATE), Playback(source), -3, guide)
    start_s = player.start(excerpt, excerpt.targets[-1].note.onset_s, 0, 0.2)
    played = source.to_play.read(round((start_s + 0.4) * RATE), round((start_s + 1.4) * RATE))[:, 0]
    player.close()
    if key:
        lags = np.correlate(played, played[:8000])[30:50]
        assert hz_to_midi(RATE / (30 + lags.argmax())) == pytest.approx(key, abs=0.3)
    else:
        assert (np.abs(played).max(), player.sounds_the_key) == (0, False)
