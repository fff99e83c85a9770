import errno
import json
import os
import tempfile
from pathlib import Path

import pytest

import quantalloc
from files import refused, saved, scratch_folder  # noqa: F401
from quantalloc import Writer

VALUES = {"A": {"x": 5, "y": 1}, "B": {"x": 4, "y": 3}}
ANSWER = "agent,item,value\nA,x,5\nB,y,3\n"


class FullDisk(Writer):
    name = "full"
    suffixes = (".full",)

    def write(self, subject, stream):
        stream.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")


def test_no_input_is_overwritten_under_any_name():
    saved("in.csv", "agent,x,y\nA,5,1\nB,4,3\n")
    saved("side.csv", "A,y\n")
    Path("soft.csv").symlink_to("in.csv")
    Path("hard.csv").hardlink_to("in.csv")
    for out in ("in.csv", "./side.csv", "soft.csv", "hard.csv"):
        with refused("is an input"):
            quantalloc.solve("in.csv", conflicts="side.csv", out=out)
    with refused("is an input"):
        quantalloc.write(quantalloc.solve("in.csv"), "in.csv")
    with refused("is an input"):
        quantalloc.write(quantalloc.compare("in.csv"), "in.csv", "json")


@pytest.mark.parametrize(
    ("out", "out_format", "message"),
    [
        ("none/a.csv", None, "there is no folder none"),
        (".", None, "is a folder"),
        ("a.npy", None, "must end in"),
        (["a.csv", "./a.csv"], None, "given twice"),
        (None, "hotcrp", "there is no --out"),
        ("a.xlsx", "hotcrp", "hotcrp writes .csv"),
        ("a.npy", "npy", "cannot write this result"),
        ("a" * 300 + ".csv", None, "cannot be written"),
    ],
)
def test_paths_are_checked_before_the_search(out, out_format, message):
    with refused(message):
        quantalloc.solve(VALUES, out=out, out_format=out_format, progress=lambda _: pytest.fail("it searched"))
    assert not list(Path().iterdir())


def test_a_failed_write_loses_nothing(tmp_path, monkeypatch):
    Path("spare").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "spare"))
    saved("a.full", "older")
    with refused("a.full could not be written: No space left", "the result is saved in"):
        quantalloc.solve(VALUES, out=["a.full", "b.csv"], plugins=[FullDisk])
    assert (Path("a.full").read_text(), Path("b.csv").read_text()) == ("older", ANSWER)
    assert sorted(path.name for path in Path().iterdir()) == ["a.full", "b.csv", "spare"]
    assert json.loads(next(Path("spare").iterdir()).read_text())["value"] == 3


def test_without_an_allocation_an_older_table_is_kept_and_the_user_is_told():
    saved("a.csv", "older")
    with pytest.warns(UserWarning, match="a.csv was not written.*older one"):
        quantalloc.write(quantalloc.solve(VALUES, copies=3), ["a.csv", "a.json"])
    assert Path("a.csv").read_text() == "older"
    assert json.loads(Path("a.json").read_text())["status"] == "infeasible"


def test_links_permissions_and_pipes_survive():
    Path(saved("real.csv", "older")).chmod(0o600)
    Path("link.csv").symlink_to("real.csv")
    os.mkfifo("pipe.csv")
    with os.fdopen(os.open("pipe.csv", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        quantalloc.solve(VALUES, out=["link.csv", "pipe.csv"])
        assert pipe.read() == Path("real.csv").read_text() == ANSWER
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600


def test_out_format_leaves_other_endings_to_their_own_writers():
    quantalloc.solve(VALUES, out=["a.csv", "a.json", "a.upload"], out_format="easychair")
    assert Path("a.csv").read_text() == Path("a.upload").read_text() == "A,x\nB,y\n"
    assert json.loads(Path("a.json").read_text())["value"] == 3
