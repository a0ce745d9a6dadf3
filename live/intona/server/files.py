"""Files between the page and this computer. A page names a file only by an id that its user's choice made."""

import asyncio
import hashlib
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote

import msgspec
import platformdirs
from aiohttp import web

from intona.files.reading import MEGABYTE, cause, user_folder
from intona.model.errors import IntonaError
from intona.server.browsing import is_offered, listing
from intona.server.messages import sentence
from intona.server.uploads import keep_upload, uploads_folder

# A browser shows these, and saves any other kind. Nothing that is served may run a script.
_SHOWN = re.compile(r"audio/|video/|image/")
_INERT = "default-src 'none'; style-src 'unsafe-inline'; font-src data:; sandbox"


class Chosen(msgspec.Struct, frozen=True):
    id: str
    name: str


class Files:
    def __init__(self, root: str) -> None:
        self._root = root
        self._chosen: dict[str, Path] = {}
        self._offered: dict[str, Path] = {}
        self._made: dict[str, tuple[int, Callable[[int, int], Iterator[bytes]]]] = {}
        self._salt = secrets.token_bytes(16)

    @property
    def takes(self) -> Path:
        """Where recordings go, and whatever else the user should find again. It may not exist yet."""
        if os.environ.get("INTONA_HOME"):
            return user_folder() / "takes"
        return platformdirs.user_music_path() / "Intona"

    @cached_property
    def scratch(self) -> Path:
        """A folder that is deleted when the server ends."""
        return Path(tempfile.mkdtemp(prefix="intona-"))

    def choose(self, path: Path) -> Chosen:
        """Let pages name this file or folder in commands."""
        self._chosen[self._id(path)] = path
        return Chosen(self._id(path), _readable(path.name or str(path)))

    def offer(self, path: Path) -> str:
        """The address at which pages may fetch this file, whole or in ranges."""
        self._offered[self._id(path)] = path
        return f"{self._root}/file/{self._id(path)}/{quote(_readable(path.name), safe='')}"

    def offer_made(self, name: str, size: int, between: Callable[[int, int], Iterator[bytes]]) -> str:
        """The same for a WAV file that is made as it is fetched. It takes the place of any of that name."""
        self._made[name] = size, between
        return f"{self._root}/made/{name}"

    def is_upload(self, path: Path) -> bool:
        return path.is_relative_to(uploads_folder().absolute())

    def decode(self, kind: type, value: Any) -> Path:
        """msgspec's hook for a command's fields of type `Path`."""
        if not issubclass(kind, Path):
            raise NotImplementedError
        if not isinstance(value, str) or value not in self._chosen:
            raise IntonaError("that file was not chosen in this run of Intona. Choose it again.")
        return self._chosen[value]

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/{token}/file/{id}/{name}", self._send),
            web.get("/{token}/made/{name}", self._send_made),
            web.post("/{token}/upload", _as_json(self._upload)),
            web.post("/{token}/browse", _as_json(self._browse)),
            web.post("/{token}/choose", _as_json(self._choose)),
        ]

    def close(self) -> None:
        if "scratch" in vars(self):
            shutil.rmtree(self.scratch, ignore_errors=True)

    def _id(self, path: Path) -> str:
        return hashlib.blake2s(os.fsencode(path), key=self._salt, digest_size=12).hexdigest()

    async def _send(self, request: web.Request) -> web.FileResponse:
        import mimetypes

        if not (path := self._offered.get(request.match_info["id"])):
            raise web.HTTPNotFound
        kind = mimetypes.guess_type(path.name)[0] or "application/octet-stream"
        headers = {"Content-Security-Policy": _INERT, "Content-Type": kind}
        if not _SHOWN.match(kind):
            headers["Content-Disposition"] = "attachment"
        return web.FileResponse(path, headers=headers)

    async def _send_made(self, request: web.Request) -> web.StreamResponse:
        try:
            size, between = self._made[request.match_info["name"]]
            first, end, _ = request.http_range.indices(size)
        except (KeyError, ValueError):
            raise web.HTTPNotFound from None
        if first >= end:
            raise web.HTTPRequestRangeNotSatisfiable
        response = web.StreamResponse(headers={"Content-Type": "audio/wav", "Accept-Ranges": "bytes"})
        if "Range" in request.headers:
            # A player asks for all the rest, and would have much of it made for nothing.
            end = min(end, first + MEGABYTE // 2)
            response.set_status(206)
            response.headers["Content-Range"] = f"bytes {first}-{end - 1}/{size}"
        response.content_length, blocks = end - first, between(first, end)
        with suppress(ConnectionError):  # a player hangs up when it has enough
            await response.prepare(request)
            while (block := await asyncio.to_thread(next, blocks, None)) is not None:
                await response.write(block)
        return response

    async def _upload(self, request: web.Request) -> Chosen:
        return self.choose(await keep_upload(request))

    async def _browse(self, request: web.Request) -> object:
        return await asyncio.to_thread(listing, request.query.get("path"), request.query.getall("kind", []))

    async def _choose(self, request: web.Request) -> Chosen:
        path = Path(request.query.get("path", ""))
        if not await asyncio.to_thread(is_offered, path):
            raise IntonaError(f'"{path}" is no folder, recording, score or song. Choose another.')
        return self.choose(path)


def _as_json(work: Callable[[web.Request], Awaitable[object]]) -> Callable[..., Awaitable[web.Response]]:
    """A refusal is an answer like any other, for the page to show."""

    async def answer(request: web.Request) -> web.Response:
        try:
            body = {"value": await work(request)}
        except IntonaError as error:
            body = {"error": sentence(str(error))}
        except (OSError, ValueError) as error:
            body = {"error": f"{sentence(cause(error))}. Check the name, the permissions and the free space."}
        return web.Response(body=msgspec.json.encode(body), content_type="application/json")

    return answer


def _readable(name: str) -> str:
    return name.encode(errors="replace").decode()
