"""What the saved page holds. test_page_in_browser.py has what it does."""

import base64
import io
import json
import re

import numpy as np
import pytest
import soundfile

from intona.apps.karaoke.attempt import Match, Singer
from intona.apps.karaoke.take import score_take
from intona.config import load_config
from intona.dsp.singer import sing
from intona.formats.audio.file import read_audio
from intona.model.errors import IntonaError
from intona.model.note import PartNote
from intona.model.piece import Part, Phrase, Piece
from intona.ui.web.karaoke import karaoke_page
from intona.ui.web.page import Page, Target, html_of, page_html, review_of, write_page


def contents(html):
    """The page's music, and the level of each tenth of a second of its sound."""
    samples, rate = read_audio(io.BytesIO(base64.b64decode(re.search('mpeg;base64,(.*?)"', html)[1])))
    tenths = samples[: len(samples) // (rate // 10) * (rate // 10)].reshape(-1, rate // 10)
    return json.loads(re.search(r'application/json">(.*)</script>', html)[1]), tenths.std(axis=1)


def sung_s(music):
    return np.compress(music["contours"][0]["midi"], music["contours"][0]["times_s"])


def test_without_targets_the_takes_own_notes_are_drawn(recording, notes):
    audio, take = recording
    music = review_of(Page("A", take, audio)).music
    assert [note.key for note in music.notes] == [note.key for note in notes]
    assert [note.grade for note in music.notes[:3]] == ["good", "near", "good"]
    assert np.mean(music.contours[0].midi[10:80]) == pytest.approx(57, abs=0.05)


def test_a_duet_that_stops_early_has_each_singers_lines_and_none_that_cannot_be_heard(tmp_path):
    def part(name, key):
        return Part(name, tuple(Phrase((PartNote(n, n + 1, key, f"{name}{n}"),)) for n in (1, 3, 5)))

    match = Match(Piece("Duet", (part("Ann", 60), part("Bo", 55))), (Singer("", 0), Singer("", 1)))
    voices = [sing([PartNote(1, 2, key), PartNote(3, 3.6, key)], duration_s=4.5) for key in (60, 50)]
    page = karaoke_page(
        score_take(match, load_config(), [np.column_stack(voices)], 16_000), tmp_path / "a.wav"
    )
    review = review_of(page)
    assert re.findall("“(.*?)”", review.html) == ["Ann3", "Bo1", "Bo3"]
    assert review.music.parts == ["Ann", "Bo"]
    assert [note.grade for note in review.music.notes] == ["good", "off", "near", "off"]
    assert re.findall(r'swatch (\w+)"></i>(.*?)<', review.html) == [
        ("good", "Hit for 80% of it or more"),
        ("near", "Hit for 50% or more"),
        ("off", "Hit for less"),
    ]


def test_a_page_holds_nothing_from_outside_its_start_and_end(recording):
    audio, take = recording
    data, levels = contents(page_html("A", take, audio, start_s=2, end_s=5))
    assert (len(levels), sung_s(data).min(), sung_s(data).max()) == (30, 2, 4.99)
    assert np.flatnonzero(levels < 0.03).tolist() == [4, 14, 24]


def test_a_report_holds_nothing_from_a_pause_or_from_far_from_its_notes(recording, notes):
    audio, take = recording
    targets = [Target(note.onset_s, note.offset_s, note.key) for note in (notes[0], notes[1], notes[7])]
    data, levels = contents(html_of(Page("A", take, audio, targets, pauses=[(2.0, 2.5)])))
    assert min(levels[6:13].min(), levels[16:19].min(), levels[76:83].min()) > 0.05
    assert max(levels[21:24].max(), levels[29:70].max()) < 1e-4
    assert np.histogram(sung_s(data), [0, 2, 2.5, 2.9, 7, 9])[0].astype(bool).tolist() == [1, 0, 1, 0, 1]


def test_a_recording_with_one_channel_inverted_can_be_heard(recording, tmp_path):
    audio, take = recording
    samples, rate = soundfile.read(audio)
    soundfile.write(tmp_path / "inverted.wav", np.column_stack([samples, -samples]), rate)
    levels = [contents(page_html("A", take, path, end_s=2))[1] for path in (audio, tmp_path / "inverted.wav")]
    assert levels[1] == pytest.approx(levels[0], abs=0.01)


def test_the_recording_is_never_written_over(recording):
    audio, take = recording
    with pytest.raises(IntonaError):
        write_page(audio, Page("A", take, audio))
