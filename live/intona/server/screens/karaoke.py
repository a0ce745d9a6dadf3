"""The Karaoke screen: a night on a television, from the list of songs to the leaderboard."""

import threading
import time
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from msgspec import Meta

from intona.apps.karaoke import library
from intona.apps.karaoke.host import Host
from intona.apps.karaoke.night import CallUp, Remove, SingNow, Wishes
from intona.apps.karaoke.preview import LENGTH_S, Preview
from intona.apps.karaoke.state import Control
from intona.apps.song_lyrics import ChartSources
from intona.model.errors import IntonaError
from intona.model.text import plain
from intona.review.follower import load_kernel
from intona.runtime.session import TICK_S
from intona.server.messages import sentence
from intona.server.screen import Command, Live, Screen
from intona.server.screens.karaoke_turns import Turns, second_microphones
from intona.server.settings import KaraokeOptions
from intona.ui.karaoke_wording import PRACTICE_TEMPO, key_hint
from intona.ui.web.lobby_view import Lobby, found_in, lobby_of, making_text

if TYPE_CHECKING:
    from intona.server.hub import Hub

_POLL_S = 1.0


class Open(Command, frozen=True):
    """A folder takes the place of the songs listed, and a single song joins them."""

    songs: Path


class Search(Command, frozen=True):
    query: Annotated[str, Meta(max_length=200)] = ""
    start: Annotated[int, Meta(ge=0)] = 0


class Consider(Command, frozen=True):
    """The reply has hints on these wishes."""

    song: int
    wishes: Wishes


class Listen(Command, frozen=True):
    """To a few seconds of a song; None stops."""

    song: int | None


class Join(Command, frozen=True):
    song: int
    wishes: Wishes


class Sing(Command, frozen=True):
    song: int
    wishes: Wishes


class Call(Command, frozen=True):
    turn: int


class Drop(Command, frozen=True):
    turn: int


class Press(Command, frozen=True):
    control: Control


class Again(Command, frozen=True):
    """The song of the result, or one `passage` of its review round and round."""

    passage: int | None = None


class Review(Command, frozen=True):
    pass


class Save(Command, frozen=True):
    pass


class Mend(Command, frozen=True):
    """The reply names the song's files, for the editor."""

    song: int


class Leave(Command, frozen=True):
    """The song, its making, its review or its result."""


class Microphones(Command, frozen=True):
    """The reply has the choices for a second singer."""


class MakeAll(Command, frozen=True):
    """Make every recording into a song, in the background."""

    is_wanted: bool


class Choose(Command, frozen=True):
    options: KaraokeOptions


OfTheList = Open | Search | Consider | Listen | Mend | Join | Drop | Microphones | Choose | MakeAll
OfASong = Sing | Call | Press | Again | Review | Save | Leave


