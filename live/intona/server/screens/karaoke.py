"""The Karaoke screen: a night on a television, from the list of songs to the leaderboard."""

import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from msgspec import Meta

from intona.apps.karaoke import library
from intona.apps.karaoke.host import Host
from intona.apps.karaoke.night import CallUp, Remove, SingNow, Turn, Wishes
from intona.apps.karaoke.preview import LENGTH_S, Preview
from intona.apps.karaoke.report import report
from intona.apps.karaoke.sitting import Request, Show, Sitting
from intona.apps.karaoke.state import Control
from intona.apps.song_lyrics import ChartSources
from intona.devices.audio.devices import list_devices_afresh
from intona.devices.audio.source import Source
from intona.model.errors import IntonaError
from intona.model.text import plain
from intona.runtime.calibration import round_trip_of
from intona.runtime.session import TICK_S
from intona.server.messages import sentence
from intona.server.reviewing import Reviewing
from intona.server.screen import Command, Live, Screen
from intona.server.settings import KaraokeOptions
from intona.server.waiting import Waiting
from intona.ui.karaoke_wording import PRACTICE_TEMPO, key_hint
from intona.ui.web.karaoke import SungLine, karaoke_page
from intona.ui.web.lobby_view import Lobby, found_in, lobby_of
from intona.ui.web.stage_view import Programme, Result, moment_of, programme_of, result_of

if TYPE_CHECKING:
    from intona.server.hub import Hub

OWN_INPUTS = "channels"
"""As the second microphone: each singer has an input of the first."""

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


class Choose(Command, frozen=True):
    options: KaraokeOptions


OfTheList = Open | Search | Consider | Listen | Mend | Join | Drop | Microphones | Choose
OfASong = Sing | Call | Press | Again | Review | Save | Leave


