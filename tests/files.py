"""Helpers for tests of reading and writing."""

import csv
import io
import re
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from xlsxwriter import Workbook

from quantalloc import InputError


def saved(name, content, encoding="utf-8"):
    """A file in the current folder, so that messages hold its bare name."""
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return name


def as_workbook(text):
    with Workbook("a.xlsx") as book:
        page = book.add_worksheet()
        for at, row in enumerate(csv.reader(io.StringIO(text))):
            page.write_row(at, 0, [int(cell) if cell.isdecimal() else cell for cell in row])
    return "a.xlsx"


def excel_xml(**sheets):
    """A workbook in the XML of Excel 2003, from the markup of each sheet's rows."""
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    body = "".join(f'<Worksheet ss:Name="{name}"><Table>{rows}</Table></Worksheet>' for name, rows in sheets.items())
    return f'<?xml version="1.0"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">{body}</Workbook>'


def table_of(instance):
    """{agent: {item: value}}, with None for a blank and "conflict" for a forbidden pair."""
    return {
        agent: {
            item: "conflict" if forbidden else None if np.isnan(value) else value
            for item, value, forbidden in zip(instance.items, values.tolist(), marks, strict=True)
        }
        for agent, values, marks in zip(instance.agents, instance.values, instance.forbidden, strict=True)
    }


@contextmanager
def refused(*parts):
    """The block raises a one-line InputError that holds these parts in order."""
    with pytest.raises(InputError, match=".*".join(map(re.escape, parts))) as caught:
        yield caught
    assert "\n" not in str(caught.value)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
