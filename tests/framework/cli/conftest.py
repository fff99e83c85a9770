import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from quantalloc.cli import main

DATA = Path(__file__).parents[3] / "configs" / "data"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with the example data and a tiny table."""
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    (tmp_path / "tiny.csv").write_text(",w,x,y,z\nAda,8,2,5,1\nBo,1,3,8,9\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("QUANTALLOC_TRACEBACK", raising=False)
    return tmp_path


@pytest.fixture
def cli(folder, capfd):
    """Runs a command line in this process. `text` is its standard output with the layout squeezed out."""

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, text=" ".join(out.split()))

    return run
