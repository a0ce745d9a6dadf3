"""A karaoke night: the list of songs, the queue of turns, and the leaderboard."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from intona.apps.karaoke.attempt import Attempt
from intona.apps.karaoke.game import MAX_SEMITONES
from intona.apps.karaoke.key_advice import measured_range, suggest_semitones
from intona.apps.karaoke.library import Entry, chart_entry, search
from intona.apps.karaoke.scoreboard import Best, best_scores
from intona.apps.karaoke.scoring import Difficulty
from intona.apps.karaoke.setup import load_song
from intona.model.errors import IntonaError
from intona.model.piece import Part

SLOWEST_SPEED = 0.5

_LONGEST_NAMES = 60
_UNSUNG_REACH = 2  # semitones that a guest can surely sing, beyond what one song has shown


@dataclass(frozen=True)
class Turn:
    """`singers` is as typed: "Ann", or "Ann & Bo" for two microphones. `round` counts from 1."""

    entry: Entry | None = None
    singers: str = ""
    difficulty: str = "medium"
    semitones: int = 0
    speed: float = 1.0
    round: int = 1

    @property
    def names(self) -> list[str]:
        return [name.strip() for name in self.singers.split(" & ") if name.strip()]


class Standing(NamedTuple):
    name: str
    points: int
    songs: int


class Focus(Enum):
    """The list of songs, the queue, or a field of the turn that is being added."""

    SONGS = auto()
    QUEUE = auto()
    SINGER = auto()
    DIFFICULTY = auto()
    KEY = auto()
    TEMPO = auto()


FIELDS = (Focus.SINGER, Focus.DIFFICULTY, Focus.KEY, Focus.TEMPO)


class Action(Enum):
    CONFIRM = auto()
    CANCEL = auto()
    ERASE = auto()
    ADD = auto()


class Type(NamedTuple):
    text: str


class Move(NamedTuple):
    """Down the list, the queue or the fields."""

    rows: int


class Adjust(NamedTuple):
    """To the right: a field's next value, or the queue."""

    step: int


Command = Action | Type | Move | Adjust


@dataclass
class NightState:
    """`draft` is the turn that is being added. Once there is a `next_turn`, it is to be sung."""

    song_count: int
    query: str
    found: list[Entry]
    draft: Turn
    cursor: int = 0
    focus: Focus = Focus.SONGS
    queue: list[Turn] = field(default_factory=list)
    queue_cursor: int = 0
    suggested_semitones: int | None = None
    leaderboard: list[Standing] = field(default_factory=list)
    bests: dict[tuple[str, str], Best] = field(default_factory=dict)
    notice: str = ""
    next_turn: Turn | None = None
    is_over: bool = False

    @property
    def chosen(self) -> Entry | None:
        return self.found[self.cursor] if self.found else None

    @property
    def previewed(self) -> Entry | None:
        """Nothing plays while the next singer comes up."""
        return None if self.focus is Focus.QUEUE else self.chosen


