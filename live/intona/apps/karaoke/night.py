"""A karaoke night: its songs, the queue of turns, and the leaderboard. State and commands are plain data."""

import warnings
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta, Struct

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
LONGEST_NAMES = 60

_UNSUNG_REACH = 2  # semitones that a guest can surely sing, beyond what one song has shown


class Song(Struct, frozen=True):
    """As the list shows it. `id` stands for its file, all night. A recording has yet to be made."""

    id: int
    artist: str
    title: str
    details: str
    has_audio: bool
    is_recording: bool
    best: Best | None


class Wishes(Struct, frozen=True):
    """`singers` is as typed: "Ann", or "Ann & Bo" for two microphones."""

    singers: Annotated[str, Meta(max_length=LONGEST_NAMES)] = ""
    difficulty: Difficulty = Difficulty.MEDIUM
    semitones: Annotated[int, Meta(ge=-MAX_SEMITONES, le=MAX_SEMITONES)] = 0
    speed: Annotated[float, Meta(ge=SLOWEST_SPEED, le=1)] = 1.0

    @property
    def names(self) -> list[str]:
        return [name.strip() for name in self.singers.split(" & ") if name.strip()]

    @property
    def first_name(self) -> str:
        return [*self.names, ""][0]


class Turn(Struct, frozen=True):
    """`round` counts from 1."""

    id: int
    song: Song
    wishes: Wishes
    round: int


class Standing(NamedTuple):
    name: str
    points: int
    songs: int


class NightState(Struct, frozen=True):
    """Once there is a `next_turn`, it is to be sung. `singers` have signed up, the latest last."""

    song_count: int
    queue: tuple[Turn, ...]
    next_turn: Turn | None
    leaderboard: tuple[Standing, ...]
    singers: tuple[str, ...]
    notice: str


class Enqueue(Struct, frozen=True):
    song: int
    wishes: Wishes


class SingNow(Struct, frozen=True):
    """Ahead of the queue, and in no round."""

    song: int
    wishes: Wishes


class CallUp(Struct, frozen=True):
    turn: int


class Remove(Struct, frozen=True):
    turn: int


Command = Enqueue | SingNow | CallUp | Remove


