"""Each guard, against a server on loopback and files that the test makes."""

import json
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from quantalloc import Registry
from quantalloc.files.options import all_options
from quantalloc.web import app
from quantalloc.web.uploads import MAX_FORM_BYTES, MAX_UPLOAD_BYTES
from serving import PLUGINS, TINY, Client, serving

FILE_OPTIONS = [name for name, info in all_options(Registry.installed()).items() if info.is_file]
REQUESTS = [
    ("GET", "/"),
    ("GET", "/screen"),
    ("GET", "/pair?member=0"),
    ("GET", "/static/main.js"),
    ("GET", "/download/problem.json"),
    ("GET", "/nowhere"),
    ("POST", "/do/undo"),
    ("POST", "/upload?role=data&name=a.csv"),
]
VALUES = {"Ada": {"x": 1, "y": 2}, "Bo": {"x": 2, "y": 1}}


def uploaded(client):
    return [path.name for path in client.workspace.uploads.folder.rglob("*") if path.is_file()]


def test_a_request_that_is_not_the_pages_own_is_refused(tiny):
    own, other = tiny.own, f"127.0.0.1:{tiny.port + 1}"
    for headers in (
        {},
        {"Origin": own["Origin"]},
        own | {"Cookie": f"quantalloc-{tiny.port}=wrong"},
        own | {"Cookie": f"quantalloc-{tiny.port}="},
        own | {"Host": f"school.example:{tiny.port}", "Origin": f"http://school.example:{tiny.port}"},
        own | {"Host": other},
        own | {"Origin": "http://school.example"},
        own | {"Origin": f"http://{other}"},
        own | {"Origin": "null"},
        {"Cookie": own["Cookie"], "Sec-Fetch-Site": "same-site"},
    ):
        for method, path in REQUESTS:
            response = tiny.request(method, path, headers=headers)
            assert (response.status, response.headers["Set-Cookie"]) == (403, None), (headers, path)
    assert tiny.request("POST", "/do/undo", headers={"Cookie": own["Cookie"]}).status == 403
    assert (tiny.workspace.revision, uploaded(tiny)) == (1, ["tiny.csv"])


def test_the_token_sets_a_cookie_that_scripts_and_other_sites_cannot_use(client):
    response = client.request("GET", f"/?token={client.token}", headers={})
    assert response.status == 200
    assert response.headers["Set-Cookie"] == f"{client.own['Cookie']}; Path=/; HttpOnly; SameSite=Strict"
    assert client.token.encode() not in response.body
    assert client.request("GET", "/", headers={"Cookie": client.own["Cookie"]}).status == 200
    for token in ("", client.token[:-1], "%C3%A9"):
        assert client.request("GET", f"/?token={token}", headers={}).status == 403
    for header in ({"Host": "school.example"}, {"Origin": "http://school.example"}):
        assert client.request("GET", f"/?token={client.token}", headers=header).status == 403


def test_each_start_has_a_new_token(client):
    with serving() as second:
        assert second.request("GET", f"/?token={client.token}", headers={}).status == 403


def test_the_policy_allows_nothing_inline_or_from_elsewhere(client):
    headers = client.request("GET", "/").headers
    sources = {source for part in headers["Content-Security-Policy"].split(";") for source in part.split()[1:]}
    assert headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert sources == {"'none'", "'self'"}
    assert (headers["X-Content-Type-Options"], headers["Cache-Control"]) == ("nosniff", "no-store")


def test_only_the_pages_own_files_are_static(client):
    assert client.request("GET", "/static/main.js").headers["Content-Type"].startswith("text/javascript")
    for name in ("../app.py", "..%2Fapp.py", "..", "app.py"):
        assert client.request("GET", f"/static/{name}").status == 404


def test_no_option_from_the_browser_names_a_file_or_code(tiny):
    path = str(Path("private.csv").absolute())
    Path(path).write_text("agent,item\nAda,Wes\n")
    for option in FILE_OPTIONS:
        assert "opens no file by name" in tiny.do("options", 400, options={option: path})
    for option in ("plugin", "plugins", "out", "registry"):
        assert "no option" in tiny.do("solve", 400, options={option: path})
    assert "names a file" in tiny.do("add-constraint", 400, name="banned", parameters={"table": path})
    assert "choose from" in tiny.upload("a.py", "raise SystemExit", role="plugin", status=400)
    tiny.do("options", options={"constraint": [f"banned:table={path}"]})
    assert "names a file" in tiny.do("solve", 400)


def test_an_uploaded_instance_names_no_file(client):
    path = str(Path("private.csv").absolute())
    Path(path).write_text("agent,item\nPrivate,x\n")
    settings = [{option: name} for option in FILE_OPTIONS for name in (path, "missing.csv")]
    settings += [{"constraint": f"banned:table={path}"}, {"Constraint": [{"name": "banned", "table": path}]}]
    for setting in settings:
        client.upload("problem.json", json.dumps({"values": VALUES, **setting}))
        assert "names a file" in client.text("data"), setting
        assert "Private" not in client.html("data")
        assert "names a file" in client.do("solve", 400)
    client.upload("problem.json", json.dumps({"values": VALUES, "plugins": "code.py"}))
    assert "no option 'plugins'" in client.do("solve", 400)


def test_the_command_line_may_name_files_but_the_browser_may_not_add_one():
    Path("banned.txt").write_text("y")
    Path("other.txt").write_text("x")
    Path("forced.csv").write_text("agent,item\nBo,y\n")
    Path("in.json").write_text(json.dumps({"values": VALUES, "forced": "forced.csv"}))
    with serving(Path("in.json"), constraint=["banned:table=banned.txt"]) as client:
        client.solve()
        assert client.result()["allocation"] == {"Ada": ["x"], "Bo": ["y"]}
        client.do("options", options={"constraint": ["banned:table=other.txt"]})
        assert "names a file" in client.do("solve", 400)


