"""The key, the tempo, the lead vocal and the nudge, by what is played and what is scored."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from intona.apps.karaoke.backing import load_backing
from intona.apps.karaoke.mixer import render_whole
from intona.apps.karaoke.report import report
from intona.apps.karaoke.scoring import Difficulty
from intona.apps.karaoke.setup import load_song, make_match
from intona.apps.karaoke.state import Control
from intona.apps.karaoke.take import score_take
from intona.apps.transcribe.transcription import transcribe
from intona.config import load_config
from intona.dsp.echo import EchoCancellers
from intona.files.reading import user_folder
from intona.model.errors import IntonaWarning
from intona.model.piece import Part
from intona.model.units import hz_to_midi
from tools.benchmark.simulated.rehearsal import Rehearsal
from tools.benchmark.simulated.takes import LEAD_VOICE, RATE, sung

KEYS = [0, 4, 7, 2, 9, 5]
# The first note comes with the end of the lead-in, so what is played starts at the song's time 0.
HEAD = "#TITLE:Six\n#BPM:150\n#GAP:2800\n#MP3:mix.wav\n"
NOTES = "".join(f": {10 * i} 8 {key} ah\n- {10 * i + 9}\n" for i, key in enumerate(KEYS))


@pytest.fixture
def path(tmp_path):
    """The lead vocal in the middle, and a hiss all round."""
    (path := tmp_path / "song.txt").write_text(HEAD + NOTES)
    lead = sung(load_song(path)[0], voice=LEAD_VOICE)[:, None]
    band = 0.003 * np.random.default_rng(0).standard_normal((len(lead), 2))
    for name, samples in {"mix": lead + band, "band": band, "lead": lead}.items():
        soundfile.write(tmp_path / f"{name}.wav", samples, RATE, "FLOAT")
    return path


def match_of(path, **options):
    return make_match(*load_song(path), [], 1, "hard", **options)


def played(rehearsal):
    return np.concatenate(rehearsal.played)


def keys_in(samples):
    return [note.key - 60 for note in transcribe(samples, RATE).notes if note.offset_s > note.time_s + 0.3]


def test_a_change_of_key_in_mid_song_moves_the_backing_and_the_notes_together(path):
    match = match_of(path)
    voice, change = sung(match.song), round(5.7 * RATE)
    voice[change:] = sung(match.song, semitones=-3)[change:]
    rehearsal = Rehearsal(match, voice[:, None])
    with closing(rehearsal.game.mixer):
        rehearsal.run(5.64)
        for _ in range(3):
            rehearsal.app.handle(Control.LOWER)
        rehearsal.run(4.5)
    assert keys_in(played(rehearsal)) == [*KEYS[:3], *(key - 3 for key in KEYS[3:])]
    assert rehearsal.app.state().result.score == 10_000


def test_on_loudspeakers_silence_earns_nothing_after_a_change_of_key(path):
    def score(process):
        rehearsal = Rehearsal(match_of(path), np.zeros((1, 1), np.float32))
        with closing(rehearsal.game.mixer):
            rehearsal.run(4, lambda _, speakers: process(speakers[:, :1], speakers))
            rehearsal.app.handle(Control.HIGHER)
            rehearsal.run(6, lambda _, speakers: process(speakers[:, :1], speakers))
        return rehearsal.app.state().result.score

    assert score(lambda heard, _: heard) > 8000
    assert score(EchoCancellers(RATE, 1)) == 0


@pytest.mark.parametrize("backing", ["original", "guide"])
def test_a_slower_tempo_in_another_key_keeps_the_backing_on_the_chart(path, backing):
    match = match_of(path, semitones=2, speed=0.7)
    heard = render_whole(load_backing(match, RATE, backing), match)
    result = report(score_take(replace(match, difficulty=Difficulty.MEDIUM), load_config(), [heard], RATE))
    assert result.score == 10_000
    assert (result.singers[0].cents, result.singers[0].late_ms) == pytest.approx((0, 0), abs=20)


def test_a_scores_other_parts_move_with_the_tune(path):
    match = match_of(path, semitones=-3)
    bass = Part.played("Bass", [replace(match.song.parts[0].notes[0], onset_s=0, offset_s=1, key=48)])
    match = replace(match, song=replace(match.song, accompaniment=(bass,)))
    spectrum = np.abs(np.fft.rfft(render_whole(load_backing(match, RATE, "guide"), match)[:RATE, 0]))
    assert hz_to_midi(spectrum.argmax()) == pytest.approx(45, abs=0.1)


@pytest.mark.parametrize("stem", ["", "#VOCALS:lead.wav\n", "#INSTRUMENTAL:band.wav\n"])
def test_the_lead_vocal_is_turned_down_by_a_stem_or_by_the_centre(path, stem):
    path.write_text(HEAD + stem + NOTES)
    match = match_of(path)
    backing = load_backing(match, RATE, "original")
    full, less, none = (render_whole(backing, match, level)[: 9 * RATE].std() for level in (1, 0.3, 0))
    assert (less / full, none / full) == pytest.approx((0.3, 0.05), abs=0.05)


def test_a_mono_recording_says_that_its_lead_cannot_be_turned_down(path):
    path.write_text(HEAD.replace("mix", "lead") + NOTES)
    app = Rehearsal(match_of(path), np.zeros((1, 1), np.float32)).app
    app.handle(Control.LEAD_VOCAL)
    assert "only in a stereo recording" in app.state().notice


def test_a_nudge_is_scored_and_remembered_until_the_chart_is_corrected(path):
    match = match_of(path)
    rehearsal = Rehearsal(match, sung(match.song, late_s=0.2)[:, None])
    for _ in range(8):
        rehearsal.app.handle(Control.LATER)
    rehearsal.run(10)
    assert rehearsal.app.state().result.score == 10_000
    assert match_of(path).nudge_ms == 200
    path.write_text(HEAD.replace("2800", "3000") + NOTES)
    assert match_of(path).nudge_ms == 0


@pytest.mark.parametrize("stored", ['{"version": 2}', "ruined"])
def test_nudges_that_cannot_be_read_are_left_as_they_are(path, stored):
    (user_folder() / "nudges.json").write_text(stored)
    with pytest.warns(IntonaWarning, match="no chart is nudged"):
        app = Rehearsal(match_of(path), np.zeros((1, 1), np.float32)).app
    app.handle(Control.EARLIER)
    assert "not kept" in app.state().notice
    assert (user_folder() / "nudges.json").read_text() == stored
