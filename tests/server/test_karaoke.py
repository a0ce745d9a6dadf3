import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qs, urlsplit

import aiohttp
import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from intona.apps.history.database import read_history
from intona.formats.ultrastar.parsing import read_ultrastar
from intona.server.screens.guest import MOST_ASKED, MOST_WAITING
from tools.benchmark.simulated.takes import RATE, sung
from tools.pictures.app import choose, drop

DUET = "#TITLE:<i>Both\n#BPM:150\n#GAP:1500\n: 0 4 0 One\n: 5 4 4  two\n- 10\n* 11 4 7 three\n"
DUET += "P2\n: 0 7 -5 שלום\n: 8 7 -3  לך\n"


@pytest.fixture
def songs(tmp_path):
    (folder := tmp_path / "songs").mkdir()
    (folder / "duet.txt").write_text(DUET, "utf-8")
    (folder / "other.txt").write_text("#TITLE:Other\n#BPM:150\n: 0 4 0 la\n")
    return folder


def test_a_guest_queues_a_duet_which_is_sung_scored_reviewed_and_mended(app, server, songs, tmp_path):
    song, server.hub.stand_in = read_ultrastar(songs / "duet.txt"), tmp_path / "take.wav"
    voices = np.c_[sung(song, 0), sung(song, 1, semitones=4)]
    soundfile.write(server.hub.stand_in, np.pad(voices, ((0, 60 * RATE), (0, 0))), RATE)
    page = app.open("karaoke")
    page.get_by_role("button", name="Choose your folder").click()
    choose(page, songs)
    expect(page.get_by_role("img", name="QR code")).to_be_visible()
    page.get_by_role("button", name="Options").click()
    page.get_by_label("The second singer's microphone").select_option(label="Input 2 of the same device")
    page.keyboard.press("Escape")

    phone = app.open(url=page.get_by_role("link", name="The guests' page").get_attribute("href"))
    phone.get_by_role("searchbox").fill("duet")
    expect(phone.get_by_text("1 of 2 songs")).to_be_visible()
    phone.get_by_role("button", name="<i>Both").click()
    phone.get_by_label("Your name").fill("<b>Ann")
    phone.get_by_label("Second singer").fill("Bo")
    phone.keyboard.press("Enter")
    expect(phone.get_by_role("listitem").filter(has_text="Yours")).to_contain_text("<b>Ann & Bo")

    page.get_by_role("button", name="Start the next song").press("Enter")
    expect(page.locator(".lyric-text")).to_have_text(["One two", "שלום לך"])
    expect(page.get_by_role("heading", name="<b>Ann wins!")).to_be_visible()
    expect(page.locator(".singer .points")).to_have_text(["10,000", "0"])
    expect(phone.get_by_role("region", name="Tonight")).to_contain_text(re.compile("<b>Ann1 song10,000"))
    assert not read_history().songs  # a recording stood in for the singers

    page.get_by_role("button", name="Review").click()
    page.get_by_role("button", name="Sing it", exact=True).click()
    expect(page.locator(".score .total")).to_have_text(["BoLine 1"])
    expect(page.locator(".lyric-text")).to_have_text(["שלום לך"])
    page.keyboard.press("q")
    page.get_by_role("button", name="Mend the song").click()
    expect(page).to_have_url(re.compile("#transcribe"))
    expect(page.get_by_role("heading", name="<i>Both")).to_be_visible()


def test_a_dropped_recording_is_made_into_a_song_and_a_turn_that_fails_keeps_its_place(
    app, server, tune, tmp_path
):
    soundfile.write(recording := tmp_path / "Ann - Hum.wav", soundfile.read(tune, 4 * RATE)[0], RATE)
    server.hub.stand_in = tmp_path / "unplugged.wav"
    page = app.open("karaoke")
    drop(page, recording)
    page.get_by_role("button", name=re.compile("Hum.*minutes")).click()
    page.get_by_role("button", name="Sing now").click()
    expect(page.get_by_role("alert")).to_contain_text("unplugged.wav")
    server.hub.stand_in = tmp_path / "still.wav"
    page.get_by_role("button", name=re.compile("Hum(?!.*minutes)")).click()
    page.get_by_role("button", name="Add to the queue").click()
    page.get_by_role("button", name="Start the next song").click()
    expect(page.get_by_role("alert").last).to_contain_text("still.wav")
    server.hub.stand_in = tune
    page.get_by_role("button", name="Start the next song").click()
    expect(page.locator(".lyric-text")).to_contain_text("la")
    page.keyboard.press(" ")
    page.keyboard.press("+")
    expect(page.get_by_text("Paused")).to_be_visible()
    expect(page.locator(".stage .badge")).to_have_text("medium, key +1")


