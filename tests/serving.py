"""A server of the page on loopback, and an ordinary client for it."""

import html
import json
import re
import shlex
import threading
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlencode, urlsplit

from quantalloc.cli import main
from quantalloc.web.server import opened
from quantalloc.web.workspace import CommandLine

PLUGINS = str(Path(__file__).parent / "framework" / "web" / "odd_plugins.py")
TINY = "teacher/student,Wes,Xia,Yan,Zoë\nAda,8,2,5,1\nBo,1,3,8,9\n"


def text_of(markup):
    without_inline_tags = re.sub(r"</?(?:bdi|b|a)\b[^>]*>", "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", without_inline_tags)).split())


class Client:
    """Speaks to a server as its page does."""

    def __init__(self, address, workspace=None):
        parts = urlsplit(address)
        self.address, self.workspace = address, workspace
        self.port, self.token = parts.port, parts.query.removeprefix("token=")
        self.own = {"Cookie": f"quantalloc-{self.port}={self.token}", "Origin": f"http://127.0.0.1:{self.port}"}

    def connection(self):
        return closing(HTTPConnection("127.0.0.1", self.port, timeout=120))

    def request(self, method, path, body=None, headers=None):
        with self.connection() as connection:
            connection.request(method, path, body, self.own if headers is None else headers)
            response = connection.getresponse()
            return SimpleNamespace(status=response.status, headers=response.headers, body=response.read())

    def post(self, path, body, status):
        response = self.request("POST", path, body)
        assert response.status == status, response.body
        reply = json.loads(response.body)
        return reply["say" if status == 200 else "error"]

    def do(self, action, /, status=200, **fields):
        return self.post(f"/do/{action}", json.dumps(fields), status)

    def upload(self, name, content, role="data", status=200):
        body = content if isinstance(content, bytes) else content.encode()
        return self.post(f"/upload?{urlencode({'role': role, 'name': name})}", body, status)

    def solve(self, action="solve", /, **fields):
        self.do(action, **fields)
        return self.wait()

    def wait(self):
        while "data-searching" in (markup := self.html("result")):
            time.sleep(0.02)
        return text_of(markup)

    def html(self, step, path="/screen", **view):
        response = self.request("GET", f"{path}?{urlencode({'step': step, **view})}")
        assert response.status == 200, response.body
        return response.body.decode()

    def text(self, step, **view):
        return text_of(self.html(step, **view))

    def download(self, name):
        response = self.request("GET", f"/download/{name}")
        assert response.status == 200, response.body
        return response.body

    def result(self):
        return json.loads(self.download("json"))


def run_shown_command(client, capfd):
    """The document that the page's command line prints."""
    command = text_of(re.search(r'<code id="command">(.*?)</code>', client.html("download"))[1])
    assert main([*shlex.split(command)[1:], "--json"]) == 0
    return command, json.loads(capfd.readouterr().out)


@contextmanager
def serving(source=None, plugins=(PLUGINS,), **options):
    with opened(CommandLine(source, options, plugins), 0) as server:
        thread = threading.Thread(target=server.run)
        thread.start()
        try:
            yield Client(server.address, server.workspace)
        finally:
            server.end()
            thread.join()
