"""The review page, in a real Chromium."""

import base64
import io
import json
import re

import numpy as np
import pytest
import soundfile

import intona
from intona.dsp.singer import Voice, sing
from intona.formats.audio.file import read_audio
from intona.model.errors import IntonaError
from intona.model.note import PartNote
from intona.ui.web.page import Mark, Target, page_html, write_page
from tools.pictures.browser import chromium, find_chromium

HOSTILE = '</script><img src=x onerror="alert(1)"><!-- $title'
NOTES = [PartNote.at_pitch(0.5 + n, 1.4 + n, midi) for n, midi in enumerate([57, 59.6, 64, 57] * 2)]
NOW = "document.querySelector('audio').currentTime"


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "take.wav"
    soundfile.write(path, sing(NOTES, voice=Voice(vibrato_cents=40), duration_s=9), 16_000)
    return path, intona.transcribe(path).take


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("needs Chromium on the PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, recording, tmp_path):
    """At a phone's width. It must say nothing on the console, and ask for nothing."""
    audio, take = recording
    targets = [Target(note.onset_s, note.offset_s, note.key, HOSTILE) for note in NOTES]
    path = tmp_path / "take.html"
    write_page(path, HOSTILE, take, audio, targets, [HOSTILE], [Mark(HOSTILE, 4.5, 4.8)])
    page, trouble = browser.new_page(viewport={"width": 360, "height": 740}), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, trouble.append)
    page.on("request", lambda sent: sent.url.startswith((path.as_uri(), "blob:")) or trouble.append(sent))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert trouble == []


def wait_for(page, condition):
    """Playwright's own waiting needs `eval`, which the page forbids."""
    return page.evaluate(f"""async () => {{
        for (let tries = 0; tries < 3000; tries++) {{
            if ({condition}) return {condition};
            await new Promise((resolve) => setTimeout(resolve, 10));
        }}
        throw new Error("it never happened");
    }}""")


def click_roll(page, share):
    """Returns the time from which it plays."""
    page.evaluate(f"() => {{ document.querySelector('audio').onseeking = () => window.sought = {NOW}; }}")
    page.evaluate("window.sought = undefined")
    page.click(
        "#roll", position={"x": 38 + share * (page.locator("#roll").bounding_box()["width"] - 38), "y": 99}
    )
    return wait_for(page, "window.sought")


def test_it_plays_seeks_zooms_and_loops(page):
    wait_for(page, "document.querySelector('audio').readyState > 1")
    assert page.evaluate("document.querySelector('audio').duration") == pytest.approx(9, abs=0.1)
    page.click("#play")
    wait_for(page, f"{NOW} > 0.6")
    assert page.inner_text("#play") == "Pause"

    # So that it does not play on, and scroll, while a busy machine clicks.
    page.evaluate("audio.playbackRate = 1 / 16")
    assert click_roll(page, 0.5) == pytest.approx(4.5, abs=0.3)
    page.click("#play")
    page.click("#zoom-in")
    assert click_roll(page, 0.7) - click_roll(page, 0.2) == pytest.approx(4.5 / 1.6, abs=0.4)

    page.select_option("#speed", "0.75")
    page.click("#passages button")
    wait_for(page, f"{NOW} > 4.7")
    wait_for(page, f"{NOW} < 4.6")
    assert page.get_attribute("#loop", "aria-pressed") == "true"


def test_it_fits_a_phone_gives_each_notes_figures_and_keeps_text_as_text(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.title() == page.inner_text("h1") == page.inner_text("#summary") == HOSTILE
    assert page.locator("img").count() == 0
    page.click("tbody tr:nth-child(2) td")
    page.click("#play")
    _, word, name, cents, _, vibrato = page.locator("tbody tr:nth-child(2) td").all_inner_texts()
    assert (word, name, int(cents)) == (HOSTILE, "C4", pytest.approx(-40, abs=4))
    assert vibrato.startswith("5.5 Hz")


def test_the_sound_in_the_page_keeps_the_recordings_time(page):
    onset_s = page.evaluate("""async () => {
        const sound = await new OfflineAudioContext(1, 1, 16000).decodeAudioData(bytes.slice().buffer);
        return sound.getChannelData(0).findIndex((sample) => Math.abs(sample) > 0.02) / 16000;
    }""")
    assert onset_s == pytest.approx(NOTES[0].onset_s, abs=0.015)


def test_without_targets_the_takes_own_notes_are_drawn(recording):
    audio, take = recording
    data = json.loads(re.search(r'application/json">(.*)</script>', page_html("A", take, audio))[1])
    assert [note["key"] for note in data["notes"]] == [note.key for note in NOTES]
    assert [note["grade"] for note in data["notes"][:3]] == ["good", "near", "good"]
    assert np.mean(data["parts"][0]["cents"][60:130]) == pytest.approx(5700, abs=5)


def contents(html):
    """The page's data, and the level of each tenth of a second of its sound."""
    samples, rate = read_audio(io.BytesIO(base64.b64decode(re.search('text/plain">(.*)</script>', html)[1])))
    tenths = samples[: len(samples) // (rate // 10) * (rate // 10)].reshape(-1, rate // 10)
    return json.loads(re.search(r'application/json">(.*)</script>', html)[1]), tenths.std(axis=1)


def test_a_page_holds_nothing_from_outside_its_start_and_end(recording):
    audio, take = recording
    data, levels = contents(page_html("A", take, audio, start_s=2, end_s=5))
    assert (len(levels), len(data["parts"][0]["cents"])) == (30, 300)
    assert np.flatnonzero(levels < 0.03).tolist() == [4, 14, 24]
    assert data["parts"][0]["cents"][100] == pytest.approx(6400, abs=60)


def test_a_report_holds_nothing_from_a_pause_or_from_far_from_its_notes(recording):
    audio, take = recording
    targets = [Target(note.onset_s, note.offset_s, note.key) for note in (NOTES[0], NOTES[1], NOTES[7])]
    data, levels = contents(page_html("A", take, audio, targets, pauses=[(2.0, 2.5)]))
    assert min(levels[6:13].min(), levels[16:19].min(), levels[76:83].min()) > 0.05
    assert max(levels[21:24].max(), levels[29:70].max()) < 1e-4
    assert not any(data["parts"][0]["cents"][200:250] + data["parts"][0]["cents"][290:700])


def test_a_recording_with_one_channel_inverted_can_be_heard(recording, tmp_path):
    audio, take = recording
    samples, rate = soundfile.read(audio)
    soundfile.write(tmp_path / "inverted.wav", np.column_stack([samples, -samples]), rate)
    levels = [contents(page_html("A", take, path, end_s=2))[1] for path in (audio, tmp_path / "inverted.wav")]
    assert levels[1] == pytest.approx(levels[0], abs=0.01)


def test_the_recording_is_never_written_over(recording):
    audio, take = recording
    with pytest.raises(IntonaError):
        write_page(audio, "A", take, audio)
