"""The server: the owner's pages on this computer and, if asked for, the guests' page on the network."""

import asyncio
import threading
from collections.abc import Coroutine, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

from aiohttp import web

from intona.server.access import LOOPBACK, Gate
from intona.server.hub import Hub
from intona.server.page import Limits, serve_page
from intona.server.screen import warnings_to_screens
from intona.server.uploads import forget_old_uploads

SCREENS = ("start", "tuner", "instrument", "transcribe", "practice", "karaoke")

_WEB = Path(__file__).parents[1] / "ui" / "web"
# Windows' registry may give .js any type, and a browser runs no module of the wrong one.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_OWNER = Limits(message_bytes=4 << 20, pages=50)
_GUEST = Limits(message_bytes=2048, pages=100, pause_s=0.05, silence_s=60)


class Server:
    """Serves from a thread of its own while inside `with`. `stand_in` is heard in place of the microphone."""

    def __init__(self, port: int = 0, guest_host: str | None = None, stand_in: Path | None = None) -> None:
        with ExitStack() as stack:
            self._gate = Gate(LOOPBACK, port)
            stack.enter_context(self._gate.socket)
            self._guest_gate = None if guest_host is None else Gate(guest_host, 0)
            stack.pop_all()
        self.url = self._gate.url
        self.one_time_url = self._gate.one_time_url
        self.hub = Hub(f"/{self._gate.token}", self._guest_gate.url if self._guest_gate else None, stand_in)
        self._loop, self._ended = asyncio.new_event_loop(), asyncio.Event()

    def __enter__(self) -> Self:
        thread = threading.Thread(target=self._serve, name="server", daemon=True)
        with ExitStack() as stack:
            stack.enter_context(warnings_to_screens())
            thread.start()
            stack.callback(thread.join)
            stack.callback(self._loop.call_soon_threadsafe, self._ended.set)
            owner = self._application(self._gate, "app.html", SCREENS, _OWNER)
            owner.add_routes(self.hub.files.routes())
            self._listen(stack, self._gate, owner)
            if gate := self._guest_gate:
                self._listen(stack, gate, self._application(gate, "guest.html", ["guest"], _GUEST))
            stack.callback(self.hub.close)
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def prepare(self) -> None:
        """What can be done while the browser opens."""
        self.hub.screen(SCREENS[0])
        with suppress(OSError):
            forget_old_uploads()

    def _serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._ended.wait())

    def _listen(self, stack: ExitStack, gate: Gate, application: web.Application) -> None:
        # No access log: every address holds the token.
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.1)
        self._wait_for(runner.setup())
        stack.callback(lambda: self._wait_for(runner.cleanup()))
        self._wait_for(web.SockSite(runner, gate.socket).start())

    def _wait_for(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _application(self, gate: Gate, page: str, screens: Sequence[str], limits: Limits) -> web.Application:
        html = (_WEB / page).read_text("utf-8").replace("$root", f"/{gate.token}")
        assets = {
            path.relative_to(_WEB).as_posix(): path for path in _WEB.rglob("*") if path.suffix in _TYPES
        }

        async def index(_: web.Request) -> web.Response:
            return web.Response(text=html, content_type="text/html")

        async def asset(request: web.Request) -> web.Response:
            if not (path := assets.get(request.match_info["name"])):
                raise web.HTTPNotFound
            return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")

        application = gate.application()
        application.router.add_get("/", index)
        application.router.add_get("/{token}/web/{name:.+}", asset)
        for name in screens:
            application.router.add_get(
                f"/{{token}}/socket/{name}", partial(serve_page, self.hub, name, limits)
            )
        return application
