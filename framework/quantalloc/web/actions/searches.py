"""Starting and stopping searches."""

from quantalloc.model.result import Result
from quantalloc.reports.board import Board
from quantalloc.solver.solving import solve
from quantalloc.web.actions.data import set_options
from quantalloc.web.forms import Form, Reply
from quantalloc.web.searching import Job
from quantalloc.web.workspace import Solved, Workspace, sorted_names


def start_solve(workspace: Workspace, form: Form) -> Reply:
    """Solve afresh, or near the board. The form may also set options."""
    set_options(workspace, form)
    setup = workspace.setup
    problem, options = workspace.need_problem(), workspace.stated.search_options

    def search(job: Job) -> Result:
        return solve(problem, progress=job.note, stop=job.stop, **options)

    def keep(result: Result) -> None:
        solved = Solved(result, setup)
        if result.indexed is None:
            workspace.change("the search", unsolved=solved)
        else:
            order = sorted_names(Board(problem, result.indexed))
            workspace.change("the search", board=result.allocation, order=order, solved=solved, unsolved=None)

    workspace.start("Looking for the best allocation", search, keep)
    return Reply(step="result")


def stop(workspace: Workspace, _: Form) -> Reply:
    if workspace.job is not None:
        workspace.job.stop.set()
    return Reply()
