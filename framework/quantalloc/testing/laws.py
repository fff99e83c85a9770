"""The laws that algorithms, valuations and objectives must keep. A broken one raises AssertionError."""

import math
import random
from fractions import Fraction
from itertools import pairwise

import numpy as np

from quantalloc.model.algorithm import Guarantee, Outcome
from quantalloc.model.allocation import Allocation
from quantalloc.model.problem import Problem, check_declarations
from quantalloc.solver.verification import Verifier
from quantalloc.solver.verified import Verified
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


def require(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)