def test_an_uploads_name_is_not_a_path(client, tmp_path):
    for name in (str(tmp_path / "out.csv"), "../../out.csv", "..\\out.csv"):
        client.upload(name, TINY)
        assert client.workspace.setup.source.parent.parent == client.workspace.uploads.folder
    assert uploaded(client) == ["out.csv"] * 3
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("path", "limit"), [("/upload?role=data&name=a.csv", MAX_UPLOAD_BYTES), ("/do/options", MAX_FORM_BYTES)]
)
def test_too_large_a_request_is_refused_before_its_body_is_sent(client, path, limit):
    response = client.request("POST", path, headers=client.own | {"Content-Length": str(limit + 1)})
    assert response.status == 413
    assert f"limit of {limit // 10**6} MB" in response.body.decode()
    assert f"Up to {MAX_UPLOAD_BYTES // 10**6} MB" in client.text("start")
    assert uploaded(client) == []


def test_an_upload_of_no_stated_length_is_cut_off_at_the_limit(client, monkeypatch):
    monkeypatch.setattr(app, "MAX_UPLOAD_BYTES", 15)
    with client.connection() as connection:
        headers = client.own | {"Transfer-Encoding": "chunked"}
        # One chunk of 16 bytes, and no end.
        connection.request("POST", "/upload?role=data&name=a.csv", b"10\r\n" + b"x" * 16 + b"\r\n", headers)
        assert connection.getresponse().status == 413
    assert uploaded(client) == []


def test_names_stay_text_on_every_screen(client):
    mark = "<i x='\"&>"
    names = [f"{mark}{index}" for index in range(6)]
    document = {
        "values": {agent: dict.fromkeys(names[2:], 1) for agent in names[:2]},
        "items": {name: {mark: mark} for name in names[2:]},
        "apart": [names[2:4]],
        "agent_noun": mark,
    }
    client.upload("problem.json", json.dumps(document))
    client.solve()
    screens = [client.html(step) for step in ("data", "goal", "rules", "result", "download")]
    screens += [client.html("result", q=mark), client.html("result", by="items"), client.html("", "/pair", member=0)]
    client.upload("table.csv", ",a\n<i x,<i x\n")
    for markup in (*screens, client.html("data")):
        assert "&lt;i x" in markup
        assert "<i x" not in markup


def test_one_search_runs_at_a_time_and_a_stop_keeps_its_best(tiny):
    tiny.do("solve", options={"algorithm": "patient", "time_limit": "600"})
    for action in ("solve", "undo", "options"):
        assert "search is running" in tiny.do(action, 409)
    assert "search is running" in tiny.upload("other.csv", TINY, status=409)
    while "Best so far 3" not in tiny.text("data"):
        assert tiny.workspace.job is not None
    assert "Nothing can beat 50" in tiny.text("data")
    assert "You stopped the search" in tiny.solve("stop")
    assert (tiny.result()["value"], tiny.result()["interrupted"]) == (3, True)


def test_a_failed_search_leaves_the_server_and_the_board(tiny):
    tiny.solve()
    text = tiny.solve(options={"algorithm": "crashing"})
    assert "The search failed. Algorithm crashing failed: ZeroDivisionError: on purpose" in text
    assert "Wes 8" in text
    assert "failed" not in tiny.solve(options={"algorithm": None})


@pytest.mark.parametrize("body", ["[]", "{", '{"options": 3}', '{"options": {"load": {"a": 1}}}', '{"revision": "x"}'])
def test_a_malformed_request_is_an_error_and_no_change(tiny, body):
    assert tiny.request("POST", "/do/options", body).status == 400
    assert tiny.workspace.revision == 1


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_the_command_listens_on_loopback_and_deletes_the_uploads(ending, tmp_path, monkeypatch):
    Path("tiny.csv").write_text(TINY, encoding="utf-8")
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    command = [sys.executable, "-m", "quantalloc", "serve", "tiny.csv", "--port", "0", "--no-browser", "--load", "1-3"]
    command += ["--plugin", PLUGINS]
    number = getattr(signal, ending)
    # A shell's background job inherits an ignored signal.
    before = signal.signal(number, signal.SIG_DFL)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        signal.signal(number, before)
        try:
            address = process.stdout.readline().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{40,}", address)
            client = Client(address)
            assert "a load of 1-3 for each teacher" in client.text("rules")
            sockets = psutil.Process(process.pid).net_connections()
            assert [own.laddr.ip for own in sockets if own.status == psutil.CONN_LISTEN] == ["127.0.0.1"]
            client.upload("children.csv", TINY)
            (folder,) = temporary.iterdir()
            assert folder.stat().st_mode & 0o077 == 0
            assert list(folder.rglob("children.csv"))
            # A search that is still running must not hold up the end.
            client.do("solve", options={"algorithm": "patient", "time_limit": "600"})
        finally:
            process.send_signal(number)
        out, errors = process.communicate(timeout=60)
    assert (process.returncode, out, list(temporary.iterdir())) == (0, "", [])
    assert client.token not in errors
    assert "Traceback" not in errors


def test_a_port_in_use_or_a_missing_file_is_a_plain_error(capfd):
    from quantalloc.cli import main

    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["serve", "--no-browser", "--port", str(port)]) == 2
    assert main(["serve", "--no-browser", "nothing.csv"]) == 2
    first, second = capfd.readouterr().err.splitlines()
    assert first.startswith(f"error: --port: {port} cannot be used")
    assert second == "error: nothing.csv: there is no such file"
