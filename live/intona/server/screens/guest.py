"""The guests' page: phones search the songs and join the queue, at a limited rate, and nothing else."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, TypeVar

from intona.apps.karaoke.night import Night
from intona.model.errors import IntonaError
from intona.server.screen import Screen
from intona.server.screens.karaoke import Join, Search
from intona.ui.web.lobby_view import Lobby, found_in

if TYPE_CHECKING:
    from intona.server.hub import Hub

MOST_WAITING, LONGEST_QUEUE = 3, 100
MOST_ASKED, MOST_ASKED_BY_ALL, WITHIN_S = 20, 100, 5.0

_PATIENCE_S = 10.0

Answer = TypeVar("Answer")


class GuestScreen(Screen):
    """A phone is known by its address, so a second tab or another name gets it no more turns."""

    commands = Search | Join

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._lobby, self._listing = Lobby(), 0
        self._asked: deque[tuple[float, str]] = deque()
        self._phones: dict[int, str] = {}  # by the id of the turn

    def opened(self) -> None:
        self.hub.screen("karaoke").call()

    def show(self, lobby: Lobby, listing: int) -> None:
        self._lobby, self._listing = lobby, listing

    def state(self) -> dict[str, Any]:
        return {"lobby": self._lobby, "listing": self._listing}

    def handle(self, command: Search | Join) -> object:
        phone = self.sender.address if self.sender else ""
        self._admit(phone)
        if isinstance(command, Search):
            return self._ask(lambda night: found_in(night, command.query, command.start))
        return self._ask(lambda night: self._join(night, command, phone))

    def _admit(self, phone: str) -> None:
        now_s = time.monotonic()
        while self._asked and self._asked[0][0] < now_s - WITHIN_S:
            self._asked.popleft()
        if len(self._asked) >= MOST_ASKED_BY_ALL or sum(by == phone for _, by in self._asked) >= MOST_ASKED:
            raise IntonaError("that was too quick. Wait a few seconds, and try again.")
        self._asked.append((now_s, phone))

    def _join(self, night: Night, command: Join, phone: str) -> int:
        """Returns the turn's id."""
        queue = night.state().queue
        if not command.wishes.names:
            raise IntonaError("the host must know whom to call. Give your name.")
        if sum(self._phones.get(turn.id) == phone for turn in queue) >= MOST_WAITING:
            raise IntonaError(
                f"{MOST_WAITING} songs from this phone are waiting. Add another after your turn."
            )
        if len(queue) >= LONGEST_QUEUE:
            raise IntonaError("the queue is full. Try again after the next song.")
        turn = night.enqueue(command.song, command.wishes)
        self._phones[turn.id] = phone
        return turn.id

    def _ask(self, question: Callable[[Night], Answer]) -> Answer:
        """On the karaoke screen's thread, which owns the night."""
        karaoke, answer = self.hub.screen("karaoke"), Future[Answer]()

        def reply() -> None:
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(question(karaoke.night))
                except Exception as error:
                    answer.set_exception(error)

        karaoke.call(reply)
        try:
            return answer.result(_PATIENCE_S)
        except TimeoutError:
            answer.cancel()
            raise IntonaError("the host's computer is busy. Try again in a moment.") from None
