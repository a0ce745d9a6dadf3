import compileall
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile the default preset once, before any worker starts, so that no test meets a first start."""
    if not hasattr(session.config, "workerinput"):
        import intona
        from intona.analysis.engine import shorten_first_start

        # As an install does. Where Python is told to keep no bytecode, each command would parse the source.
        compileall.compile_dir(Path(intona.__file__).parent, quiet=2)
        shorten_first_start(intona.load_config())
        intona.Engine(intona.load_config(), 48_000)


@pytest.fixture(scope="session")
def recordings():
    """The folder of labelled recordings, with `fit/` and `check/` inside (see docs/benchmarks.md)."""
    folder = Path(os.environ.get("INTONA_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs the labelled recordings: set INTONA_DATA to their folder")
    return folder


@pytest.fixture(autouse=True)
def private_user_folders(tmp_path_factory, monkeypatch):
    """No test reads or writes the history and calibration of whoever runs it, or downloads a speech model."""
    monkeypatch.setenv("INTONA_SPEECH_MODEL", "none")
    monkeypatch.setenv("INTONA_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker("browser")
            item.add_marker("slow")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect

    from tools.pictures.browser import chromium, find_chromium

    if not find_chromium():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    expect.set_options(timeout=30_000)
    with chromium() as browser:
        yield browser
