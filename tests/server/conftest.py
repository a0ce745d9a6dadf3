import pytest
from playwright.sync_api import expect

from intona.server.serving import Server
from tools.pictures.app import Visitor
from tools.pictures.browser import chromium, find_chromium

expect.set_options(timeout=30_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "app" in item.fixturenames and item.path.parent.name == "server":
            item.add_marker("browser")
            item.add_marker("slow")


@pytest.fixture
def server(capsys):
    """The real server, with guests let in on loopback. A fault in a screen fails the test."""
    with Server(guest_host="127.0.0.1") as server:
        yield server
    assert "Traceback" not in (errors := capsys.readouterr().err), errors


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("needs Chromium on the PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture
def app(browser, server):
    """`app.open("tuner")` is a page of `server`. An error in its console fails the test."""
    visitor = Visitor(browser, server.url)
    yield visitor
    visitor.close()
    assert not visitor.errors
