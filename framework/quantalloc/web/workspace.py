"""The one piece of work that a server holds. The browser keeps none of it, so a reload loses nothing."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import evolve, field, frozen

from quantalloc.errors import InputError
from quantalloc.files.options import all_options
from quantalloc.model.allocation import Allocation
from quantalloc.model.instance import Instance
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result, WhyNot
from quantalloc.registry import registry_for
from quantalloc.reports.board import Board
from quantalloc.web.searching import Job
from quantalloc.web.setup import EXAMPLE_FOLDER, Reading, Setup, Stated
from quantalloc.web.uploads import Uploads

MOST_UNDOS = 100

Named = Mapping[str, list[str]]


class BusyError(InputError):
    """The request does not fit the present state: a search is running, or the page is out of date."""


@frozen
class CommandLine:
    """What `quantalloc serve` was given. Unlike the browser, it may name files and code."""

    source: Path | None = None
    options: Mapping[str, Any] = field(factory=dict)
    plugins: Sequence[Any] = ()


@frozen(eq=False)
class Solved:
    """A search's result, with what it was asked."""

    result: Result
    setup: Setup
    near: Named | None = None
    max_changes: object = None


@frozen(eq=False)
class Draft:
    """All that an undo brings back."""

    setup: Setup
    board: Named | None = None
    """The allocation that is shown, by name, with the user's moves."""
    before_moves: Named | None = None
    """The allocation as it was solved or opened."""
    order: tuple[str, ...] = ()
    """The agents as they were last sorted, so that no card jumps away while the user moves items."""
    solved: Solved | None = None
    """The last search that gave an allocation."""
    unsolved: Solved | None = None
    """The last search, if it gave none."""
    action: str = ""
    """What led to this draft, in words."""


class Workspace:
    """The drafts so far, and the search that is running. Whoever uses it holds its lock."""

    def __init__(self, command: CommandLine, uploads: Uploads) -> None:
        source, typed = command.source, command.options
        self.uploads, self.typed, self.plugin_files = uploads, typed, list(command.plugins)
        self.registry = registry_for(self.plugin_files, None)
        self.known_options = all_options(self.registry)
        self.lock = threading.RLock()
        files = {key: Path(name).expanduser() for key, name in typed.items() if self.known_options[key].is_file}
        options = {key: setting for key, setting in typed.items() if key not in files}
        self.first_setup = Setup(source, files=files, options=options)
        self.draft = Draft(self.first_setup)
        self.past: list[Draft] = []
        self.future: list[Draft] = []
        self.revision = 0
        """Counts the changes, so that a second tab cannot act on what it no longer shows."""
        self.job: Job | None = None
        self.failure: str | None = None
        """Why the last search ended in an error."""
        self.answer: WhyNot | None = None
        """The answer to the last "why not", until the next change."""
        self._stated = Stated(Setup(), Reading(Setup()), self.registry, typed)
        self._board: tuple[Draft, Board | None] | None = None

    def state(self, setup: Setup) -> Stated:
        """The problem of a setup."""
        if setup != self._stated.setup:
            self._stated = Stated(setup, self._stated.reading.updated(setup, self.registry), self.registry, self.typed)
        return self._stated

    @property
    def setup(self) -> Setup:
        return self.draft.setup

    @property
    def stated(self) -> Stated:
        return self.state(self.setup)

    def without_folders(self, message: str) -> str:
        """The message, with each upload or example called by the name that the user knows."""
        return self.uploads.without_folders(message).replace(f"{EXAMPLE_FOLDER}{os.sep}", "")

    def need_instance(self) -> Instance:
        if self.stated.instance is None:
            raise self.stated.error or InputError("there is no data yet")
        return self.stated.instance

    def need_problem(self) -> Problem:
        return self.stated.need_request().problem

    def need_board(self) -> Board:
        self.need_problem()
        if self.board is None:
            raise InputError("there is no allocation yet")
        return self.board

    @property
    def board(self) -> Board | None:
        """The draft's allocation under the present problem, without the names that have gone."""
        if self._board is None or self._board[0] is not self.draft:
            self._board = self.draft, _board(self.stated.problem, self.draft.board or self.stated.near)
        return self._board[1]

    @property
    def before_moves(self) -> Board | None:
        """The board as it was solved or opened."""
        return _board(self.stated.problem, self.draft.before_moves or self.stated.near)

    @property
    def moved(self) -> set[tuple[int, int]]:
        """The pairs that the user has put on the board since."""
        board, before = self.board, self.before_moves
        return set(board.pairs) - set(before.pairs) if board and before else set()

    @property
    def result(self) -> Result | None:
        """The last result, if neither the problem nor the board has changed since."""
        solved, board = self.draft.solved, self.board
        if solved is None or board is None or solved.setup.of_problem != self.setup.of_problem:
            return None
        return solved.result if solved.result.indexed == board.allocation else None

    def change(self, action: str, **changes: Any) -> None:
        """Make a new draft, which an undo takes back."""
        self.past = [*self.past, self.draft][-MOST_UNDOS:]
        self.future = []
        self._show(evolve(self.draft, action=action, **changes))

    def undo(self) -> str:
        if not self.past:
            raise InputError("there is nothing to undo")
        self.future.append(self.draft)
        self._show(self.past.pop())
        return self.future[-1].action

    def redo(self) -> str:
        if not self.future:
            raise InputError("there is nothing to redo")
        self.past.append(self.draft)
        self._show(self.future.pop())
        return self.draft.action

    def _show(self, draft: Draft) -> None:
        self.draft, self.answer, self.failure = draft, None, None
        self.revision += 1

    def check_idle(self) -> None:
        if self.job is not None:
            raise BusyError("a search is running; wait for it, or stop it")

    def start(self, title: str, stated: Stated, search: Callable[[Job], Any], keep: Callable[[Any], None]) -> Job:
        """Run `search` in a thread, and then `keep` with its outcome under the lock."""
        self.check_idle()

        def finish(outcome: Any, failure: str | None) -> None:
            with self.lock:
                self.job, self.failure = None, failure
                if failure is None:
                    keep(outcome)

        self.job = Job(title, stated, search, finish)
        self.job.start()
        return self.job


def _board(problem: Problem | None, named: Named | None) -> Board | None:
    if problem is None or named is None:
        return None
    index = problem.instance.item_index
    allocation = Allocation([index[item] for item in named.get(agent, ()) if item in index] for agent in problem.agents)
    # After a swap of the sides, nothing of the board is left.
    return Board(problem, allocation) if allocation.loads.any() or not any(named.values()) else None


def showing(board: Board | None, solved: Solved | None = None) -> dict[str, Any]:
    """The changes to a draft that put a new allocation on the board, or clear it."""
    named, order = (board.named, sorted_names(board)) if board else (None, ())
    return {"board": named, "before_moves": named, "order": order, "solved": solved, "unsolved": None}


def sorted_names(board: Board) -> tuple[str, ...]:
    return tuple(board.problem.agents[agent] for agent in board.order)
