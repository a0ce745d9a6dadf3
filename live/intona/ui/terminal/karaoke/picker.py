"""The keys between songs: searching the list, signing up for a turn, and running the queue."""

from enum import Enum, auto

from msgspec.structs import replace

from intona.apps.karaoke.game import MAX_SEMITONES
from intona.apps.karaoke.library import Entry
from intona.apps.karaoke.night import SLOWEST_SPEED, CallUp, Enqueue, Night, Remove, SingNow
from intona.apps.karaoke.scoring import Difficulty
from intona.model.errors import IntonaError

_FAR = 10**9
_STEPS = {"left": -1, "right": 1}
_ERASE = ("backspace", "delete")


class Focus(Enum):
    """The list of songs, the queue, or a field of the turn that is being added."""

    SONGS = auto()
    QUEUE = auto()
    SINGER = auto()
    DIFFICULTY = auto()
    KEY = auto()
    TEMPO = auto()


FIELDS = (Focus.SINGER, Focus.DIFFICULTY, Focus.KEY, Focus.TEMPO)


class Picker:
    """`found` has the ids of the songs listed, `page` of them from `top`. `draft` is the turn being added."""

    def __init__(self, night: Night, query: str = "") -> None:
        self.night, self.draft = night, night.usual
        self.suggested_semitones: int | None = None
        self.queue_cursor, self.top, self.page = 0, 0, 10
        self.is_over = self._was_warned = False
        self._search(query)

    @property
    def previewed(self) -> Entry | None:
        """Nothing plays while the next singer comes up."""
        is_silent = self.focus is Focus.QUEUE or not self.found
        return None if is_silent else self.night.entry(self.found[self.cursor])

    def press(self, key: str) -> None:
        key = " " if key == "space" else key
        moves = {"up": -1, "down": 1, "pageup": -self.page, "pagedown": self.page, "home": -_FAR, "end": _FAR}
        was_warned, self._was_warned, self.night.notice = self._was_warned, False, ""
        if self.focus in FIELDS:
            self._edit(key, moves.get(key, 0))
        elif self.focus is Focus.QUEUE and len(key) > 1:
            self._run_queue(key, moves.get(key, 0))
        elif key == "escape" and self.night.state().queue and not was_warned:
            self._was_warned = True
            self.night.notice = "The queue is not empty. Press esc again to end the night."
        else:
            self._choose(key, moves.get(key, 0))

    def show_queue(self) -> None:
        self.focus, self.queue_cursor = Focus.QUEUE if self.night.state().queue else Focus.SONGS, 0

    def _search(self, query: str) -> None:
        self.query, self.found, self.cursor, self.focus = query, self.night.search(query), 0, Focus.SONGS

    def _choose(self, key: str, rows: int) -> None:
        self.cursor = _within(self.cursor + rows, len(self.found))
        if len(key) == 1:
            self._search(self.query + key)
        elif key in _ERASE:
            self._search(self.query[:-1])
        elif key == "right":
            self.show_queue()
        elif key == "escape":
            self.is_over = True
        elif key == "enter" and self.found:
            self.night.handle(SingNow(self.found[self.cursor], self.night.usual))
        elif key == "tab" and self.found:
            self.focus, self.draft = Focus.SINGER, self.night.usual
            self._name(self.draft.singers)

    def _run_queue(self, key: str, rows: int) -> None:
        if key == "enter" or key in _ERASE:
            turn = self.night.state().queue[self.queue_cursor].id
            self.night.handle(CallUp(turn) if key == "enter" else Remove(turn))
        waiting = len(self.night.state().queue)
        self.queue_cursor = _within(self.queue_cursor + rows, waiting)
        if key in ("escape", "tab", "left") or not waiting:
            self.focus = Focus.SONGS

    def _edit(self, key: str, rows: int) -> None:
        place = FIELDS.index(self.focus)
        if key == "enter":
            self.night.handle(Enqueue(self.found[self.cursor], self.draft))
            self._search("")
        elif key == "escape":
            self.focus = Focus.SONGS
        elif key == "tab" or rows:
            self.focus = FIELDS[_within(place + rows, len(FIELDS)) if rows else (place + 1) % len(FIELDS)]
        elif key in _STEPS:
            self._adjust(_STEPS[key])
        elif self.focus is Focus.SINGER and (len(key) == 1 or key in _ERASE):
            self._name(self.draft.singers[:-1] if key in _ERASE else self.draft.singers + key)

    def _adjust(self, step: int) -> None:
        draft = self.draft
        match self.focus:
            case Focus.SINGER:
                known = ["", *self.night.state().singers]
                place = known.index(draft.singers) if draft.singers in known else 0
                self._name(known[(place + step) % len(known)])
            case Focus.DIFFICULTY:
                levels = list(Difficulty)
                level = _within(levels.index(draft.difficulty) + step, len(levels))
                self.draft = replace(draft, difficulty=levels[level])
            case Focus.KEY:
                semitones = min(max(draft.semitones + step, -MAX_SEMITONES), MAX_SEMITONES)
                self.draft = replace(draft, semitones=semitones)
            case Focus.TEMPO:
                speed = min(max(round(draft.speed + step / 10, 2), SLOWEST_SPEED), 1)
                self.draft = replace(draft, speed=speed)

    def _name(self, singers: str) -> None:
        self.draft = self.night.named(self.draft, singers)
        try:
            self.suggested_semitones = self.night.suggested_semitones(self.found[self.cursor], self.draft)
        except IntonaError as error:
            self.focus, self.night.notice = Focus.SONGS, str(error)


def _within(index: int, count: int) -> int:
    return max(0, min(index, count - 1))
