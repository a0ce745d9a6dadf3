"""Draw docs/images/app-*.png: the real app in Chromium, with the built-in singer.

python -m tools.pictures.screens [editor] [tuner] [practice] [karaoke]
"""

import os
import re
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import soundfile
from playwright.sync_api import Page, expect

from intona.apps.demo_singer import sing_demo
from intona.formats.writing import piece_bytes
from intona.server.serving import Server
from tools.benchmark.simulated import hymn, takes
from tools.pictures.app import Visitor, choose, drop
from tools.pictures.browser import chromium
from tools.pictures.review import faulty_notes

IMAGES = Path(__file__).parents[2] / "docs" / "images"
_PATIENCE_MS = 120_000
_WORDS = (
    "A-ma-zing ~ grace, how sweet the sound that saved a ~ wretch like me. "
    "I once was ~ lost, but now am found, was blind, but ~ now I see. "
)


def _press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).click()


def editor(visitor: Visitor, server: Server, folder: Path) -> Page:
    soundfile.write(take := folder / "Amazing Grace.wav", sing_demo(takes.RATE), takes.RATE)
    page = visitor.open("transcribe")
    drop(page, take, ".drop:visible")
    expect(page.locator(".staves [id^=note-]").first).to_be_visible()
    page.get_by_role("application").press("ArrowRight")
    page.keyboard.press("t")
    page.keyboard.type(_WORDS, delay=40)
    page.keyboard.press("Escape")
    expect(page.get_by_role("region", name="Staves")).to_contain_text("see.")
    page.reload()
    for _ in range(5):
        page.get_by_role("button", name="Next note").click()
    page.evaluate("document.activeElement.blur()")
    page.wait_for_timeout(2000)
    return page


def tuner(visitor: Visitor, server: Server, folder: Path) -> Page:
    page = visitor.open("tuner?singer")
    expect(page.get_by_text("D5", exact=True).first).to_be_visible()
    page.wait_for_timeout(1200)
    return page


def practice(visitor: Visitor, server: Server, folder: Path) -> Page:
    piece, score, take = hymn.hymn(96), folder / "hymn.musicxml", folder / "take.wav"
    score.write_bytes(piece_bytes(piece, "musicxml"))
    soundfile.write(take, hymn.sung(faulty_notes(piece.parts[0].notes), voice=takes.VOICE), hymn.RATE)
    page = visitor.open("practice")
    drop(page, score, ".drop:visible")
    _press(page, "Judge a recording")
    choose(page, take)
    page.get_by_role("button", name="Save as a page").wait_for()
    page.wait_for_timeout(2000)
    return page


def karaoke(visitor: Visitor, server: Server, folder: Path) -> Page:
    song, chart = takes.amazing_grace(), folder / "song.txt"
    chart.write_bytes(piece_bytes(song, "ultrastar"))
    server.hub.stand_in = folder / "ann.wav"
    soundfile.write(server.hub.stand_in, takes.sung(song), takes.RATE)
    page = visitor.open("karaoke")
    drop(page, chart, ".drop:visible")
    page.get_by_role("button", name=song.title).click()
    page.get_by_role("combobox", name="Singer", exact=True).fill("Ann")
    _press(page, "Sing now")
    expect(page.get_by_text(re.compile(r"0:(1[7-9]|2.) /"))).to_be_visible()
    return page


def main() -> None:
    expect.set_options(timeout=_PATIENCE_MS)
    scenes = {scene.__name__: scene for scene in (editor, tuner, practice, karaoke)}
    with chromium() as browser:
        for name in sys.argv[1:] or scenes:
            with tempfile.TemporaryDirectory() as folder:
                os.environ["INTONA_HOME"] = str(Path(folder, "home"))
                with Server() as server, closing(Visitor(browser, server.url)) as visitor:
                    page = scenes[name](visitor, server, Path(folder))
                    page.screenshot(path=IMAGES / f"app-{name}.png")


if __name__ == "__main__":
    main()
