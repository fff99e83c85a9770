"""The private folder that holds what the browser sent, until the server ends."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

MAX_UPLOAD_BYTES = 100_000_000
MAX_FORM_BYTES = 1_000_000

_LONGEST_STEM, _LONGEST_SUFFIX = 50, 10
_NOT_IN_A_NAME = re.compile(r'[\x00-\x1f\x7f<>:"|?*\ud800-\udfff]')
_WINDOWS_DEVICE = re.compile(r"(?i)(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))")


def safe_name(name: str) -> str:
    r"""A file's name without any folder, which every system can store.

    >>> safe_name("../../year 7.xlsx"), safe_name("C:\\data\\a?.csv"), safe_name(".."), safe_name("nul.csv")
    ('year 7.xlsx', 'a_.csv', 'upload', '_nul.csv')
    """
    last = Path(_NOT_IN_A_NAME.sub("_", re.split(r"[/\\]", name)[-1]).strip(" .") or "upload")
    short = last.stem[:_LONGEST_STEM] + last.suffix[:_LONGEST_SUFFIX]
    return "_" + short if _WINDOWS_DEVICE.match(short) else short


class Uploads:
    """Each file has a folder of its own, so that it keeps its name and an undo can go back to an earlier one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._numbers = count(1)
        self._prefix = re.compile(re.escape(f"{folder}{os.sep}") + r"\d+" + re.escape(os.sep))

    def new_path(self, name: str) -> Path:
        own = self.folder / str(next(self._numbers))
        own.mkdir()
        return own / safe_name(name)

    def without_folders(self, message: str) -> str:
        return self._prefix.sub("", message)


@contextmanager
def temporary_uploads() -> Iterator[Uploads]:
    with tempfile.TemporaryDirectory(prefix="quantalloc-serve-", ignore_cleanup_errors=True) as folder:
        yield Uploads(Path(folder))
