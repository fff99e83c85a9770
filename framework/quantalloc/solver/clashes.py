"""Where rules cannot all hold: a small set of them that cannot, in the user's words."""

import time
from collections.abc import Callable, Sequence

from attrs import evolve

from quantalloc.engines.satisfying import satisfy_by_mip, satisfy_by_sat
from quantalloc.model.interfaces import Constraint, is_current
from quantalloc.model.problem import Problem
from quantalloc.solver.feasibility import find_feasible
from quantalloc.solver.search import Search
from quantalloc.wording import listed

_MOST_SECONDS = 15.0
# What one question may cost: CP-SAT's effort, and then seconds of HiGHS.
_SAT_EFFORT, _MIP_SECONDS = 0.1, 0.5
_MOST_NAMED = 8


def plain_contradiction(problem: Problem) -> str | None:
    """A reason for infeasibility that a constraint sees without a search."""
    current = (rule for rule in problem.constraints if is_current(rule, "contradiction", "violations"))
    return next(filter(None, (rule.contradiction(problem) for rule in current)), None)


def small_clash(problem: Problem, search: Search) -> str | None:
    """For an infeasible problem whose rules have clauses: a few that already leave no allocation."""
    if all(clauses_of(problem, rule) == [rule] for rule in problem.beyond_limits):
        return None
    search = evolve(search, deadline=min(search.deadline, time.monotonic() + _MOST_SECONDS))
    # Without the number of copies, nothing would need to be assigned, so that always stays.
    background = [rule for rule in problem.constraints if rule.name == "copies"]
    clauses = [clause for rule in problem.constraints if rule.name != "copies" for clause in clauses_of(problem, rule)]

    def clash(some: Sequence[Constraint]) -> bool:
        return _is_proven_infeasible(evolve(problem, constraints=(*background, *some)), search)

    if not clash(clauses):
        return None
    words = [clause.describe(problem) for clause in _reduced(clauses, clash, search)]
    if len(words) == 1:
        return f"{words[0]}, which cannot hold if {listed(rule.describe(problem) for rule in background)}"
    if len(words) > _MOST_NAMED + 1:
        words[_MOST_NAMED:] = [f"and {len(words) - _MOST_NAMED:,} more"]
    return f"these cannot all hold: {'; '.join(words)}"


def clauses_of(problem: Problem, rule: Constraint) -> list[Constraint]:
    return list(rule.split_into_clauses(problem)) if is_current(rule, "split_into_clauses", "violations") else [rule]


def _reduced(
    clauses: list[Constraint], clash: Callable[[Sequence[Constraint]], bool], search: Search
) -> list[Constraint]:
    """Drop ever smaller runs of clauses, where the rest still clash. What is left clashes, whenever time is up."""
    length = len(clauses)
    while length > 1:
        length = (min(length, len(clauses)) + 1) // 2
        # From the end, where the rules on loads are, so that they are named only if they matter.
        for end in range(len(clauses), 0, -length):
            rest = clauses[: max(0, end - length)] + clauses[end:]
            if rest and not search.expired() and clash(rest):
                clauses = rest
    return clauses


def _is_proven_infeasible(problem: Problem, search: Search) -> bool:
    """By the cheapest means that settles it: counting, a flow, CP-SAT and then HiGHS."""
    if plain_contradiction(problem) or isinstance(start := find_feasible(problem), str):
        return True
    if problem.is_feasible(start):
        return False
    answer = satisfy_by_sat(problem, search.deadline, _SAT_EFFORT)
    return (answer or satisfy_by_mip(problem, min(search.deadline, time.monotonic() + _MIP_SECONDS))) is True
