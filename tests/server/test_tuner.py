import re

import mido
import soundfile
from playwright.sync_api import expect

from tools.pictures.app import SIZES


def test_the_tuner_shows_the_note_records_it_and_scrolls_back(app, server, tune):
    server.hub.stand_in = tune
    page = app.open("tuner")
    name, verdict = page.locator(".needle .name"), page.locator(".needle .verdict")
    expect(name).to_have_text("C4")
    page.keyboard.press("r")
    expect(verdict).to_have_text(re.compile(r"\+(1[6-9]|2[0-4])¢ sharp"))
    page.get_by_role("button", name=re.compile("End take 0:(0[1-9]|[1-9])")).click()
    with page.expect_download() as download:
        page.get_by_role("link", name=re.compile(r"Save .*\.wav")).click()
    (kept,) = server.hub.files.takes.glob("*.wav")
    assert download.value.path().read_bytes() == kept.read_bytes()
    assert soundfile.info(kept).duration >= 1

    page.get_by_role("button", name="Hold").click()
    expect(page.get_by_role("button", name="Go on")).to_be_visible()
    page.get_by_role("application", name="Your pitch").press("Home")
    expect(name).to_have_text("A3")
    expect(verdict).to_contain_text("in tune")
    page.get_by_role("button", name="Stop", exact=True).click()
    expect(page.get_by_text(re.compile("You sang .* from A3 to C4"))).to_be_visible()
    page.set_viewport_size(SIZES["phone"])
    assert page.evaluate("document.documentElement.scrollWidth") == SIZES["phone"]["width"]


def test_the_instrument_plays_and_records_with_the_chosen_options(app, server, tune):
    server.hub.stand_in = tune
    page = app.open("instrument")
    page.get_by_label("Synth's sound").select_option(label="Flute")
    page.get_by_label("Chords").check()
    page.get_by_label("Keep to a key").select_option(label="F")
    page.get_by_label("Octave").select_option("1")
    expect(page.locator(".sent")).to_have_text("C5 E5 G5")
    page.get_by_role("button", name="Record").click()
    expect(page.get_by_label("Chords")).to_be_disabled()
    expect(page.get_by_role("button", name=re.compile("End take 0:(0[3-9]|[1-9])"))).to_be_visible()
    page.reload()

    expect(page.get_by_role("link", name=re.compile(r"Save .*\.mid"))).to_be_visible()
    expect(page.get_by_label("Octave")).to_have_value("1")
    messages = list(mido.MidiFile(next(server.hub.files.takes.glob("*.mid"))))
    assert {each.program for each in messages if each.type == "program_change"} == {73}
    assert {each.note for each in messages if each.type == "note_on"} == {72, 76, 79}
