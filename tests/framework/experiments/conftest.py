import shutil
import time
from pathlib import Path

import psutil
import pytest

from quantalloc import experiments
from quantalloc.experiments import publishing


class Lab:
    """A scratch folder with a config, the unruly plugins and a data file."""

    def __init__(self, folder):
        self.folder, self.config, self.out = folder, folder / "experiment.toml", folder / "out"
        shutil.copy(Path(__file__).with_name("unruly.py"), folder)
        self.write("data.csv", "who,w,x,y,z\nAda,9,1,5,6\nBo,8,7,2,3\n")

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")

    def run(self, text=None, out=None, **arguments):
        if text is not None:
            self.write(self.config.name, text)
        return experiments.run(self.config, out or self.out, **arguments)

    def table(self, text=None, **arguments):
        """The rows, apart from times."""
        return [row | {"seconds": None} for row in self.run(text, **arguments).rows()]

    def journal(self):
        path = self.out / "runs.jsonl"
        return path.read_bytes().splitlines(keepends=True) if path.exists() else []

    @staticmethod
    def wait_until(condition):
        deadline = time.monotonic() + 120
        while not (answer := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.05)
        return answer

    @staticmethod
    def ended(processes):
        def alive(process):
            try:
                return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return False

        return not any(map(alive, processes))


@pytest.fixture
def drawing_lab(tmp_path):
    return Lab(tmp_path)


@pytest.fixture
def lab(drawing_lab, monkeypatch):
    """One that draws no report, which is most of the time of a small experiment."""
    monkeypatch.setattr(publishing, "report", lambda *_: ("", {}))
    return drawing_lab
