"""The saved page, opened as a file in a real Chromium."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from intona.ui.web.page import Loop, Page, Target, write_page
from intona.ui.wording import Line

HOSTILE = '</script><img src=x onerror="alert(1)"><!-- $title'
NOW = "document.querySelector('audio').currentTime"


@pytest.fixture
def opened(browser, recording, notes, tmp_path):
    """At a phone's size. A page must say nothing on the console, and ask for nothing."""
    path, trouble, pages = tmp_path / "take.html", [], []
    targets = [Target(note.onset_s, note.offset_s, note.key, f"w{n}") for n, note in enumerate(notes)]

    def open_page(has_scripts=True, **changes):
        write_page(path, replace(Page("Take", recording[1], recording[0], targets), **changes))
        page = browser.new_page(viewport={"width": 360, "height": 640}, java_script_enabled=has_scripts)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, trouble.append)
        page.on(
            "request",
            lambda sent: sent.url.startswith((path.as_uri(), "blob:", "data:")) or trouble.append(sent),
        )
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert trouble == []


def wait_for(page, condition):
    """Playwright's own waiting needs `eval`, which the page forbids."""
    page.evaluate(f"""async () => {{
        for (let tries = 0; !({condition}); tries++) {{
            if (tries > 3000) throw new Error("it never happened");
            await new Promise((resolve) => setTimeout(resolve, 10));
        }}
    }}""")


def pause_at(page, time_s):
    page.evaluate(f"document.querySelector('audio').pause(); {NOW} = {time_s}")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_it_plays_loops_and_shows_the_note_and_the_time_at_which_it_stands(opened):
    page = opened(passages=[Loop(Line("Bar 2", "flat"), 4.5, 4.8)])
    press(page, "Listen")
    wait_for(page, f"{NOW} > 4.7")
    wait_for(page, f"{NOW} < 4.6")
    expect(page.get_by_role("button", name="Loop")).to_have_attribute("aria-pressed", "true")
    press(page, "Loop")
    pause_at(page, 1.39)
    expect(page.locator(".current")).to_contain_text("w0")
    pause_at(page, 8.8)
    press(page, "Play")
    wait_for(page, "document.querySelector('audio').ended")
    expect(page.get_by_role("timer")).to_have_text("0:09.0 / 0:09.0")


def test_the_keyboard_reaches_each_note(opened):
    page = opened()
    for _ in range(6):
        page.keyboard.press("Tab")
    expect(page.get_by_role("application")).to_be_focused()
    for key in ("Home", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator(".current")).to_contain_text("w1")
    expect(page.locator(".roll [aria-live]")).to_contain_text("word w1, note C4")
    for key in ("End", "ArrowLeft", "Enter"):
        page.keyboard.press(key)
    wait_for(page, f"{NOW} > 6.5")


def test_a_choir_has_a_legend_and_a_click_picks_the_part_that_it_is_on(opened, recording):
    take = replace(recording[1], parts=dict.fromkeys("SATB", recording[1].first))
    keys = dict(zip("SATB", (72, 66, 60, 54), strict=True))
    page = opened(take=take, targets=[Target(0, 9, key, part=part) for part, key in keys.items()])
    expect(page.get_by_role("group", name="Part").get_by_role("button")).to_have_text(
        ["All", "Soprano", "Alto", "Tenor", "Bass"]
    )
    canvas = page.locator(".roll-view canvas")
    height = canvas.bounding_box()["height"]
    for name, share in (("Soprano", 0.19), ("Bass", 0.9), ("Alto", 0.43)):
        canvas.click(position={"x": 80, "y": share * height})
        expect(page.locator(".current")).to_contain_text(name)
    press(page, "Tenor")
    expect(page.locator(".current")).to_contain_text("Tenor")
    expect(page.locator("tbody tr:visible")).to_have_count(1)


def test_it_fits_a_phone_and_keeps_text_as_text_in_its_own_direction(opened, notes):
    summary = [
        Line("", "Nearly all in tune."),
        Line("Flat", "C4 on “שלום” 45 cents"),
        *[Line("", HOSTILE)] * 12,
    ]
    page = opened(
        title=HOSTILE, summary=summary, targets=[Target(n.onset_s, n.offset_s, n.key, HOSTILE) for n in notes]
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.title() == page.inner_text("h1") == page.inner_text(".summary p:last-child") == HOSTILE
    assert page.locator("img").count() == 0
    word_x, figure_x = page.locator(".summary bdi").evaluate("""(word) => {
        const figure = new Range();
        figure.setStart(word.nextSibling, 2);
        figure.setEnd(word.nextSibling, 4);
        return [word, figure].map((each) => each.getBoundingClientRect().left);
    }""")
    assert word_x < figure_x
    controls = page.get_by_role("group", name="Player")
    expect(controls).to_be_in_viewport(ratio=1)
    page.click("tbody tr:nth-child(2) td")
    expect(controls).to_be_in_viewport(ratio=1)
    _, _, word, name, cents, _, vibrato = page.locator("tbody tr:nth-child(2) td").all_inner_texts()
    assert (word, name, int(cents)) == (HOSTILE, "C4", pytest.approx(-40, abs=4))
    assert vibrato.startswith("5.5 Hz")


def test_with_no_scripts_it_has_the_review_and_the_sound_on_time(opened, browser, notes):
    page = opened(False, summary=[Line("", "In tune.")], passages=[Loop(Line("Bar 2", "flat"), 4.5, 4.8)])
    for text in ("In tune.", "Bar 2: flat", "w7", "Within 25 cents"):
        expect(page.get_by_text(text)).to_be_visible()
    expect(page.locator("audio[controls]")).to_be_visible()
    listener = browser.new_page()
    onset_s = listener.evaluate(
        """async (url) => {
            const mp3 = await (await fetch(url)).arrayBuffer();
            const sound = await new OfflineAudioContext(1, 1, 16000).decodeAudioData(mp3);
            return sound.getChannelData(0).findIndex((sample) => Math.abs(sample) > 0.02) / 16000;
        }""",
        page.get_attribute("audio", "src"),
    )
    listener.close()
    assert onset_s == pytest.approx(notes[0].onset_s, abs=0.015)
