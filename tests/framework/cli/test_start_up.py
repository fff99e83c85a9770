"""The command and the package in surroundings that are not the usual ones."""

import os
import subprocess
import sys

import pytest
import typer.core

from quantalloc.cli import main

# Sends Ctrl-C as NumPy starts to load, and turns it into an ImportError, as compiled modules do.
INTERRUPTING = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)

class Finder:
    def find_spec(self, name, *_):
        if name == "numpy":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("initialization failed")

sys.meta_path.insert(0, Finder())
"""


def python(code, *arguments, **variables):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)


@pytest.mark.parametrize(
    "start",
    ["from quantalloc.cli import main; sys.exit(main())", "runpy.run_module('quantalloc', run_name='__main__')"],
)
def test_ctrl_c_while_loading_is_quiet(start):
    run = python(INTERRUPTING + start, "plugins")
    assert (run.returncode, run.stdout, run.stderr) == (130, "", "")


@pytest.mark.parametrize(
    "code",
    [
        "from quantalloc import *; solve, __version__",
        "import quantalloc; quantalloc.tables.Source; assert not hasattr(quantalloc, 'nothing')",
        "import quantalloc; assert 'solve' in dir(quantalloc)",
        "import quantalloc.reports",
    ],
)
def test_the_names_load_however_they_are_first_asked_for(code):
    assert python(code).stderr == ""


def test_a_tilde_is_not_expanded_on_windows(folder, monkeypatch, capfd):
    class Windows:
        name = "nt"

        def __getattr__(self, attribute):
            return getattr(os, attribute)

    (folder / "s.csv").write_text("reviewer/paper,p\n~,1\n")
    monkeypatch.setattr(typer.core, "os", Windows())
    monkeypatch.setattr(sys, "argv", ["quantalloc", "solve", "s.csv", "--explain", "~"])
    assert main() == 0
    assert "~ has value 1" in capfd.readouterr().out


@pytest.mark.parametrize(("backend", "kept"), [("module://absent_inline.backend", True), ("absent_inline", False)])
def test_a_report_needs_no_backend(folder, backend, kept):
    code = (
        "import os, quantalloc; quantalloc.solve('tiny.csv', out='a.html'); import matplotlib;"
        "print(os.environ['MPLBACKEND'], dict.get(matplotlib.rcParams, 'backend') == os.environ['MPLBACKEND'])"
    )
    assert python(code, MPLBACKEND=backend).stdout.split() == [backend, str(kept)]
    assert "<svg" in (folder / "a.html").read_text(encoding="utf-8")
