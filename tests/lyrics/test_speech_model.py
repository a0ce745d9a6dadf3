import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from huggingface_hub import constants

from intona.lyrics.speech_model import FILES, NoDownload, load_model, model_folder, model_name
from intona.model.errors import IntonaError

NAME, DATA = "someone/whisper-test", bytes(range(256)) * 400


class Hub(BaseHTTPRequestHandler):
    """Every file is `server.data`. The weights break off after `server.limit` bytes."""

    def do_HEAD(self, start=0):
        self.send_response(404 if NAME not in self.path else 206 if start else 200)
        self.send_header("ETag", hashlib.sha256(DATA).hexdigest())
        self.send_header("X-Repo-Commit", "0" * 40)
        self.send_header("Content-Length", len(DATA) - start)
        self.end_headers()

    def do_GET(self):
        start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
        self.do_HEAD(start)
        self.server.starts.append(start)
        self.wfile.write(self.server.data[start : self.server.limit if FILES[-1] in self.path else None])

    def log_message(self, *_):
        pass


def use_hub(port, folder, monkeypatch):
    address = f"http://127.0.0.1:{port}"
    monkeypatch.setattr(constants, "ENDPOINT", address)
    monkeypatch.setattr(
        constants, "HUGGINGFACE_CO_URL_TEMPLATE", address + "/{repo_id}/{revision}/{filename}"
    )
    monkeypatch.setattr(constants, "HF_ASSETS_CACHE", str(folder))
    monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)


@pytest.fixture
def hub(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Hub) as server:
        server.data, server.limit, server.starts = DATA, None, []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        use_hub(server.server_port, tmp_path, monkeypatch)
        yield server
        server.shutdown()


def test_a_download_is_announced_and_goes_on_where_it_broke_off(hub):
    said, hub.limit = [], 60_000
    with pytest.raises(NoDownload):
        model_folder(NAME, said.append)
    assert f'downloading the speech model "{NAME}" (0 MB) from http://127.0.0.1' in said[0]
    hub.limit = None
    folder = model_folder(NAME, said.append)
    assert [(folder / file).read_bytes() for file in FILES] == [DATA] * 4
    assert (hub.starts, said[-1]) == ([0, 0, 0, 0, 60_000], "downloaded 100% of the speech model.")
    with pytest.raises(IntonaError, match="holds no multilingual Whisper"):
        load_model(NAME, said.append)
    assert len(hub.starts) == 5


def test_a_damaged_download_is_not_kept(hub):
    hub.data = DATA[::-1]
    with pytest.raises(NoDownload, match="arrived damaged"):
        model_folder(NAME, print)
    hub.data = DATA
    assert (model_folder(NAME, print) / FILES[0]).read_bytes() == DATA


def test_with_no_network_it_gives_up_before_it_announces_anything(tmp_path, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        use_hub(closed.getsockname()[1], tmp_path, monkeypatch)
        with pytest.raises(NoDownload, match="cannot be downloaded"):
            model_folder(NAME, pytest.fail)


def test_a_name_that_the_hub_lacks_is_an_error_and_leaves_nothing(hub, tmp_path):
    with pytest.raises(IntonaError, match=r"no folder .* no such model"):
        model_folder("modles/whisper-small", pytest.fail)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["whisper", "models/whisper-smal", "./a/whisper", "facebook/wav2vec2", "models"]
)
def test_a_mistyped_folder_is_refused_at_once(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").mkdir()
    with pytest.raises(IntonaError, match="Give --speech-model"):
        model_name(name)
