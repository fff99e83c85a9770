"""A comparison in plain words and rows, for the terminal and for reports."""

import math
import operator
from collections.abc import Callable, Iterator

from attrs import frozen

from quantalloc.advice import Advice
from quantalloc.analysis.comparing.comparison import Comparison, scored, tie_broken
from quantalloc.model.allocation import Allocation
from quantalloc.model.problem import Problem
from quantalloc.model.ranking import ROUNDING_ERROR
from quantalloc.model.result import Result
from quantalloc.reports.summary import breaches_made, measure, percent, verdict
from quantalloc.solver.changes import tier_called
from quantalloc.solver.findings import standing
from quantalloc.wording import plural

Shown = Callable[[float], str]

# A search that used this share of its time limit was ended by it.
_TIMED_OUT_SHARE = 0.9


@frozen
class Cell:
    """An allocation's value under one valuation, against that valuation's own result."""

    value: float | None
    best: bool = False
    shortfall: str = ""


@frozen
class Row:
    """A line of the cross table."""

    name: str
    ties_for: str | None
    """The valuation that chose among this one's optima, if any did."""
    result: Result
    cells: dict[str, Cell]

    @property
    def title(self) -> str:
        return self.name if self.ties_for is None else f"{self.name}, then {self.ties_for}"


def cross_table(comparison: Comparison) -> list[Row]:
    """Each result, and under it the best of its ties."""
    first = next(iter(comparison.results))
    rows = []
    for name, result in comparison.results.items():
        rows.append(Row(name, None, result, _cells(comparison, result)))
        tie_breaks = comparison.reverse_tie_breaks if name == first else {first: comparison.tie_breaks.get(name)}
        for ties_for, tie_break in tie_breaks.items():
            if tie_break is not None:
                rows.append(Row(name, ties_for, tie_break, _cells(comparison, tie_break)))
    return rows


def _cells(comparison: Comparison, result: Result) -> dict[str, Cell]:
    cells = {}
    for name, value in scored(comparison.problems, result.indexed).items():
        own = comparison.results[name]
        if result.indexed is None or own.indexed is None:
            cells[name] = Cell(value)
        elif (goal := _first_loss(own.problem, result.indexed, own.indexed)) is None:
            cells[name] = Cell(value, best=True)
        elif not 0 <= (tier := goal - len(own.problem.soft)) < max(1, len(own.problem.ranked_tiers)):
            cells[name] = Cell(value, shortfall="more breaches")
        elif own.problem.tiers:
            cells[name] = Cell(value, shortfall=f"worse for tier {tier + 1:,}")
        else:
            cells[name] = Cell(value, shortfall=_shortfall(value, own.value))
    return cells


def _first_loss(problem: Problem, allocation: Allocation, best: Allocation) -> int | None:
    """The position of the goal on which the allocation falls behind the best, if it does."""
    own, wanted = (problem.rank(one)[:-2] for one in (allocation, best))
    return None if own >= wanted else list(map(operator.eq, own, wanted)).index(False)


def _shortfall(value: float | None, best: float | None) -> str:
    """As a share of the best, for goods and costs alike.

    >>> _shortfall(6, 8), _shortfall(24, 8), _shortfall(3, 0)
    ('25% worse', '200% worse', 'worse')
    """
    if value is not None and best is not None and math.isclose(value, best, rel_tol=ROUNDING_ERROR):
        # Under leximin, an allocation can be worse although its worst-off agent is not.
        return "worse for others"
    return f"{percent(abs((value - best) / best))} worse" if best and value is not None else "worse"


def findings(comparison: Comparison, shown: Shown) -> Iterator[str]:
    """What each side gains, and whether there is a trade-off at all. Every figure is from the tie-broken rows."""
    (first, own), *others = comparison.results.items()
    if own.indexed is None:
        yield verdict(own)
        return
    for other, result in others:
        if result.indexed is None:
            yield f"Under {other}: " + verdict(result)
        else:
            yield from _trade_off(comparison, first, other, shown)
    if own.problem.tiers:
        yield f"The {plural(measure(own.problem))} shown are over all tiers together, which is not what is optimised."
    if own.problem.soft:
        proven = all(goal["proven"] for goal in own.goals[: len(own.problem.soft)])
        yield f"Only allocations with the fewest breaches of the soft rules{'' if proven else ' found'} are compared."
    if own.problem.wishes and comparison.tie_breaks:
        yield "Ties are broken only among allocations that do as well on the wishes."
    searched = (*comparison.results.values(), *comparison.tie_breaks.values(), *comparison.reverse_tie_breaks.values())
    if any(one.status == "feasible" and one.seconds >= _TIMED_OUT_SHARE * one.time_limit for one in searched):
        yield "Not every result is proven, and a longer " + Advice("time_limit") + " may change these figures."


