"""Start the installed `quantalloc serve`, and check that its templates, scripts and examples came with it."""

import json
import subprocess
from urllib.request import ProxyHandler, build_opener

with subprocess.Popen(["quantalloc", "serve", "--port", "0", "--no-browser"], stdout=subprocess.PIPE, text=True) as run:
    try:
        root, token = run.stdout.readline().strip().split("/?")

        def fetch(path, fields=None):
            body = None if fields is None else json.dumps(fields).encode()
            with build_opener(ProxyHandler({})).open(f"{root}{path}?{token}", body, timeout=60) as response:
                return response.read().decode()

        fetch("/do/example", {"name": "school"})
        assert "60 students" in fetch("/")
        assert "import" in fetch("/static/main.js")
        assert "--ink" in fetch("/static/look.css")
    finally:
        run.terminate()
