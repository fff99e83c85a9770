"""The laws that each kind of plugin must keep. A broken one raises AssertionError."""

import math
import random
from fractions import Fraction
from itertools import pairwise

import numpy as np

from quantalloc.model.algorithm import Guarantee, Outcome
from quantalloc.model.allocation import Allocation
from quantalloc.model.interfaces import Constraint
from quantalloc.model.problem import Problem, check_declarations
from quantalloc.model.violation import Violation
from quantalloc.rules.combined import clauses_of
from quantalloc.solver.clashes import plain_contradiction
from quantalloc.solver.verification import Verified, Verifier
from quantalloc.wording import number


def check_claims(verifier: Verifier, outcome: Outcome, guarantee: Guarantee, optimum: Verified | None) -> None:
    best, factor = verifier.best, None if outcome.cut_short else guarantee.factor
    if optimum is None:
        require(best is None, "it found a valid allocation outside the limits that the constraints declare")
        require(verifier.infeasible or factor is None, "it promised a factor, but did not find the problem infeasible")
        return
    truth = f"the optimum is {number(verifier.problem.reported(optimum.value))}, by {optimum.allocation}"
    require(not verifier.infeasible, f"it called the problem infeasible, but {truth}")
    require(best is not None or factor is None, f"it promised a factor but found no allocation; {truth}")
    if best is not None:
        reached = f"it reached {number(verifier.problem.reported(best.value))} by {best.allocation}"
        require(not (verifier.optimal and optimum.refutes(best)), f"{reached} and claimed optimality, but {truth}")
        if factor is not None:
            limit = best.value * Fraction(factor) if best.value > 0 else best.value / Fraction(factor)
            require(_at_least(limit, optimum.value), f"{reached} and promised the factor {factor}, but {truth}")
    if verifier.bound is not None:
        bound = number(verifier.problem.reported(verifier.bound))
        require(_at_least(verifier.bound, optimum.value), f"it gave the bound {bound}, but {truth}")


def _at_least(high: float, low: float) -> bool:
    return high >= low or math.isclose(high, low, rel_tol=1e-12)


def any_allocation(problem: Problem, rng: random.Random) -> Allocation:
    """Each item goes to as many agents as it may, chosen without regard to any other rule."""
    bundles: list[list[int]] = [[] for _ in range(problem.n)]
    for item, ends in enumerate(zip(problem.limits.copies_min, problem.limits.copies_max, strict=True)):
        for agent in rng.sample(range(problem.n), rng.randint(*map(int, ends))):
            bundles[agent].append(item)
    return Allocation(bundles)


def valuation_laws(problem: Problem, allocations: list[Allocation]) -> None:
    for allocation in [Allocation([[]] * problem.n), *allocations]:
        values = problem.agent_values(allocation)
        require(np.isfinite(values).all(), f"it values {allocation} at {values.tolist()}, which is not finite")
        require((values == problem.agent_values(allocation)).all(), f"it values {allocation} in two ways")
        check_declarations(problem, allocation)
        for agent, bundle in enumerate(allocation.bundles):
            item = problem.valuation.deciding_item(problem, agent, bundle)
            require(item is None or item in bundle, f"the deciding item {item} is not in {bundle.tolist()}")


def objective_laws(problem: Problem, allocations: list[Allocation]) -> None:
    objective = problem.objective
    for allocation in allocations:
        check_declarations(problem, allocation)
    vectors = sorted(map(problem.agent_values, allocations), key=objective.score)
    for low, high in pairwise(vectors):
        require(objective.score(low) == objective.score(low), f"it scores {low.tolist()} in two ways")
        if objective.score(low) < objective.score(high):
            rises = f"the score rises from {low.tolist()} to {high.tolist()}"
            require(objective.value(low) <= objective.value(high), f"{rises}, but the value falls")
            tied = objective.value(low) == objective.value(high)
            require(not (tied and objective.value_decides(low)), f"{rises} at one value, which is said to decide")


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
        for violation in map(Violation.of, violations):
            known = set(violation.agents) <= set(range(problem.n)) and set(violation.items) <= set(range(problem.m))
            require(known, f"the violation {violation!r} has an index that is no agent's or item's")
    for constraint in problem.constraints:
        if constraint.judges_moves():
            _move_laws(problem, constraint, allocations)


def _move_laws(problem: Problem, constraint: Constraint, allocations: list[Allocation]) -> None:
    """`violation_size` agrees with `violations`, on moves of a few pairs and of many."""

    def sizes(held: set[tuple[int, int]], pairs: list[tuple[int, int]]) -> tuple[float, float]:
        bundles = [[item for holder, item in held if holder == agent] for agent in range(problem.n)]
        holders = [[agent for agent, own in held if own == item] for item in range(problem.m)]
        whole = sum(Violation.of(found).size for found in constraint.violations(problem, Allocation(bundles)))
        near = constraint.violation_size(problem, bundles, holders, pairs)
        require(whole or not near, f"violation_size() gives {near} for {Allocation(bundles)}, which has no violation")
        return whole, near

    held = [set(zip(*(side.tolist() for side in allocation.pairs), strict=True)) for allocation in allocations]
    for turn, (before, other) in enumerate(pairwise(held)):
        moved = sorted({item for _, item in before ^ other})[: 1 + turn % problem.m]
        pairs = sorted(pair for pair in before ^ other if pair[1] in moved)
        (whole, near), (whole_after, near_after) = sizes(before, pairs), sizes(before ^ set(pairs), pairs)
        require(
            math.isclose(whole_after - whole, near_after - near, abs_tol=1e-9),
            f"when the pairs {pairs} change in {allocations[turn]}, violation_size() goes from {near} to {near_after}, "
            f"but the sizes of the violations from {whole} to {whole_after}",
        )


def require(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)