class KaraokeScreen(Screen):
    commands = OfTheList | OfASong

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self.in_background(load_kernel, lambda _: None)  # while the singer chooses
        self._host = Host(Wishes(), ChartSources(), hub.settings.a4_hz)
        self.night = self._host.night
        self._singles: list[Path] = []
        self._turns = Turns(self, self._host)
        self._told: tuple[Lobby, int] | None = None
        self._cover: str | None = None  # of the song that is on, or was last
        self._is_polling, self._is_unread = False, bool(hub.settings.songs)

    def opened(self) -> None:
        """Songs may have been added or mended meanwhile."""
        folder, self._is_unread = self.hub.settings.songs, False
        self._stock(library.scan(Path(folder)) if folder else library.Library([], []))

    def closed(self) -> None:
        self._turns.waiting.give_up()

    def stop(self) -> None:
        self.call(self._host.close)
        super().stop()

    def state(self) -> dict[str, Any]:
        night = self.night.state()
        lobby = lobby_of(night)
        self._tell_guests(lobby)
        self._keep_making()
        return {
            "view": "lobby" if night.song_count or night.queue or self._is_unread else "welcome",
            "lobby": lobby,
            "listing": self.night.listing,
            "singers": night.singers,
            "notice": sentence(plain(night.notice)),
            "cover": self._cover,
            "making": self._making(),
            "invitation": self._invitation,
            "options": self.hub.settings.karaoke,
        } | self._turns.state()

    def handle(self, command: OfTheList | OfASong) -> object:
        night, turns = self.night, self._turns
        match command:
            case Open(path):
                self._open(path)
            case Search(query, start):
                return found_in(night, query, start, self._cover_of)
            case Consider(song, wishes):
                key = key_hint(night.suggested_semitones(song, wishes))
                return {"key": key, "tempo": PRACTICE_TEMPO * (wishes.speed != 1)}
            case Listen(song) if not night.state().next_turn:
                self.end_live() if song is None else self.go_live(self._preview(night.entry(song)))
            case Mend(song):
                return self._files_of(night.entry(song))
            case Join(song, wishes):
                return night.enqueue(song, wishes).id
            case Drop(turn):
                night.handle(Remove(turn))
            case Microphones():
                return second_microphones()
            case Choose(options):
                self.hub.change_settings(karaoke=options)
            case MakeAll(is_wanted):
                self._host.makes_ahead = is_wanted
            case Sing(song, wishes):
                self._begin(SingNow(song, wishes))
            case Call(turn):
                self._begin(CallUp(turn))
            case Press(control) if turns.show:
                turns.show.app.handle(control)
            case Again(passage):
                turns.again(passage)
            case Review() if not turns.waiting.state:
                turns.reviewing.show()
            case Save():
                turns.reviewing.save()
            case Leave():
                turns.leave()
        return None

    @cached_property
    def _invitation(self) -> dict[str, str] | None:
        if not (url := self.hub.guest_url):
            return None
        import segno

        return {"url": url, "code": segno.make_qr(url).svg_data_uri(light="#fff", omitsize=True)}

    def _begin(self, command: SingNow | CallUp) -> None:
        self._turns.begin(command)
        if turn := self.night.state().next_turn:
            self._cover = self._cover_of(turn.song.id)

    def _open(self, path: Path) -> None:
        if path.is_dir():
            if not (songs := library.scan(path)).entries:
                cause = songs.faults[0] if songs.faults else "Choose a folder with songs or recordings."
                raise IntonaError(f'"{path.name}" holds no song to sing. {sentence(cause)}')
            self._stock(songs)
            self.hub.change_settings(songs=str(path))
        else:
            entry = library.entry_of(path)
            self._singles.append(path)
            self.night.stock([entry], keeps_others=True)
            self.tell("opened", entry.title)

    def _stock(self, songs: library.Library) -> None:
        self._host.stock(songs)
        for path in self._singles:
            with suppress(IntonaError):
                self.night.stock([library.entry_of(path)], keeps_others=True)

    def _files_of(self, entry: library.Entry) -> dict[str, str]:
        if entry.is_recording:
            raise IntonaError("this recording is not a song yet. Queue it or sing it, and then mend it.")
        files = {"file": entry.path, "recording": entry.recording}
        return {name: self.hub.files.choose(path).id for name, path in files.items() if path}

    def _cover_of(self, song: int) -> str | None:
        cover = library.cover_of(self.night.entry(song))
        return self.hub.files.offer(cover) if cover else None

    def _tell_guests(self, lobby: Lobby) -> None:
        if self.hub.guest_url and self._told != (told := (lobby, self.night.listing)):
            self._told, guests = told, self.hub.screen("guest")
            guests.call(lambda: guests.show(*told))

    def _making(self) -> dict[str, object] | None:
        count, is_on = len(self._host.untried()), self._host.makes_ahead
        return {"text": making_text(count, is_on), "is_on": is_on} if count else None

    def _keep_making(self) -> None:
        """Recordings are made into songs in the background, and looked in on now and then."""

        def poll() -> None:
            self._is_polling = False
            # Not while one is made in a hurry, on another thread.
            if self._turns.show or not self._turns.waiting.state:
                self._host.update()

        if not self._is_polling and self._host.wanted():
            self._is_polling, timer = True, threading.Timer(_POLL_S, self.call, [poll])
            timer.daemon = True
            timer.start()

    def _preview(self, entry: library.Entry) -> Live:
        until_s = time.monotonic() + LENGTH_S + 2
        with closing(Preview(lambda: self.hub.open_source(plays=True))) as preview:
            while not self.is_ending and time.monotonic() < until_s:
                preview.update(entry)
                time.sleep(TICK_S)
                yield
