"""One open page's socket.

In:  {"id": 1, "command": {"type": "Name", ...}}, or {} once the page has drawn the last message.
Out: {"state": the fields that changed, "events": [[name, value], ...]}. A reply is the event "reply".

A page gets new state only after it has drawn the last, so one that stalls costs nothing and skips ahead.
"""

import asyncio
from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web

if TYPE_CHECKING:
    from intona.server.hub import Hub
    from intona.server.screen import Screen

_MAX_WAITING = 200


class Limits(NamedTuple):
    """`pause_s` follows every message of a page. One that answers no ping for `silence_s` has gone."""

    message_bytes: int
    pages: int
    pause_s: float = 0.0
    silence_s: float | None = None


class _Message(msgspec.Struct):
    id: int | None = None
    command: msgspec.Raw = msgspec.Raw(b"null")


class Page:
    """`address` is that of the device which shows it. `tell` and `wake` may be called from any thread."""

    def __init__(self, socket: web.WebSocketResponse, address: str) -> None:
        self.address = address
        self._socket = socket
        self._loop = asyncio.get_running_loop()
        self._has_news = asyncio.Event()
        self._events: deque[bytes] = deque(maxlen=_MAX_WAITING)
        self._is_drawing = False
        self._room = asyncio.Semaphore(_MAX_WAITING // 4)

    def tell(self, event: bytes) -> None:
        self._events.append(event)
        self.wake()

    def wake(self) -> None:
        if self._events or not self._is_drawing:
            with suppress(RuntimeError):  # the server has ended
                self._loop.call_soon_threadsafe(self._has_news.set)

    def answered(self) -> None:
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._room.release)

    async def read(self, screen: "Screen", pause_s: float) -> None:
        async for frame in self._socket:
            if frame.type != WSMsgType.TEXT:
                return
            try:
                message = msgspec.json.decode(frame.data, type=_Message)
            except (msgspec.DecodeError, RecursionError):
                return
            if message.id is None:
                self._is_drawing = False
                self._has_news.set()
            else:
                await self._room.acquire()
                screen.receive(self, message.id, message.command)
            await asyncio.sleep(pause_s)

    async def write(self, screen: "Screen") -> None:
        shown: dict[str, bytes] = {}
        with suppress(ConnectionError):
            while await self._has_news.wait():
                self._has_news.clear()
                # In this order, so that a reply never comes before the state that its command made.
                events = [msgspec.Raw(self._events.popleft()) for _ in range(len(self._events))]
                fields = screen.fields
                changed = {
                    name: msgspec.Raw(value) for name, value in fields.items() if shown.get(name) != value
                }
                if events or (changed and not self._is_drawing):
                    shown, self._is_drawing = fields, True
                    message = msgspec.json.encode({"state": changed, "events": events})
                    await self._socket.send_frame(message, WSMsgType.TEXT)


async def serve_page(hub: "Hub", name: str, limits: Limits, request: web.Request) -> web.WebSocketResponse:
    socket = web.WebSocketResponse(
        max_msg_size=limits.message_bytes, heartbeat=limits.silence_s, compress=False
    )
    await socket.prepare(request)
    screen = await asyncio.to_thread(hub.screen, name)
    if screen.visitors >= limits.pages:
        await socket.close(code=WSCloseCode.TRY_AGAIN_LATER)
        return socket
    page = Page(socket, request.remote or "")
    writing = asyncio.create_task(page.write(screen))
    screen.attach(page)
    try:
        await page.read(screen, limits.pause_s)
    finally:
        writing.cancel()
        screen.detach(page)
    return socket
