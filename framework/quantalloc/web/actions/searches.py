"""Starting and stopping searches."""

from attrs import evolve

from quantalloc.errors import InputError
from quantalloc.files.options import Options
from quantalloc.model.result import Result, WhyNot
from quantalloc.reports.board import Board
from quantalloc.solver.why_not import why_not
from quantalloc.web.actions.board import show_pairs
from quantalloc.web.actions.data import options_in, with_changes
from quantalloc.web.actions.rules import picked
from quantalloc.web.forms import Form, Reply
from quantalloc.web.searching import Job
from quantalloc.web.setup import Setup
from quantalloc.web.workspace import Solved, Workspace, showing


def start_solve(workspace: Workspace, form: Form) -> Reply:
    """Solve afresh, or near the board. The form may also set options, and one undo takes back all of it."""
    # A question that came with the command line or the data is answered once.
    asked = workspace.stated.options.get("why_not")
    setup = with_changes(workspace, options_in(workspace, form) | {"why_not": None})
    near = workspace.need_board().named if form.text("near") else None
    if form.text("keep"):
        setup = _with_moves_pinned(workspace, setup)
    stated = workspace.state(setup)
    request, limit = stated.need_request(), None if near is None else stated.options.get("max_changes")
    what_if = Options.of({"near": near, "max_changes": limit, "why_not": asked})

    def search(job: Job) -> Result:
        return request.what_if(what_if).solve(progress=job.note, stop=job.stop)

    def keep(result: Result) -> None:
        solved = Solved(result, setup, near, limit)
        if result.indexed is None:
            workspace.change("the search", setup=setup, unsolved=solved)
        else:
            workspace.change("the search", setup=setup, **showing(Board(request.problem, result.indexed), solved))

    workspace.start("Looking for the best allocation" + (" near your board" if near else ""), stated, search, keep)
    return Reply(step="result")


def _with_moves_pinned(workspace: Workspace, setup: Setup) -> Setup:
    problem = workspace.need_problem()
    pins = {
        (problem.agents[agent], problem.items[item]): "forced"
        for agent, item in sorted(workspace.moved)
        if not problem.instance.forbidden_table.at(agent, item)
    }
    return setup.with_edits(pairs={**setup.edits.pairs, **pins})


def ask_why_not(workspace: Workspace, form: Form) -> Reply:
    board, stated = workspace.need_board(), workspace.stated
    problem, instance = board.problem, board.problem.instance
    agent, item = problem.agents[picked(instance, form, "agents")], problem.items[picked(instance, form, "items")]
    run = stated.need_request().run

    def search(job: Job) -> WhyNot:
        return why_not(problem, board.allocation, agent, item, evolve(run, progress=job.note, stop=job.stop))

    def keep(answer: WhyNot) -> None:
        workspace.answer = answer

    workspace.start(f"What would it take to give {item} to {agent}?", stated, search, keep)
    return Reply(step="result")


def take_answer(workspace: Workspace, _: Form) -> Reply:
    """Make the changes that the last "why not" proposed."""
    board, answer = workspace.need_board(), workspace.answer
    if answer is None or (changes := answer["changes"]) is None:
        raise InputError("there are no changes to make")
    agents, items = board.problem.instance.agent_index, board.problem.instance.item_index
    added, removed = (
        {(agents[agent], items[item]) for agent, item in pairs} for pairs in (changes["added"], changes["removed"])
    )
    effect = show_pairs(workspace, f"giving {answer['item']} to {answer['agent']}", set(board.pairs) - removed | added)
    return Reply(f"Made the changes. {effect}")


def drop_answer(workspace: Workspace, _: Form) -> Reply:
    workspace.answer = None
    return Reply()


def stop(workspace: Workspace, _: Form) -> Reply:
    if workspace.job is not None:
        workspace.job.stop.set()
    return Reply()
