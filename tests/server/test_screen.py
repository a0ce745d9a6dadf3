"""The protocol between a page and its screen, and the one live run."""

import asyncio
import time
from contextlib import asynccontextmanager
from pathlib import Path

import aiohttp
import pytest

from intona.model.errors import IntonaError, warn
from intona.server.screen import Command, Screen
from intona.server.screens import start, tuner


class Run(Command, frozen=True):
    pass


class Open(Command, frozen=True):
    file: Path


class Counter(Screen):
    commands = Run | Open
    count = 0
    has_ended = False

    def handle(self, command):
        if isinstance(command, Run):
            return self.go_live(self._count())
        warn("it looks odd.")
        raise IntonaError(f"{command.file.name} is empty. Fill it.")

    def state(self):
        return {"title": "fixed", "count": self.count, "has_ended": self.has_ended}

    def _count(self):
        while not self.is_ending:
            self.count += 1
            time.sleep(0.001)
            yield
        self.has_ended = True


@pytest.fixture(autouse=True)
def counters(monkeypatch):
    monkeypatch.setattr(start, "StartScreen", Counter)
    monkeypatch.setattr(tuner, "TunerScreen", Counter)


@asynccontextmanager
async def page(server, screen="start"):
    async with aiohttp.ClientSession() as client:
        yield await client.ws_connect(server.url.replace("?token=", "") + f"/socket/{screen}")


async def send(socket, **command):
    """The events up to the reply, which is the last."""
    await socket.send_json({"id": 1, "command": command})
    events = []
    while not events or events[-1][0] != "reply":
        events += (await socket.receive_json(timeout=30))["events"]
    return events


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)


def test_a_stalled_page_holds_nothing_up_and_then_gets_only_the_present(server):
    async def visit():
        async with page(server) as socket:
            await send(socket, type="Run")
            screen = server.hub.screen("start")
            stalled_at = screen.count
            await until(lambda: screen.count > stalled_at + 100)
            await socket.send_json({})
            state = (await socket.receive_json(timeout=30))["state"]
            assert list(state) == ["count"]
            assert state["count"] >= stalled_at + 100

    asyncio.run(visit())


def test_the_live_run_ends_with_its_last_page_or_when_another_begins(server):
    async def visit():
        first, second = server.hub.screen("start"), server.hub.screen("tuner")
        async with page(server) as one, page(server, "tuner") as staying:
            await send(one, type="Run")
            assert not server.hub.devices_are_free
            async with page(server, "tuner") as leaving:
                await send(leaving, type="Run")
                assert first.has_ended
            await until(lambda: second.visitors == 1)
            await send(staying, type="Unknown")
            assert not second.has_ended
        await until(lambda: second.has_ended)
        assert server.hub.devices_are_free

    asyncio.run(visit())


def test_what_goes_wrong_is_told_and_a_path_is_never_taken_from_a_page(server, tmp_path):
    async def told(socket, **command):
        *notices, (_, reply) = await send(socket, **command)
        assert reply == {"id": 1}
        return [(notice["tone"], notice["text"]) for _, notice in notices]

    async def visit():
        chosen = server.hub.files.choose(tmp_path / "a.wav")
        async with page(server) as socket:
            assert await told(socket, type="Open", file=chosen.id) == [
                ("warning", "It looks odd."),
                ("error", "A.wav is empty. Fill it."),
            ]
            assert "not chosen" in (await told(socket, type="Open", file=str(tmp_path / "a.wav")))[0][1]
            assert "cannot be done" in (await told(socket, type="Run", speed=2))[0][1]

    asyncio.run(visit())
