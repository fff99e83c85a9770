"""The report of one result: the headline, the spread of values, and every bundle."""

from itertools import islice
from typing import Any

from quantalloc.model.result import Result
from quantalloc.reports import summary as words
from quantalloc.reports.board import Board
from quantalloc.reports.pages import render
from quantalloc.reports.spread import agents_chart, counts_chart
from quantalloc.reports.terms import Terms
from quantalloc.solver.changes import moves

# Up to so many agents are all shown at once. Of more, only the worst off are, and the others are folded away.
_MOST_UNFOLDED = 30
_MOST_FOLDS = 6


def solve_report(result: Result) -> str:
    """The page, as HTML."""
    problem = result.problem
    terms = Terms.of(problem)
    outcome = {} if result.indexed is None else _outcome(Board(problem, result.indexed), terms)
    moved = [] if result.changes is None else moves(problem, result.changes)
    return render("solve.html", result=result, problem=problem, terms=terms, moves=moved, **outcome)


def _outcome(board: Board, terms: Terms) -> dict[str, Any]:
    problem = board.problem
    charts = [agents_chart(f"How the {terms.agents} fare", problem, {terms.agents: board.values})]
    if (pairs := problem.instance.value_table.at(*board.allocation.pairs)).size:
        title, across = f"How well the {terms.items} are placed", f"{terms.measure} to the {terms.agent} who gets it"
        charts.append(counts_chart(title, {terms.items: pairs}, across, "assignments", problem.instance.labels))
    unfolded = problem.n if problem.n <= _MOST_UNFOLDED else _count_worst(board)
    return {"board": board, "charts": charts, "unfolded": board.order[:unfolded], "folds": _folds(board, unfolded)}


def _count_worst(board: Board) -> int:
    """All the worst off if they are few. Values with many decimals seldom tie, so then the next worst are added."""
    few_values = len(board.levels) <= _MOST_FOLDS
    return min(len(board.worst_off), _MOST_UNFOLDED) if few_values else _MOST_UNFOLDED // 2


def _folds(board: Board, unfolded: int) -> list[list[int]]:
    """The other agents, in bands of like value. Those who do not count in the objective have a band of their own."""
    rest, idle = board.ranked[unfolded:], board.order[max(unfolded, len(board.ranked)) :]
    agents, sign = iter(rest), -1 if board.problem.chores else 1
    bands = words.spread(sign * board.values[rest], _MOST_FOLDS) if rest else []
    return [list(islice(agents, count)) for _, count in bands] + [idle] * bool(idle)
