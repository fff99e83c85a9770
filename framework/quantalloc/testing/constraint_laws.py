"""The laws that a constraint must keep, hard or soft. A broken one raises AssertionError."""

import math
import warnings
from collections.abc import Callable, Iterable
from itertools import islice, pairwise

from attrs import evolve

from quantalloc.engines.mip import Solver
from quantalloc.errors import PluginWarning
from quantalloc.model.allocation import Allocation
from quantalloc.model.interfaces import Constraint
from quantalloc.model.linear.model import Model
from quantalloc.model.problem import Problem
from quantalloc.model.violation import Violation
from quantalloc.rules.combined import clauses_of
from quantalloc.solver.clashes import plain_contradiction
from quantalloc.solver.softening import can_be_soft
from quantalloc.testing.laws import require

# Each check of `breach_rows` solves an integer program, so it is made for a few different counts only.
_COUNTS_FOR_ROWS = 4
_SOLVER_TOLERANCE = 1e-5


def constraint_laws(problem: Problem, allocations: list[Allocation]) -> None:
    limits = problem.limits
    for allocation in allocations:
        violations = list(problem.violations(allocation))
        require(all(isinstance(text, str) and text for text in violations), "each violation must be a sentence")
        require(violations == list(problem.violations(allocation)), f"it judges {allocation} in two ways")
        within = (
            ((limits.load_min <= allocation.loads) & (allocation.loads <= limits.load_max)).all()
            and limits.allowed[allocation.pairs].all()
            and limits.forced[allocation.pairs].sum() == limits.forced.sum()
        )
        require(within or violations, f"narrow() excludes {allocation}, which breaks no rule")
        require(not (within and violations) or problem.beyond_limits, f"is_limits() holds, but {allocation} breaks it")
        require(violations or not plain_contradiction(problem), f"contradiction() holds, but {allocation} is valid")
        for rule in problem.constraints:
            is_broken = any(any(clause.violations(problem, allocation)) for clause in clauses_of(problem, rule))
            is_same = is_broken == any(rule.violations(problem, allocation))
            require(is_same, f"split_into_clauses() judges {allocation} otherwise than violations()")
        _require_known_indexes(problem, violations)
    for rule in problem.constraints:
        if rule.judges_moves():
            _move_laws(problem, rule, "violation_size", rule.violations, allocations)
        if can_be_soft(rule):
            others = tuple(other for other in problem.constraints if other is not rule)
            _breach_laws(evolve(problem, constraints=others, soft=(rule,)), rule, allocations)


def _breach_laws(problem: Problem, rule: Constraint, allocations: list[Allocation]) -> None:
    """`breaches` agrees with `violations`, and the other breach methods with `breaches`."""
    form = rule.breach_form(problem)
    if "breaches" in form and not _gives_sentences(problem, rule, allocations):
        cause = "its breaches() does not give sentences for a problem and an allocation, so it cannot be soft"
        warnings.warn(f"constraint {rule.name}: {cause}", PluginWarning, stacklevel=2)
        return
    for allocation in allocations:
        breaches = problem.breaches(rule, allocation)
        require(breaches == problem.breaches(rule, allocation), f"breaches() judges {allocation} in two ways")
        is_same = bool(breaches) == any(rule.violations(problem, allocation))
        require(is_same, f"only one of breaches() and violations() finds fault with {allocation}")
        _require_known_indexes(problem, breaches)
    if "breach_size" in form:
        _move_laws(problem, rule, "breach_size", lambda _, allocation: problem.breaches(rule, allocation), allocations)
    counts = {one: _size(problem.breaches(rule, one)) for one in allocations if problem.is_feasible(one)}
    if "breach_costs" in form and (costs := rule.breach_costs(problem)) is not None:
        for allocation, count in counts.items():
            cost = costs.at(*allocation.pairs).sum()
            require(math.isclose(cost, count), f"breach_costs() gives {cost} for {allocation}, not {count}")
    if "breach_rows" in form:
        for count, allocation in islice({count: one for one, count in counts.items()}.items(), _COUNTS_FOR_ROWS):
            least = _least_by_rows(problem, rule, allocation)
            is_same = math.isclose(least, count, abs_tol=_SOLVER_TOLERANCE)
            require(is_same, f"breach_rows() can fall to {least:g} for {allocation}, whose count is {count:g}")


def _gives_sentences(problem: Problem, rule: Constraint, allocations: list[Allocation]) -> bool:
    """A plugin that is older than soft rules may have a helper of its own that is called `breaches`."""
    try:
        return all(isinstance(breach, str) for one in allocations for breach in rule.breaches(problem, one))
    except TypeError:
        return False


def _least_by_rows(problem: Problem, rule: Constraint, allocation: Allocation) -> float:
    model = Model(problem)
    breaches = rule.breach_rows(problem, model)
    require(len(breaches) == 1, f"breach_rows() gives {len(breaches)} entries, not one")
    model.require(model.chosen == model.start(allocation)[model.chosen.columns])
    with Solver() as solver:
        solution = solver.maximise(model, -breaches).solution
    assert solution is not None, f"breach_rows() excludes {allocation}, but must require nothing"
    return float(breaches.at(solution)[0])


def _move_laws(
    problem: Problem,
    rule: Constraint,
    method: str,
    find: Callable[[Problem, Allocation], Iterable[str]],
    allocations: list[Allocation],
) -> None:
    """The method that sizes a move agrees with what `find` finds, on moves of a few pairs and of many."""

    def sizes(held: set[tuple[int, int]], pairs: list[tuple[int, int]]) -> tuple[float, float]:
        bundles = [[item for holder, item in held if holder == agent] for agent in range(problem.n)]
        holders = [[agent for agent, own in held if own == item] for item in range(problem.m)]
        whole, near = _size(find(problem, Allocation(bundles))), getattr(rule, method)(problem, bundles, holders, pairs)
        require(whole or not near, f"{method}() gives {near} for {Allocation(bundles)}, which has no violation")
        return whole, near

    held = [set(zip(*(side.tolist() for side in allocation.pairs), strict=True)) for allocation in allocations]
    for turn, (before, other) in enumerate(pairwise(held)):
        moved = sorted({item for _, item in before ^ other})[: 1 + turn % problem.m]
        pairs = sorted(pair for pair in before ^ other if pair[1] in moved)
        (whole, near), (whole_after, near_after) = sizes(before, pairs), sizes(before ^ set(pairs), pairs)
        require(
            math.isclose(whole_after - whole, near_after - near, abs_tol=1e-9),
            f"when the pairs {pairs} change in {allocations[turn]}, {method}() goes from {near} to {near_after}, "
            f"but the sizes in all from {whole} to {whole_after}",
        )


def _size(violations: Iterable[str]) -> float:
    return sum(Violation.of(violation).size for violation in violations)


def _require_known_indexes(problem: Problem, violations: Iterable[str]) -> None:
    for violation in map(Violation.of, violations):
        known = set(violation.agents) <= set(range(problem.n)) and set(violation.items) <= set(range(problem.m))
        require(known, f"the violation {violation!r} has an index that is no agent's or item's")
