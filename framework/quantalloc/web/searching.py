"""A search in a thread of its own, which the page can watch and stop."""

import os
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from quantalloc.errors import InputError, PluginError
from quantalloc.solver.verification import Progress
from quantalloc.web.setup import Stated


def failure_text(error: BaseException) -> str:
    """What to tell the user about an error, which must not end the server."""
    if os.environ.get("QUANTALLOC_TRACEBACK"):
        traceback.print_exception(error)
    if isinstance(error, InputError | PluginError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory for this problem"
    return f"unexpected {type(error).__name__}: {error}"


class Job(threading.Thread):
    """Runs `search`, and tells `finish` its outcome or why it failed."""

    def __init__(
        self, title: str, stated: Stated, search: Callable[["Job"], Any], finish: Callable[[Any, str | None], None]
    ) -> None:
        # A plugin that never looks at the clock must not keep the process alive.
        super().__init__(daemon=True)
        self.title, self.stated = title, stated
        self.stop = threading.Event()
        self.progress = Progress(None, None, "")
        self._search, self._finish = search, finish
        self._began = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def note(self, progress: Progress) -> None:
        self.progress = progress

    def run(self) -> None:
        try:
            outcome = self._search(self)
        except BaseException as error:
            self._finish(None, failure_text(error))
        else:
            self._finish(outcome, None)
