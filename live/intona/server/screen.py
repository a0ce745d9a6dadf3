"""What every screen is: state that commands change, on a thread of its own."""

import queue
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar

import msgspec

from intona.files.reading import cause
from intona.model.errors import IntonaError, IntonaWarning
from intona.model.text import plain
from intona.server.messages import explain, sentence

if TYPE_CHECKING:
    from intona.model.events import Event
    from intona.runtime.session import Session
    from intona.server.hub import Hub
    from intona.server.page import Page

Result = TypeVar("Result")
Live = Iterator[None]
"""A generator that holds the sound devices. Commands are handled, and state is sent, wherever it yields."""

_current: ContextVar["Screen | None"] = ContextVar("screen", default=None)


class Command(msgspec.Struct, frozen=True, tag=True, forbid_unknown_fields=True):
    """A page sends `Name(a=1)` as `link.send("Name", {a: 1})`. For a `Path`, it sends a chosen file's id."""


class Screen:
    """One lives for the whole run, and all pages that show it share it.

    `handle`, `state`, `opened`, `closed` and the live generator all run on its thread, so they need no locks.
    An `IntonaError` or a warning in any of them is shown on the page.
    """

    commands: ClassVar[Any] = Command
    """The union of its commands."""

    def __init__(self, hub: "Hub") -> None:
        self.hub = hub
        self.sender: Page | None = None
        """The page whose command is being handled."""
        self.fields: dict[str, bytes] = {}
        self._values: dict[str, object] = {}
        self.visitors = 0
        """How many pages are open, counted at once and not in turn."""
        self._pages: tuple[Page, ...] = ()
        self._jobs: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._live: Live | None = None
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._work, name=type(self).__name__, daemon=True)

    def handle(self, command: Any, /) -> object:
        """What it returns is the page's reply."""
        raise NotImplementedError

    def state(self) -> msgspec.Struct | dict[str, Any]:
        """Asked for after every command and tick. Only the fields that changed are sent.

        A field that is the very same object as last time is not even encoded, unless it is a list or a dict.
        """
        return {}

    def opened(self) -> None:
        """The first page has come."""

    def closed(self) -> None:
        """The last page has gone, and the live run has ended."""

    @property
    def is_live(self) -> bool:
        return self._live is not None

    @property
    def is_ending(self) -> bool:
        """Whether the live generator should come to its end."""
        return self._ending.is_set()

    def go_live(self, live: Live) -> None:
        """End the live run, whichever screen has it, and run `live` up to its first `yield`."""
        self.end_live()
        self.hub.take_devices(self)
        self._ending.clear()
        self._live = live
        self._advance()

    def end_live(self) -> None:
        """Run the live generator to its end."""
        self._ending.set()
        while self._live:
            self._advance()

    def ask_to_end(self) -> None:
        """From any thread."""
        self._ending.set()

    def ticks(self, session: "Session") -> "Iterator[list[Event]]":
        """`session.ticks()`, which stop when the live run is to end."""
        for events in session.ticks():
            yield events
            if self.is_ending:
                session.stop()

    def say(self, message: str, tone: Literal["info", "warning", "error"] = "info") -> None:
        """A notice on the page. From any thread."""
        self.tell("notice", {"text": sentence(message), "tone": tone})

    def announcing_compilation(self) -> AbstractContextManager[None]:
        """Inside it, the page is told why a first start is slow."""
        from intona.dsp.compiling import on_first_compilation

        return on_first_compilation(
            lambda: self.say("Preparing for this computer. Only the first start waits.")
        )

    def tell(self, name: str, value: object = None) -> None:
        """An event for `link.on(name)`. From any thread."""
        event = _encode([name, value])
        for page in self._pages:
            page.tell(event)

    def download(self, path: Path) -> None:
        """The browser of the page that asked saves a copy of this file."""
        event = _encode(["download", self.hub.files.offer(path)])
        for page in [self.sender] if self.sender else self._pages[-1:]:
            page.tell(event)

    def call(self, job: Callable[[], object] = lambda: None) -> None:
        """From any thread: run `job` on the screen's, then send the state."""
        self._jobs.put(job)

    def in_background(self, work: Callable[[], Result], done: Callable[[Result | None], object]) -> None:
        """Run `work` on a new thread, then `done` on the screen's: with its result, or None if it failed."""

        def run() -> None:
            _current.set(self)
            result = None
            with self._showing_errors():
                result = work()
            self.call(partial(done, result))

        threading.Thread(target=run, daemon=True).start()

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self.ask_to_end()
        self._jobs.put(None)

    def join(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)

    def attach(self, page: "Page") -> None:
        def attach() -> None:
            self._pages += (page,)
            if len(self._pages) == 1:
                self._publish()
                self.opened()

        self.visitors += 1
        self.call(attach)

    def detach(self, page: "Page") -> None:
        def detach() -> None:
            self._pages = tuple(each for each in self._pages if each is not page)
            if not self._pages:
                self._leave()

        self.visitors -= 1
        self.call(detach)

    def receive(self, page: "Page", number: int, command: msgspec.Raw) -> None:
        self.call(partial(self._answer, page, number, command))

    def _answer(self, page: "Page", number: int, command: msgspec.Raw) -> None:
        self.sender, reply = page, _encode(["reply", {"id": number}])
        with self._showing_errors(page):
            value = self.handle(self._decode(command))
            reply = _encode(["reply", {"id": number, "value": value}])
        self.sender = None
        self._publish()
        page.tell(reply)
        page.answered()

    def _decode(self, command: msgspec.Raw) -> object:
        try:
            return msgspec.json.decode(command, type=self.commands, dec_hook=self.hub.files.decode)
        except msgspec.ValidationError as error:
            raise IntonaError(f"that cannot be done: {cause(error)}.") from None

    def _work(self) -> None:
        _current.set(self)
        while job := self._next_job():
            with self._showing_errors():
                job()
            self._publish()
        self._leave()

    def _next_job(self) -> Callable[[], object] | None:
        with suppress(queue.Empty):
            return self._jobs.get(block=self._live is None)
        return self._advance

    def _leave(self) -> None:
        with self._showing_errors():
            self.end_live()
        with self._showing_errors():
            self.closed()

    def _advance(self) -> None:
        assert self._live
        has_ended = True
        try:
            has_ended = next(self._live, self) is self
        finally:
            if has_ended:
                self._live = None
                self.hub.release_devices()

    def _publish(self) -> None:
        with self._showing_errors():
            state = self.state()
            values = state if isinstance(state, dict) else msgspec.structs.asdict(state)
            self.fields, self._values = {name: self._encoded(name, values[name]) for name in values}, values
        for page in self._pages:
            page.wake()

    def _encoded(self, name: str, value: object) -> bytes:
        is_unchanged = self._values.get(name, self) is value and not isinstance(value, list | dict)
        return self.fields[name] if is_unchanged else _encode(value)

    @contextmanager
    def _showing_errors(self, page: "Page | None" = None) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, IntonaError | OSError):
                message = explain(error)
            else:
                traceback.print_exc()
                message = "Intona met a fault of its own. The terminal that started it has the details."
            if not self._pages:
                print(f"intona: {plain(message)}", file=sys.stderr)
            notice = _encode(["notice", {"text": message, "tone": "error"}])
            for each in [page] if page else self._pages:
                each.tell(notice)


@contextmanager
def warnings_to_screens() -> Iterator[None]:
    """A warning goes to the screen whose work raised it."""
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, IntonaWarning) and (screen := _current.get()):
            screen.say(str(message), "warning")
        else:
            show_other(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", IntonaWarning)
        warnings.showwarning = show
        yield


def _builtin(value: Any) -> object:
    if isinstance(value, Fraction):
        return float(value)
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        return value.tolist()
    raise NotImplementedError(f"a screen cannot send {type(value)}")


def _encode(value: object) -> bytes:
    return msgspec.json.encode(value, enc_hook=_builtin)
