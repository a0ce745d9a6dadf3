"""The game's loop: events and keys in, the stage and then the results out."""

import json
import sys
from contextlib import closing

import msgspec

from intona.apps.karaoke.game import Game
from intona.apps.karaoke.report import Report, line_report, report
from intona.apps.karaoke.scoreboard import Scoreboard
from intona.apps.karaoke.scoring import LineResult
from intona.runtime.outlet import Outlet
from intona.runtime.session import Session
from intona.ui.terminal.karaoke.results import draw_results
from intona.ui.terminal.karaoke.stage import Stage
from intona.ui.terminal.screen import Screen
from intona.ui.terminal.text import plain

_NOTICE_S = 6.0
_RESULTS_S = 20.0  # then they are printed, and the microphone is let go


class Show:
    """`result` is that of the last song sung to its end. With `prints_lines`, each line goes out as JSON."""

    def __init__(
        self,
        game: Game,
        scoreboard: Scoreboard,
        session: Session,
        screen: Screen,
        notice: str | None,
        is_live: bool,
        prints_lines: bool,
    ) -> None:
        self._game, self._scoreboard, self._session, self._screen = game, scoreboard, session, screen
        self._notice, self._is_live, self._prints_lines = notice, is_live, prints_lines
        self._stage = Stage(game, has_controls=is_live)
        self._said: set[str | None] = {None}
        self._over_s: float | None = None
        self.result: Report | None = None

    def run(self) -> None:
        """Inside the session and the screen."""
        game, session, has_quit = self._game, self._session, False
        with closing(Outlet(sys.stdout)) as data, closing(Outlet(sys.stderr)) as messages:
            for events in session.ticks():
                rated = game.push(events)
                self._keep_result()
                has_quit |= not all(map(self._press, self._screen.keys()))
                if self._screen.active:
                    self._draw()
                else:
                    self._tell(rated, data, messages)
                if has_quit or data.error or self._is_finished():
                    session.stop()
        if not (self._is_live or has_quit or session.interrupted):
            game.song_attempt.finish()
            self._keep_result()

    def _keep_result(self) -> None:
        """At the last note, so that leaving during the ending loses nothing."""
        if self.result is None and self._game.song_attempt.is_complete:
            self.result = report(self._game.song_attempt)
            self._scoreboard.save(self.result)

    def _is_finished(self) -> bool:
        now_s = self._session.time_s
        if not self._game.is_over:
            self._over_s = None
            return False
        self._over_s = self._over_s or now_s
        return not (self._screen.active and self._is_live) or now_s > self._over_s + _RESULTS_S

    def _press(self, key: str) -> bool:
        """False to leave."""
        game, key = self._game, key.lower()
        if key in ("q", "escape") or (key == "enter" and game.is_over):
            return False
        if not self._is_live:
            return True
        practise = self.result.singers[0].practise if self.result and game.is_over else []
        if key == "r":
            self.result = None
            self._scoreboard.refresh()
            game.restart()
        elif key in map(str, range(1, len(practise) + 1)):
            game.loop(practise[int(key) - 1] - 1)
        elif key == "l":
            game.toggle_loop()
        elif key == "space" and not game.is_over:
            game.toggle_pause()
        elif key in ("left", "right") and game.looped is not None:
            game.loop(game.looped + (1 if key == "right" else -1))
        elif key == "right":
            game.skip()
        return True

    def _draw(self) -> None:
        now_s, bests, size = self._session.time_s, self._scoreboard.bests, self._screen.size
        if self.result and self._is_live and self._over_s is not None:
            self._screen.show(draw_results(self.result, bests, now_s - self._over_s, *size))
        else:
            notice = self._notice if now_s < _NOTICE_S else None
            self._screen.show(self._stage.draw(*size, bests, self._session.warning or notice))

    def _tell(self, rated: list[tuple[int, LineResult]], data: Outlet, messages: Outlet) -> None:
        if (warning := self._session.warning) not in self._said:
            self._said.add(warning)
            messages.write(f"intona: {plain(warning or '')}\n".encode(sys.stderr.encoding, "replace"))
        for number, result in rated if self._prints_lines else []:
            line = {"event": "line", "singer": number + 1, **msgspec.to_builtins(line_report(result))}
            data.write(json.dumps(line).encode() + b"\n")
