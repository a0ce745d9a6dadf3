"""A take that was sung in the app, under review. `ui/web/modules/review-view.js` draws it."""

import tempfile
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from msgspec import Struct

from intona.model.text import plain
from intona.server.screen import Screen
from intona.server.uploads import safe_name
from intona.server.waiting import Waiting
from intona.ui.web.page import Music, Page, review_of, sound_of, write_page
from intona.ui.web.remedies import for_page


class Shown(Struct, frozen=True):
    title: str
    html: str
    music: Music
    sound_url: str


class Reviewing:
    """`state` is None unless the review is up. Only the last take is kept, and only while Intona runs."""

    def __init__(self, screen: Screen, waiting: Waiting) -> None:
        self.page: Page | None = None
        self.state: Shown | None = None
        self._screen, self._waiting = screen, waiting
        self._folder = Path(tempfile.mkdtemp(dir=screen.hub.files.scratch))
        self._numbers = count()

    def new_take(self) -> Path:
        """Where to record the next."""
        for path in self._folder.iterdir():
            if not (self.page and path == self.page.audio):
                with suppress(OSError):  # on Windows, a browser may still be reading it
                    path.unlink()
        self.state = None
        return self._folder / f"{next(self._numbers)}.flac"

    def show(self) -> None:
        if not (page := self.page):
            return

        def write(progress: object) -> Shown:
            (sound := self._folder / f"{next(self._numbers)}.mp3").write_bytes(sound_of(page))
            summary = [line._replace(text=for_page(line.text)) for line in page.summary]
            review = review_of(replace(page, summary=summary))
            return Shown(plain(page.title), review.html, review.music, self._screen.hub.files.offer(sound))

        self._waiting.on("Writing the review", write, lambda shown: setattr(self, "state", shown))

    def subject(self, passage: int | None) -> Any:
        """What the page's passage of this index stands for, if there is one."""
        subjects = dict(enumerate(each.subject for each in self.page.passages)) if self.page else {}
        return None if passage is None else subjects.get(passage)

    def save(self) -> None:
        """As one web page, among the browser's downloads."""
        if self.page:
            write_page(path := self._folder / safe_name(f"{self.page.title}.html"), self.page)
            self._screen.download(path)
