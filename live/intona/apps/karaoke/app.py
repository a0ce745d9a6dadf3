"""Karaoke as an app: one song, from its count-in to its result."""

from collections.abc import Sequence

from intona.apps.karaoke.game import Game
from intona.apps.karaoke.nudges import save_nudge_ms
from intona.apps.karaoke.report import LineReport, Report, line_report, report
from intona.apps.karaoke.scoreboard import Scoreboard
from intona.apps.karaoke.state import Command, Control, KaraokeState, Practise, SingerState, sheet_of
from intona.model.errors import IntonaError
from intona.model.events import Event

_NOTICE_S = 6.0
_TRIES_SHOWN = 6
_NUDGE_MS, _MOST_NUDGE_MS = 25, 5000
_LEAD_LEVELS = (1.0, 0.3, 0.0)


class Karaoke:
    """Unless `is_live`, a recording is scored: it takes no commands."""

    def __init__(
        self, game: Game, is_live: bool = True, notices: Sequence[str] = (), keeps: bool = True
    ) -> None:
        self.game, self._is_live = game, is_live
        self.scoreboard = Scoreboard(game.match, keeps)
        self._notices, self._notices_since_s = list(notices), 0.0
        self._result: Report | None = None
        self._over_s: float | None = None
        self._rated: tuple[tuple[int, LineReport], ...] = ()
        self._sheet = sheet_of(game.match)
        self._lines: list[list[LineReport]] = [[] for _ in game.match.singers]

    def push(self, events: Sequence[Event]) -> None:
        game = self.game
        self._rated = tuple((number, line_report(line)) for number, line in game.push(events))
        for lines, scorer in zip(self._lines, game.song_attempt.scorers, strict=True):
            lines += map(line_report, scorer.lines[len(lines) :])
        # At the last note, so that leaving during the ending loses nothing.
        if self._result is None and game.song_attempt.is_complete:
            self._result = report(game.song_attempt)
            self.scoreboard.save(self._result)
        self._over_s = (self._over_s or game.stream_s) if game.is_over else None

    def finish(self) -> None:
        """The recording has ended, so the rest of the song was silence."""
        self.game.song_attempt.finish()
        self.push([])

    def handle(self, command: Command) -> None:
        game = self.game
        if not self._is_live:
            return
        match command:
            case Practise(line):
                game.loop(line - 1)
            case Control.RESTART:
                self._result, self._lines = None, [[] for _ in game.match.singers]
                self.scoreboard.refresh()
                game.restart()
            case Control.LOOP:
                game.toggle_loop()
            case Control.PAUSE if not game.is_over:
                game.toggle_pause()
            case Control.BACK | Control.FORWARD if game.looped is not None:
                game.loop(game.looped + (1 if command is Control.FORWARD else -1))
            case Control.FORWARD:
                game.skip()
            case Control.HIGHER | Control.LOWER:
                game.transpose(1 if command is Control.HIGHER else -1)
            case Control.EARLIER | Control.LATER:
                self._nudge(_NUDGE_MS if command is Control.LATER else -_NUDGE_MS)
            case Control.LEAD_VOCAL:
                self._turn_lead_down()
        if not game.is_over:
            self._over_s = None

    def state(self) -> KaraokeState:
        game, now_s = self.game, self.game.stream_s
        turn = int((now_s - self._notices_since_s) // _NOTICE_S)
        return KaraokeState(
            sheet=self._sheet,
            singers=tuple(map(self._singer_state, range(len(game.match.singers)))),
            position_s=float(game.position_s),
            end_s=float(game.end_s),
            semitones=game.mixer.semitones,
            looped=game.looped,
            is_paused=game.is_paused,
            can_skip=game.skip_to_s is not None,
            is_live=self._is_live,
            result=self._result,
            over_for_s=None if self._over_s is None else now_s - self._over_s,
            notice=self._notices[turn] if turn < len(self._notices) else None,
            rated=self._rated,
        )

    def _singer_state(self, number: int) -> SingerState:
        game, scorer = self.game, self.game.attempt.scorers[number]
        tries = [] if game.looped is None else game.tries[number][-_TRIES_SHOWN:]
        return SingerState(
            label=game.match.label(number),
            part=game.match.singers[number].part,
            score=scorer.total,
            best=self.scoreboard.bests[number],
            hits={each.index: each.hits / each.beats for each in scorer.notes.values()},
            lines=tuple(self._lines[number]),
            tries=tuple(map(line_report, tries)),
            trace=tuple(game.attempt.traces[number]),
        )

    def _nudge(self, step_ms: int) -> None:
        game = self.game
        if game.backing.is_guide:
            self.announce("The guide is played from the chart, so the two cannot be out of step.")
            return
        game.nudge_ms = min(max(game.nudge_ms + step_ms, -_MOST_NUDGE_MS), _MOST_NUDGE_MS)
        self.announce(
            f"The notes come {abs(game.nudge_ms)} ms {'earlier' if game.nudge_ms < 0 else 'later'}."
        )
        try:
            save_nudge_ms(game.match.chart_id, game.nudge_ms)
        except IntonaError as error:
            self.announce(f"The nudge is not kept: {error}")

    def _turn_lead_down(self) -> None:
        """A step at a time, and from nothing back to full."""
        mixer = self.game.mixer
        if self.game.backing.can_change_lead:
            level = next((level for level in _LEAD_LEVELS if level < mixer.lead_level), _LEAD_LEVELS[0])
            mixer.set(mixer.semitones, level)
            self.announce(f"Lead vocal at {level:.0%}.")
        else:
            self.announce("The lead vocal can be changed only in a stereo recording, or with its stem.")

    def announce(self, notice: str) -> None:
        self._notices, self._notices_since_s = [notice], self.game.stream_s
