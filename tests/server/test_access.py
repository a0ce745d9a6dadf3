"""Who gets in, and to what."""

import http.client
import json
import os
import re
import socket
from contextlib import closing
from types import SimpleNamespace
from urllib.parse import quote, urlsplit

import ifaddr
import pytest

from intona.cli.main import main
from intona.files.reading import user_folder
from intona.model.errors import IntonaError
from intona.server.access import home_network_address
from intona.server.messages import sentence
from intona.server.uploads import forget_old_uploads

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def ask(url, path, headers=None, method="GET", body=None):
    """`{token}` in the path stands for that of `url`."""
    with closing(http.client.HTTPConnection(urlsplit(url).netloc)) as connection:
        connection.request(method, path.replace("{token}", token_of(url)), body, headers or {})
        response = connection.getresponse()
        return SimpleNamespace(status=response.status, headers=response.headers, body=response.read())


def post(server, path, body=b"", headers=None):
    return json.loads(ask(server.url, "/{token}/" + path, headers, "POST", body).body)


def token_of(url):
    return url.partition("token=")[2]


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [("/?token={token}", {}, 200), ("/{token}/web/app.js", {}, 200), ("/{token}/socket/start", UPGRADE, 101)],
)
def test_every_request_needs_the_token_and_this_host_and_origin(server, path, headers, status):
    host = urlsplit(server.url).netloc
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{24}", server.url)
    answer = ask(server.url, path, headers | {"Origin": f"http://{host}"})
    assert answer.status == status
    assert "Set-Cookie" not in answer.headers
    assert "default-src 'none'; script-src 'self';" in answer.headers["Content-Security-Policy"]
    for wrong in ("", "x" * 24, "%C3%A9", token_of(server.url)[:-1], token_of(server.hub.guest_url)):
        assert ask(server.url, path.replace("{token}", wrong), headers).status == 403
    for foreign in (
        {"Host": "example.invalid"},
        {"Host": host.replace("127.0.0.1", "example.invalid")},
        {"Origin": "http://example.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ):
        assert ask(server.url, path, headers | foreign).status == 403


def test_the_address_that_opens_the_browser_works_once(server):
    path = "/?" + urlsplit(server.one_time_url()).query
    assert token_of(server.url) not in path
    assert ask(server.url, path).headers["Location"] == f"/?token={token_of(server.url)}"
    assert ask(server.url, path).status == 403


def test_guests_reach_their_own_page_and_nothing_else(server, tmp_path):
    (tmp_path / "song.wav").write_bytes(b"RIFF")
    guests, offered = server.hub.guest_url, server.hub.files.offer(tmp_path / "song.wav")
    page = ask(guests, "/?token={token}")
    assert b"guest.js" in page.body
    assert token_of(server.url).encode() not in page.body
    assert ask(guests, offered).status == 403
    assert ask(guests, offered.replace(token_of(server.url), "{token}")).status == 404
    for screen in ("start", "karaoke", "transcribe"):
        assert ask(guests, f"/{{token}}/socket/{screen}", UPGRADE).status == 404
    for action in ("upload?name=a.wav", "browse", "choose?path=/"):
        assert ask(guests, f"/{{token}}/{action}", method="POST", body=b"x").status == 404


def test_only_files_that_were_offered_are_served_and_none_runs_a_script(server, tmp_path):
    for name in ("page.html", "private.wav"):
        (tmp_path / name).write_text("<script>alert(1)</script>")
    chosen = post(server, f"choose?path={quote(str(tmp_path / 'private.wav'))}")["value"]
    assert ask(server.url, f"/{{token}}/file/{chosen['id']}/private.wav").status == 404
    for path in ("web/page.py", "web/../../server/access.py", "web/..%2F..%2F__init__.py"):
        assert ask(server.url, "/{token}/" + path).status == 404
    assert "Choose another" in post(server, f"choose?path={quote(str(tmp_path / 'page.html'))}")["error"]

    answer = ask(server.url, server.hub.files.offer(tmp_path / "page.html"), {"Range": "bytes=1-6"})
    assert (answer.body, answer.headers["Content-Disposition"]) == (b"script", "attachment")
    assert "sandbox" in answer.headers["Content-Security-Policy"]


def test_the_chooser_lists_folders_and_files_of_the_kind(server, tmp_path):
    for name in ("b.WAV", "a.mid", ".hidden.wav", "notes.doc"):
        (tmp_path / name).touch()
    (tmp_path / "songs").mkdir()
    found = post(server, f"browse?kind=audio&path={quote(str(tmp_path))}")["value"]
    assert [entry["name"] for entry in found["entries"]] == ["songs", "b.WAV"]
    assert "There is no folder" in post(server, f"browse?path={quote(str(tmp_path / 'gone'))}")["error"]


@pytest.mark.parametrize(
    ("name", "kept_as"),
    [("../../take.wav", "_.._take.wav"), ("CON.wav", "_CON.wav"), ("é" * 300 + ".wav", "é" * 75 + ".wav")],
)
def test_an_upload_stays_in_its_folder_and_is_kept_once(server, name, kept_as):
    first, second = (post(server, f"upload?name={quote(name, safe='')}", b"RIFF")["value"] for _ in range(2))
    (path,) = (path for path in user_folder().rglob("*") if path.is_file())
    assert first == second
    assert (path.name, path.parents[1].name, path.read_bytes()) == (kept_as, "uploads", b"RIFF")
    assert sentence(f'"{path}" is not audio.') == f'"{kept_as}" is not audio.'


@pytest.mark.parametrize(("name", "limit_mb"), [("a.mid", 4), ("a.mxl", 20), ("a.wav", 4096)])
def test_an_upload_past_its_limit_is_refused_before_it_is_read(server, name, limit_mb):
    answer = post(server, f"upload?name={name}", headers={"Content-Length": str((limit_mb << 20) + 1)})
    assert f"larger than {limit_mb} MB" in answer["error"]
    assert not list(user_folder().iterdir())


def test_a_taken_port_gets_one_plain_line(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["app", "--no-open", "--port", str(port)]) == 1
    out, said = capsys.readouterr()
    assert not out
    assert re.fullmatch(
        rf"intona: cannot listen on 127.0.0.1:{port}: [^(\n]+\. Give another --port.*\n", said
    )


def test_guests_are_let_in_only_on_a_home_network(monkeypatch):
    def on(*addresses):
        adapters = [SimpleNamespace(ips=[SimpleNamespace(ip=address)]) for address in addresses]
        monkeypatch.setattr(ifaddr, "get_adapters", lambda: adapters)
        return home_network_address()

    assert on("127.0.0.1", "172.17.0.1", ("fe80::1", 0, 2), "192.168.1.5") == "192.168.1.5"
    with pytest.raises(IntonaError, match="no home network"):
        on("127.0.0.1", "203.0.113.7")


def test_old_uploads_go_unless_a_draft_plays_them(server, monkeypatch):
    for name in ("old", "edited", "again", "new"):
        post(server, f"upload?name={name}.wav", name.encode())
    paths = {path.stem: path for path in user_folder().rglob("*.wav")}
    for name in ("old", "edited", "again"):
        os.utime(paths[name].parent, (0, 0))
    post(server, "upload?name=again.wav", b"again")
    listed = SimpleNamespace(source=SimpleNamespace(audio=str(paths["edited"])))
    monkeypatch.setattr("intona.apps.editor.draft.drafts", lambda: [listed])
    forget_old_uploads()
    assert {name for name, path in paths.items() if path.exists()} == {"edited", "again", "new"}