def _trade_off(comparison: Comparison, first: str, other: str, shown: Shown) -> Iterator[str]:
    for_first, for_other = tie_broken(comparison, other)
    under_first, under_other = _cells(comparison, for_other)[first], _cells(comparison, for_first)[other]
    if not (under_first.best or under_other.best) and for_first.problem.tiers:
        yield _goal_lost(comparison, first, other, shown)
        yield _goal_lost(comparison, other, first, shown)
        yield "With tiers the ties are not searched, so other allocations may lose less."
        return
    if not (under_first.best or under_other.best):
        yield _loss(comparison, first, other, for_other, shown)
        yield _loss(comparison, other, first, for_first, shown)
        if other in comparison.tie_breaks and other in comparison.reverse_tie_breaks:
            yield "In each of these two allocations, ties are broken in favour of the opposite valuation."
        return
    if not for_first.problem.tiers:
        yield f"{_best(comparison, first, shown)}. {_best(comparison, other, shown)}."
    if comparison.results[first].status == comparison.results[other].status == "optimal":
        yield f"There is no trade-off: one allocation is optimal under both {first} and {other}."
    else:
        yield f"No trade-off was found: one allocation is the best known under both {first} and {other}."


def _best(comparison: Comparison, name: str, shown: Shown) -> str:
    own = comparison.results[name]
    assert own.value is not None
    proven = all(goal["proven"] for goal in own.goals[: len(own.problem.soft) + 1])
    return f"Under {name}, the best {measure(own.problem)}{'' if proven else ' found'} is {shown(own.value)}"


def _loss(comparison: Comparison, name: str, made_for: str, result: Result, shown: Shown) -> str:
    """How the allocation made for one valuation fares under another, and what is proven about its ties."""
    cell = _cells(comparison, result)[name]
    assert cell.value is not None
    sentence = (
        f"{_best(comparison, name, shown)}; "
        f"the allocation made for {made_for} gives {shown(cell.value)} ({cell.shortfall})."
    )
    if result is comparison.results[made_for]:
        return f"{sentence} Its ties were not searched, so another may give more."
    if result.status == "optimal":
        return sentence
    limit = f", but none can beat {shown(result.bound)}" if result.bound is not None and result.gap else ""
    return f"{sentence} It is not proven to be the best of its ties{limit}."


def _goal_lost(comparison: Comparison, name: str, made_for: str, shown: Shown) -> str:
    """With tiers: the first goal under one valuation on which the allocation made for another falls behind."""
    own, allocation = comparison.results[name], comparison.results[made_for].indexed
    assert own.indexed is not None
    assert allocation is not None
    problem, place = own.problem, _first_loss(own.problem, allocation, own.indexed) or 0
    best, reached = (standing(problem, one)["goals"][place] for one in (own.indexed, allocation))
    what = f"the breaches of {best['name']} are"
    if 0 <= (tier := place - len(problem.soft)) < len(problem.ranked_tiers):
        what = f"tier {tier + 1:,} ({tier_called(problem, tier)}) is worse off, with {measure(problem)}"
    against = f" against {shown(best['value'])}" * (best["value"] != reached["value"])
    return f"Under {name}, in the allocation made for {made_for}, {what} {shown(reached['value'])}{against}."


def proof(result: Result, shown: Shown) -> str:
    """A result's breaches, and its bound and gap if it is not proven."""
    parts = [] if result.indexed is None else [breaches_made(result.problem, result.indexed)]
    if result.status == "feasible":
        bound, gap = result.bound, result.gap
        parts.append("no bound" if bound is None or gap is None else f"bound {shown(bound)}, gap {percent(gap)}")
    return "; ".join(filter(None, parts))