class KaraokeScreen(Screen):
    commands = OfTheList | OfASong

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._host = Host(Wishes(), ChartSources(), hub.settings.a4_hz)
        self.night = self._host.night
        self._singles: list[Path] = []
        self._listing = 0  # grows whenever a search may find something else
        self._waiting = Waiting(self)
        self._reviewing = Reviewing(self, self._waiting)
        self._show: Show | None = None
        self._programme: Programme | None = None
        self._result: Result | None = None
        self._last_turn: Turn | None = None
        self._last_parts: list[int] = []
        self._told: tuple[Lobby, int] | None = None
        self._is_polling = False

    def opened(self) -> None:
        """Songs may have been added or mended meanwhile."""
        self._list()

    def closed(self) -> None:
        self._waiting.give_up()

    def stop(self) -> None:
        self.call(self._host.close)
        super().stop()

    def state(self) -> dict[str, Any]:
        night = self.night.state()
        lobby = lobby_of(night)
        self._tell_guests(lobby)
        self._keep_making()
        views = {
            "stage": self._show,
            "wait": self._waiting.state,
            "review": self._reviewing.state,
            "result": self._result,
            "lobby": night.song_count or night.queue,
        }
        return {
            "view": next((name for name, is_due in views.items() if is_due), "welcome"),
            "lobby": lobby,
            "listing": self._listing,
            "singers": night.singers,
            "notice": sentence(plain(night.notice)),
            "invitation": self._invitation,
            "options": self.hub.settings.karaoke,
            "wait": self._waiting.state,
            "programme": self._programme,
            "result": self._result,
            "review": self._reviewing.state,
        } | (moment_of(self._show.app.state()) if self._show else {})

    def handle(self, command: OfTheList | OfASong) -> object:
        night = self.night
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
                return _second_microphones()
            case Choose(options):
                self.hub.change_settings(karaoke=options)
            case Sing(song, wishes):
                self._begin(SingNow(song, wishes))
            case Call(turn):
                self._begin(CallUp(turn))
            case Press(control) if self._show:
                self._show.app.handle(control)
            case Again(passage) if self._last_turn:
                line = None if passage is None else self._reviewing.subject(passage)
                self._begin(SingNow(self._last_turn.song.id, self._last_turn.wishes), line)
            case Review() if not self._waiting.state:
                self._reviewing.show()
            case Save():
                self._reviewing.save()
            case Leave() if self._waiting.state:
                self._waiting.give_up()
                self.end_live()
            case Leave():
                self._result, self._reviewing.state = self._result if self._reviewing.state else None, None
        return None

    @cached_property
    def _invitation(self) -> dict[str, str] | None:
        if not (url := self.hub.guest_url):
            return None
        import segno

        return {"url": url, "code": segno.make_qr(url).svg_data_uri(light="#fff", omitsize=True)}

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
            self._listing += 1
            self.tell("opened", entry.title)

    def _list(self) -> None:
        folder = self.hub.settings.songs
        self._stock(library.scan(Path(folder)) if folder else library.Library([], []))

    def _stock(self, songs: library.Library) -> None:
        self._host.stock(songs)
        for path in self._singles:
            with suppress(IntonaError):
                self.night.stock([library.entry_of(path)], keeps_others=True)
        self._listing += 1

    def _files_of(self, entry: library.Entry) -> dict[str, str]:
        if entry.is_recording:
            raise IntonaError("this recording is not a song yet. Queue it or sing it, and then mend it.")
        files = {"file": entry.path, "recording": entry.recording}
        return {name: self.hub.files.choose(path).id for name, path in files.items() if path}

    def _cover_of(self, song: int) -> str | None:
        cover = library.cover_of(self.night.entry(song))
        return self.hub.files.offer(cover) if cover else None

    def _tell_guests(self, lobby: Lobby) -> None:
        if self.hub.guest_url and self._told != (told := (lobby, self._listing)):
            self._told, guests = told, self.hub.screen("guest")
            guests.call(lambda: guests.show(*told))

    def _keep_making(self) -> None:
        """Recordings in the queue are made into songs in the background, and looked in on now and then."""

        def poll() -> None:
            self._is_polling, waiting = False, self.night.unmade()
            if self._show or not self._waiting.state:
                self._host.update()
            self._listing += waiting != self.night.unmade()

        if not self._is_polling and self.night.unmade():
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

    def _begin(self, command: SingNow | CallUp, line: SungLine | None = None) -> None:
        if self.night.state().next_turn:
            raise IntonaError("a song is on already. End it first.")
        self.night.handle(command)
        if not (turn := self.night.state().next_turn):
            return None
        self._result = self._result if line else None
        if not (entry := self.night.entry(turn.song.id)).is_recording:
            return self.go_live(self._sing(turn, line))

        def done(chart: Path | None) -> None:
            if chart:
                self.night.take_song(entry.path, chart)
                self.go_live(self._sing(turn, line))
            else:
                self.night.put_back()

        self.end_live()
        return self._waiting.on("Making the song", partial(self._host.make, entry.path), done)

    def _sing(self, turn: Turn, line: SungLine | None) -> Live:
        """A turn that does not come to be sung goes back to the head of the queue."""
        try:
            with self._waiting.briefly("Get ready"):
                yield  # so that the page says what it is waiting for
                if not self.is_ending:
                    yield from self._perform(turn, line)
        finally:
            show, self._show, self._programme = self._show, None, None
            if show:
                self._conclude(turn, show)
            else:
                self.night.put_back()

    def _perform(self, turn: Turn, line: SungLine | None) -> Iterator[None]:
        wishes, path = turn.wishes, self.night.entry(turn.song.id).path
        names = wishes.names[line.singer :][:1] if line else wishes.names
        request = Request(
            singer=names,
            difficulty=wishes.difficulty,
            transpose=wishes.semitones,
            speed=wishes.speed,
            loop=line.line if line else None,
            part=str(self._last_parts[line.singer]) if line and line.singer else None,
            accompany=self.hub.settings.karaoke.accompanies,
        )
        # What it has to say goes by at the foot of the stage, where it hides no words.
        with warnings.catch_warnings(record=True):
            sitting = Sitting(path, request, self.hub.config(), lambda message: None)
        match = sitting.match(max(len(names), 1), self.night.range_of(wishes))
        with self._microphones(len(match.singers)) as source:
            backing, record = sitting.backing(match, source.sample_rate), [self._reviewing.new_take()]
            delay_s, cancels_echo = (0.0, False) if self.hub.stand_in else (round_trip_of(source), True)
            show = sitting.stage(match, backing, source, delay_s, cancels_echo, record)
            with show.running():
                if source.output_error:
                    show.app.announce(f"The music cannot be heard: {source.output_error}")
                self._programme = programme_of(show.app.state(), match.song.title, match.song.artist)
                self._show = show
                for events in self.ticks(show.session):
                    show.app.push(events)
                    if show.app.game.is_over:
                        show.session.stop()
                    yield

    def _microphones(self, singers: int) -> Source:
        """With a channel for each singer. Those who share a microphone are each given all that it hears."""
        settings, second = self.hub.settings, self.hub.settings.karaoke.second_input
        if singers == 1:
            return self.hub.open_source(plays=True)
        if second == OWN_INPUTS:
            return self.hub.open_source(plays=True, channels=",".join(map(str, range(1, singers + 1))))
        if second and singers == 2 and not self.hub.stand_in:
            first = (
                settings.input or max(list_devices_afresh()["input"], key=lambda each: each.is_default).name
            )
            return self.hub.open_source(plays=True, inputs=[first, second])
        channel = (settings.input_channel or "1").split(",")[0]
        return self.hub.open_source(plays=True, channels=",".join([channel] * singers))

    def _conclude(self, turn: Turn, show: Show) -> None:
        game, board = show.app.game, show.app.scoreboard
        attempt = game.song_attempt
        self.night.end_turn(attempt)
        self._listing += 1
        if any(scorer.lines for scorer in attempt.scorers):
            self._result = result_of(
                turn.song.id, report(attempt), board.bests, game.mixer.semitones, game.match.speed
            )
            self._last_turn, self._last_parts = turn, [singer.part + 1 for singer in game.match.singers]
            self._reviewing.page = karaoke_page(attempt, show.session.recorders[0].path, game.pauses)
        if board.trouble:
            self.say(board.trouble, "warning")


def _second_microphones() -> list[tuple[str, str]]:
    choices = [("", "The same as the first singer's"), (OWN_INPUTS, "Input 2 of the same device")]
    with suppress(IntonaError):
        choices += [(each.name, plain(each.name)) for each in list_devices_afresh()["input"]]
    return choices