@pytest.mark.parametrize(("syllables", "lit"), [(["mmmm", "mmmm"], [0]), (["ممممم", "ممممم"], [3])])
def test_words_are_wiped_in_the_direction_of_their_script(app, syllables, lit):
    """Half way through the first of two syllables, one quarter of the line is lit."""
    page = app.open("karaoke")
    expect(page.get_by_role("heading", name="Karaoke night")).to_be_visible()
    quarters = """async (syllables) => {
        const { Lyrics } = await import(new URL("modules/lyrics.js", document.querySelector("script").src));
        const lyrics = new Lyrics();
        Object.assign(lyrics.element.style, { height: "200px", fontSize: "60px" });
        document.querySelector("main").replaceChildren(lyrics.element);
        lyrics.set([{ syllables: syllables.map((text, n) => [text, n, n + 1]), until_s: 2, counts_s: [] }]);
        lyrics.draw(0.5);
        const range = new Range();
        range.selectNodeContents(document.querySelector(".lyric-text"));
        const { x, y, width, height } = range.getBoundingClientRect();
        const at = (n) => document.elementFromPoint(x + (width * (n + 0.5)) / 4, y + height / 2);
        return [0, 1, 2, 3].filter((n) => at(n).matches(".lyric-lit"));
    }"""
    assert page.evaluate(quarters, syllables) == lit


def as_guest(server, *commands):
    """Returns what each command was answered with, or else refused with."""
    address = urlsplit(server.hub.guest_url)
    origin, (token,) = f"http://{address.netloc}", parse_qs(address.query)["token"]

    async def ask():
        answers = []
        async with (
            aiohttp.ClientSession() as client,
            client.ws_connect(f"{origin}/{token}/socket/guest", origin=origin) as socket,
        ):
            for number, command in enumerate(commands):
                await socket.send_json({"id": number, "command": command})
                events = {}
                while "reply" not in events:
                    events |= dict((await socket.receive_json(timeout=30))["events"])
                answers.append(events["notice"]["text"] if "notice" in events else events["reply"]["value"])
        return answers

    # Playwright may have a loop of its own on this thread.
    with ThreadPoolExecutor() as pool:
        return pool.submit(asyncio.run, ask()).result()


def test_guests_only_search_and_queue_a_few_songs_at_a_limited_rate(server, songs, monkeypatch):
    monkeypatch.setattr("intona.server.screens.guest.WITHIN_S", 600)
    server.hub.change_settings(songs=str(songs))
    (karaoke := server.hub.screen("karaoke")).call(karaoke.opened)

    def join(song=0, **wishes):
        return {"type": "Join", "song": song, "wishes": {"singers": "Ann"} | wishes}

    refused = [
        {"type": "Drop", "turn": 1},
        join(semitones=13),
        join(singers="x" * 61),
        join(2),
        join(singers=" "),
    ]
    found, *answers = as_guest(server, {"type": "Search"}, *refused, *[join()] * MOST_ASKED)
    assert [song["title"] for song in found["songs"]] == ["<i>Both", "Other"]
    assert songs.name not in str(found["songs"])
    assert [answer[:19] for answer in answers[:3]] == ["That cannot be done"] * 3
    assert ("no longer in the list" in answers[3], "Give your name" in answers[4]) == (True, True)
    assert answers[5:8] == [turn.id for turn in karaoke.night.state().queue]
    assert f"{MOST_WAITING} songs from this phone are waiting" in answers[8]
    assert "too quick" in answers[-1]