class Night:
    """`usual` holds the choices that a turn starts with. Nobody sings twice in a round while others wait."""

    def __init__(self, entries: Sequence[Entry], usual: Turn, query: str = "", notice: str = "") -> None:
        self._entries, self._usual = list(entries), usual
        self._state = NightState(len(entries), query, search(entries, query), usual, notice=notice)
        self._state.bests = best_scores(usual.difficulty)
        self._last_rounds: dict[str, int] = {}  # of each singer's turns that were sung
        self._difficulties: dict[str, str] = {}  # in the order in which the singers last signed up
        self._round = 1
        self._ranges = dict.fromkeys(["", *usual.names[:1]], measured_range())
        self._drafted_part: Part | None = None
        self._was_warned = False

    def state(self) -> NightState:
        return self._state

    def handle(self, command: Command) -> None:
        state = self._state
        was_warned, self._was_warned, state.notice = self._was_warned, False, ""
        if state.focus in FIELDS:
            self._edit(command)
        elif state.focus is Focus.QUEUE and not isinstance(command, Type):
            self._handle_queue(command)
        elif command is Action.CANCEL and state.queue and not was_warned:
            self._was_warned, state.notice = True, "The queue is not empty. Press esc again to end the night."
        else:
            self._handle_songs(command)

    def range_of(self, name: str) -> tuple[int, int] | None:
        return self._ranges.get(name)

    def take_song(self, recording: Path, chart: Path) -> None:
        """A recording has been made into a song."""
        old = next((entry for entry in self._entries if entry.path == recording), None)
        if old is None:
            return
        new = chart_entry(chart)
        self._entries = [new if entry == old else entry for entry in self._entries]
        self._state.found = [new if entry == old else entry for entry in self._state.found]
        self._state.queue = [
            replace(each, entry=new) if each.entry == old else each for each in self._state.queue
        ]

    def end_turn(self, attempt: Attempt) -> None:
        """Only a whole song at its own tempo earns points for the night."""
        standings = {standing.name: standing for standing in self._state.leaderboard}
        for number, (name, _) in enumerate(attempt.match.singers):
            if attempt.is_complete and attempt.match.counts:
                _, points, songs = standings.get(name, Standing(name, 0, 0))
                standings[name] = Standing(name, points + attempt.scorers[number].total, songs + 1)
            if name and (heard := attempt.sung_range(number)):
                low, high = self._ranges.get(name) or heard
                self._ranges[name] = min(low, heard[0] - _UNSUNG_REACH), max(high, heard[1] + _UNSUNG_REACH)
        self._state.leaderboard = sorted(standings.values(), key=lambda standing: -standing.points)
        self._state.bests = best_scores(self._usual.difficulty)
        self.drop_turn("")

    def drop_turn(self, reason: str) -> None:
        state = self._state
        state.next_turn, state.queue_cursor, state.notice = None, 0, reason
        state.focus = Focus.QUEUE if state.queue else Focus.SONGS

    def _handle_songs(self, command: Command) -> None:
        state = self._state
        match command:
            case Type(text):
                self._search(state.query + text)
            case Action.ERASE:
                self._search(state.query[:-1])
            case Move(rows):
                state.cursor = _within(state.cursor + rows, len(state.found))
            case Adjust(1) if state.queue:
                state.focus, state.queue_cursor = Focus.QUEUE, 0
            case Action.CONFIRM if state.chosen:
                state.next_turn = replace(self._usual, entry=state.chosen)
            case Action.ADD if state.chosen:
                self._begin_draft(state.chosen)
            case Action.CANCEL:
                state.is_over = True

    def _handle_queue(self, command: Command) -> None:
        state = self._state
        match command:
            case Move(rows):
                state.queue_cursor = _within(state.queue_cursor + rows, len(state.queue))
            case Action.CONFIRM:
                state.next_turn = turn = state.queue.pop(state.queue_cursor)
                self._round = turn.round
                self._last_rounds |= dict.fromkeys(turn.names or [""], turn.round)
            case Action.ERASE:
                state.queue.pop(state.queue_cursor)
                state.queue_cursor = _within(state.queue_cursor, len(state.queue))
            case Action.CANCEL | Action.ADD | Adjust(-1):
                state.focus = Focus.SONGS
        if not state.queue:
            state.focus = Focus.SONGS

    def _search(self, query: str) -> None:
        state = self._state
        state.query, state.found, state.cursor, state.focus = (
            query,
            search(self._entries, query),
            0,
            Focus.SONGS,
        )

    def _begin_draft(self, entry: Entry) -> None:
        self._drafted_part = None
        if not entry.is_recording:
            try:
                with warnings.catch_warnings(record=True):  # they are said when the song is sung
                    song, first = load_song(entry.path)
            except IntonaError as error:
                self._state.notice = str(error)
                return
            self._drafted_part = song.parts[first]
        self._state.focus, self._state.draft = Focus.SINGER, replace(self._usual, entry=entry)
        self._name_draft(self._usual.singers)

    def _edit(self, command: Command) -> None:
        state, draft = self._state, self._state.draft
        match command, state.focus:
            case Action.CONFIRM, _:
                self._enqueue(draft)
            case Action.CANCEL, _:
                state.focus = Focus.SONGS
            case Action.ADD, focus:
                state.focus = FIELDS[(FIELDS.index(focus) + 1) % len(FIELDS)]
            case Move(rows), focus:
                state.focus = FIELDS[_within(FIELDS.index(focus) + rows, len(FIELDS))]
            case Type(text), Focus.SINGER:
                self._name_draft((draft.singers + text)[:_LONGEST_NAMES])
            case Action.ERASE, Focus.SINGER:
                self._name_draft(draft.singers[:-1])
            case Adjust(step), Focus.SINGER:
                known = ["", *filter(None, self._difficulties)]
                place = known.index(draft.singers) if draft.singers in known else 0
                self._name_draft(known[(place + step) % len(known)])
            case Adjust(step), Focus.DIFFICULTY:
                levels = [level.value for level in Difficulty]
                state.draft = replace(
                    draft, difficulty=levels[_within(levels.index(draft.difficulty) + step, 3)]
                )
            case Adjust(step), Focus.KEY:
                semitones = min(max(draft.semitones + step, -MAX_SEMITONES), MAX_SEMITONES)
                state.draft = replace(draft, semitones=semitones)
            case Adjust(step), Focus.TEMPO:
                state.draft = replace(
                    draft, speed=min(max(round(draft.speed + step / 10, 2), SLOWEST_SPEED), 1)
                )

    def _name_draft(self, singers: str) -> None:
        state = self._state
        difficulty = self._difficulties.get(singers, state.draft.difficulty)
        state.draft = replace(state.draft, singers=singers, difficulty=difficulty)
        known, part = self.range_of([*state.draft.names, ""][0]), self._drafted_part
        state.suggested_semitones = suggest_semitones(part, *known) if known and part else None

    def _enqueue(self, turn: Turn) -> None:
        state, names = self._state, turn.names or [""]
        taken = [each.round for each in state.queue if set(each.names or [""]) & set(names)]
        taken += [self._last_rounds.get(name, 0) for name in names]
        turn = replace(turn, singers=" & ".join(names), round=max(self._round, max(taken) + 1))
        state.queue.insert(sum(each.round <= turn.round for each in state.queue), turn)
        self._difficulties.pop(turn.singers, None)
        self._difficulties[turn.singers] = turn.difficulty
        self._search("")


def _within(index: int, count: int) -> int:
    return max(0, min(index, count - 1))