class Night:
    """`usual` holds the choices that a turn starts with. Nobody sings twice in a round while others wait."""

    def __init__(self, entries: Sequence[Entry], usual: Wishes) -> None:
        self.usual, self.notice = usual, ""
        self.bests = best_scores(usual.difficulty)
        self.listing = 0
        """It grows whenever a search may find something else."""
        self.recordings: list[Path] = []
        """Those listed that are not songs yet."""
        self._entries: list[Entry] = []
        self._ids: dict[Path, int] = {}
        self._listed: dict[int, None] = {}
        self._queue: list[Turn] = []
        self._next_turn: Turn | None = None
        self._was_queued = False
        self._turn_ids = count(1)
        self._standings: dict[str, Standing] = {}
        self._last_rounds: dict[str, int] = {}  # of each singer's turns that were sung
        self._difficulties: dict[str, Difficulty] = {}  # in the order in which the singers last signed up
        self._round = 1
        self._ranges = dict.fromkeys(["", usual.first_name], measured_range())
        self.stock(entries)

    def stock(self, entries: Sequence[Entry], keeps_others: bool = False) -> None:
        """List these songs. Those that are no longer listed keep their places in the queue."""
        for entry in entries:
            number = self._ids.setdefault(entry.path, len(self._entries))
            self._entries[number : number + 1] = [entry]
        listed = dict.fromkeys(self._ids[entry.path] for entry in entries)
        self._listed = listed | self._listed if keeps_others else listed
        self._relist()

    def state(self) -> NightState:
        return NightState(
            song_count=len(self._listed),
            queue=tuple(map(self._fresh, self._queue)),
            next_turn=self._next_turn,
            leaderboard=tuple(sorted(self._standings.values(), key=lambda standing: -standing.points)),
            singers=tuple(filter(None, self._difficulties)),
            notice=self.notice,
        )

    def handle(self, command: Command) -> None:
        """A turn that has left the queue meanwhile is passed over."""
        self.notice = ""
        match command:
            case Enqueue(song, wishes):
                self.enqueue(song, wishes)
            case SingNow(song, wishes):
                self._next_turn = Turn(next(self._turn_ids), self.song(song), wishes, self._round)
                self._was_queued = False
            case CallUp(number) if turn := self._dequeue(number):
                self._next_turn, self._round, self._was_queued = self._fresh(turn), turn.round, True
                self._last_rounds |= dict.fromkeys(turn.wishes.names or [""], turn.round)
            case Remove(number):
                self._dequeue(number)

    def search(self, query: str) -> list[int]:
        """The ids of the songs that hold every word."""
        listed = [self._entries[number] for number in self._listed]
        return [self._ids[entry.path] for entry in search(listed, query)]

    def entry(self, song: int) -> Entry:
        if not 0 <= song < len(self._entries):
            raise IntonaError("that song is no longer in the list. Search for it again.")
        return self._entries[song]

    def song(self, song: int) -> Song:
        entry = self.entry(song)
        best = self.bests.get((entry.title, entry.artist))
        return Song(song, entry.artist, entry.title, entry.details, entry.has_audio, entry.is_recording, best)

    def unmade(self) -> list[Path]:
        """The recordings in the queue."""
        entries = (self.entry(turn.song.id) for turn in self._queue)
        return [entry.path for entry in entries if entry.is_recording]

    def named(self, wishes: Wishes, singers: str) -> Wishes:
        """For these singers, at the difficulty that they last chose."""
        difficulty = self._difficulties.get(singers, wishes.difficulty)
        return msgspec.structs.replace(wishes, singers=singers[:LONGEST_NAMES], difficulty=difficulty)

    def range_of(self, wishes: Wishes) -> tuple[int, int] | None:
        return self._ranges.get(wishes.first_name)

    def suggested_semitones(self, song: int, wishes: Wishes) -> int | None:
        """None while the voice or the tune is not known. Raises if the song cannot be read."""
        entry, known = self.entry(song), self.range_of(wishes)
        part = None if entry.is_recording else _first_part(entry.path)
        return suggest_semitones(part, *known) if known and part else None

    def take_song(self, recording: Path, chart: Path) -> None:
        """A recording has been made into a song."""
        if (number := self._ids.get(recording)) is not None:
            self._entries[number], self._ids[chart] = chart_entry(chart), number
            self._relist()

    def end_turn(self, attempt: Attempt) -> None:
        """Only a whole song at its own tempo earns points for the night."""
        for number, (name, _) in enumerate(attempt.match.singers):
            if attempt.is_complete and attempt.match.counts:
                self.award(name, attempt.scorers[number].total)
            if name and (heard := attempt.sung_range(number)):
                low, high = self._ranges.get(name) or heard
                self._ranges[name] = min(low, heard[0] - _UNSUNG_REACH), max(high, heard[1] + _UNSUNG_REACH)
        self.bests = best_scores(self.usual.difficulty)
        self.listing += 1
        self.drop_turn("")

    def award(self, name: str, score: int) -> None:
        _, points, songs = self._standings.get(name, Standing(name, 0, 0))
        self._standings[name] = Standing(name, points + score, songs + 1)

    def drop_turn(self, reason: str) -> None:
        self._next_turn, self.notice = None, reason

    def put_back(self) -> None:
        """The next turn was not sung after all. If it came from the queue, it is the first there again."""
        if self._next_turn and self._was_queued:
            self._queue.insert(0, self._next_turn)
        self._next_turn = None

    def enqueue(self, song: int, wishes: Wishes) -> Turn:
        names = wishes.names or [""]
        taken = [each.round for each in self._queue if set(each.wishes.names or [""]) & set(names)]
        taken += [self._last_rounds.get(name, 0) for name in names]
        wishes = msgspec.structs.replace(wishes, singers=" & ".join(names))
        turn = Turn(next(self._turn_ids), self.song(song), wishes, max(self._round, max(taken) + 1))
        self._queue.insert(sum(each.round <= turn.round for each in self._queue), turn)
        self._difficulties.pop(wishes.singers, None)
        self._difficulties[wishes.singers] = wishes.difficulty
        return turn

    def _relist(self) -> None:
        entries = (self._entries[number] for number in self._listed)
        self.listing, self.recordings = self.listing + 1, [each.path for each in entries if each.is_recording]
        _first_part.cache_clear()

    def _fresh(self, turn: Turn) -> Turn:
        """Its song may have been made, or sung, while it waited."""
        return msgspec.structs.replace(turn, song=self.song(turn.song.id))

    def _dequeue(self, number: int) -> Turn | None:
        turn = next((turn for turn in self._queue if turn.id == number), None)
        self._queue = [each for each in self._queue if each is not turn]
        return turn


@lru_cache(maxsize=1)
def _first_part(path: Path) -> Part:
    """Asked for at each letter of a singer's name."""
    with warnings.catch_warnings(record=True):  # they are said when the song is sung
        song, first = load_song(path)
    return song.parts[first]
