"""The Karaoke screen's turns: a song is made if need be, sung on the night's microphones, and summed up."""

import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from intona.apps.karaoke.host import Host
from intona.apps.karaoke.night import CallUp, SingNow, Turn
from intona.apps.karaoke.report import report
from intona.apps.karaoke.sitting import Request, Show, Sitting
from intona.devices.audio.devices import list_devices_afresh
from intona.devices.audio.source import Source
from intona.model.errors import IntonaError
from intona.model.text import plain
from intona.runtime.calibration import round_trip_of
from intona.server.reviewing import Reviewing
from intona.server.screen import Live, Screen
from intona.server.waiting import Waiting
from intona.ui.web.karaoke import SungLine, karaoke_page
from intona.ui.web.stage_view import Programme, Result, moment_of, programme_of, result_of

_OWN_INPUTS = "channels"  # as the second microphone: each singer has an input of the first


class Turns:
    """All of it runs on the screen's thread. `show` is the song that is on."""

    def __init__(self, screen: Screen, host: Host) -> None:
        self.waiting = Waiting(screen)
        self.reviewing = Reviewing(screen, self.waiting)
        self.show: Show | None = None
        self._screen, self._hub, self._host, self._night = screen, screen.hub, host, host.night
        self._programme: Programme | None = None
        self._result: Result | None = None
        self._last_turn: Turn | None = None
        self._last_parts: list[int] = []

    def state(self) -> dict[str, Any]:
        """With a `view`, unless the list of songs is to be shown."""
        views = {"wait": self.waiting.state, "review": self.reviewing.state, "result": self._result}
        if self.show:
            return views | {"view": "stage", "programme": self._programme} | moment_of(self.show.app.state())
        due = [{"view": name} for name, value in views.items() if value]
        return views | {"programme": None} | (due[0] if due else {})

    def begin(self, command: SingNow | CallUp, line: SungLine | None = None) -> None:
        if self.waiting.state:
            raise IntonaError("a song is on already. End it first.")
        self._night.handle(command)
        if not (turn := self._night.state().next_turn):
            return
        self._result, self.reviewing.state = self._result if line else None, None
        entry = self._night.entry(turn.song.id)

        def sing(chart: Path | None) -> None:
            if chart:
                self._night.take_song(entry.path, chart)
                self._screen.go_live(self._sing(turn, line))
            else:
                self._night.put_back()

        if entry.is_recording:
            self._screen.end_live()
            self.waiting.on("Making the song", partial(self._host.make, entry.path), sing)
        else:
            self._screen.go_live(self._sing(turn, line))

    def again(self, passage: int | None) -> None:
        if turn := self._last_turn:
            self.begin(SingNow(turn.song.id, turn.wishes), self.reviewing.subject(passage))

    def leave(self) -> None:
        if self.waiting.state:
            self.waiting.give_up()
            self._screen.end_live()
        elif self.reviewing.state:
            self.reviewing.state = None
        else:
            self._result = None

    def _sing(self, turn: Turn, line: SungLine | None) -> Live:
        """A turn that does not come to be sung goes back to the head of the queue."""
        try:
            with self.waiting.briefly("Get ready"):
                yield  # so that the page says what it is waiting for
                if not self._screen.is_ending:
                    yield from self._perform(turn, line)
        finally:
            show, self.show = self.show, None
            if show:
                self._conclude(turn, show)
            else:
                self._night.put_back()

    def _perform(self, turn: Turn, line: SungLine | None) -> Live:
        hub, wishes = self._hub, turn.wishes
        names = wishes.names[line.singer :][:1] if line else wishes.names
        request = Request(
            singer=names,
            difficulty=wishes.difficulty,
            transpose=wishes.semitones,
            speed=wishes.speed,
            loop=line.line if line else None,
            part=str(self._last_parts[line.singer] + 1) if line and line.singer else None,
            accompany=hub.settings.karaoke.accompanies,
        )
        # What it has to say goes by on the stage, where it hides no words.
        with warnings.catch_warnings(record=True):
            sitting = Sitting(self._night.entry(turn.song.id).path, request, hub.config(), lambda _: None)
        match = sitting.match(max(len(names), 1), self._night.range_of(wishes))
        with self._microphones(len(match.singers)) as source:
            backing, record = sitting.backing(match, source.sample_rate), [self.reviewing.new_take()]
            if hub.stand_in:
                show = sitting.watch(match, backing, source, record=record, takes_commands=True)
            else:
                show = sitting.stage(match, backing, source, round_trip_of(source), record=record)
            with show.running():
                if source.output_error:
                    show.app.announce(f"The music cannot be heard: {source.output_error}")
                self._programme = programme_of(show.app.state(), match.song.title, match.song.artist)
                self.show = show
                for events in self._screen.ticks(show.session):
                    show.app.push(events)
                    if show.app.game.is_over:
                        show.session.stop()
                    yield
            if hub.stand_in and not self._screen.is_ending:
                show.app.finish()

    def _microphones(self, singers: int) -> Source:
        """With a channel for each singer. Those who share a microphone are each given all that it hears."""
        settings, open_source = self._hub.settings, partial(self._hub.open_source, plays=True)
        second = settings.karaoke.second_input
        if singers == 1:
            return open_source()
        if second == _OWN_INPUTS:
            return open_source(channels=",".join(map(str, range(1, singers + 1))))
        if second and singers == 2 and not self._hub.stand_in:
            first = settings.input or max(list_devices_afresh()["input"], key=lambda d: d.is_default).name
            return open_source(inputs=[first, second])
        return open_source(channels=",".join((settings.input_channel or "1").split(",")[:1] * singers))

    def _conclude(self, turn: Turn, show: Show) -> None:
        game, board = show.app.game, show.app.scoreboard
        attempt, match = game.song_attempt, game.match
        self._night.end_turn(attempt)
        if any(scorer.lines for scorer in attempt.scorers):
            self._result = result_of(
                turn.song.id, report(attempt), board.bests, game.mixer.semitones, match.speed
            )
            self._last_turn, self._last_parts = turn, [singer.part for singer in match.singers]
            self.reviewing.page = karaoke_page(attempt, show.session.recorders[0].path, game.pauses)
        if board.trouble:
            self._screen.say(board.trouble, "warning")


def second_microphones() -> list[tuple[str, str]]:
    choices = [("", "The same as the first singer's"), (_OWN_INPUTS, "Input 2 of the same device")]
    with suppress(IntonaError):
        choices += [(each.name, plain(each.name)) for each in list_devices_afresh()["input"]]
    return choices
