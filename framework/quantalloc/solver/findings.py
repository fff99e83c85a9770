"""What a search has found and proven, in the user's names and signs."""

import math
from typing import Any

from quantalloc.advice import Advice
from quantalloc.model.algorithm import Algorithm
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray, plain
from quantalloc.model.interfaces import Constraint
from quantalloc.model.problem import Problem
from quantalloc.model.ranking import breach_count
from quantalloc.model.result import GoalStanding
from quantalloc.solver.changes import changes
from quantalloc.solver.goal_proofs import GoalProof
from quantalloc.solver.verification import BOUND_TOLERANCE, Verifier
from quantalloc.wording import number

_UP_TO_THE_CHANGES, _UP_TO_THE_TOTAL = slice(-1), slice(None)


def standing(problem: Problem, allocation: Allocation, values: FloatArray | None = None) -> dict[str, Any]:
    """The `goals` and `violations` of any allocation. Only a rule without a breach is proven."""
    values, name = problem.agent_values(allocation) if values is None else values, problem.objective.spec()

    def of_rule(rule: Constraint) -> GoalStanding:
        count = plain(breach_count(problem, rule, allocation))
        return GoalStanding(name=rule.spec(), value=count, bound=0, proven=not count)

    tiers = {f"{name}, tier {place}": tier for place, tier in enumerate(problem.ranked_tiers, 1)}
    objectives = [
        GoalStanding(
            name=title, value=_shown(problem, problem.objective.value(values[agents])), bound=None, proven=False
        )
        for title, agents in (tiers or {name: problem.counted}).items()
    ]
    return {
        "goals": [*map(of_rule, problem.soft), *objectives, *map(of_rule, problem.wishes)],
        "violations": tuple(
            breach for rule in (*problem.soft, *problem.wishes) for breach in problem.breaches(rule, allocation)
        ),
    }


def findings(verifier: Verifier, interrupted: bool, algorithm: Algorithm, time_limit: float) -> dict[str, Any]:
    """The fields of a `Result` that come from the search."""
    problem, best = verifier.problem, verifier.best
    if verifier.infeasible:
        return {"status": "infeasible", "reason": verifier.reason}
    if best is None:
        gave_up = f"{algorithm.name} found no allocation within {number(time_limit)} s; raise " + Advice("time_limit")
        reason = "interrupted before any allocation was found" if interrupted else verifier.reason or gave_up
        bound = None if verifier.bound is None else _shown(problem, verifier.bound)
        return {"status": "unknown", "reason": reason, "bound": bound, "bound_by": verifier.bound_by}
    values = best.agent_values if len(problem.counted) == problem.n else problem.agent_values(best.allocation)
    found = standing(problem, best.allocation, values)
    goals = [_with_proof(problem, place, goal, verifier.proof(place)) for place, goal in enumerate(found["goals"])]
    optimal, objective = all(goal["proven"] for goal in goals), goals[len(problem.soft)]
    worst_proven = None if problem.tiers else verifier.worst_proven
    return {
        "status": "optimal" if optimal else "feasible",
        "value": _shown(problem, best.value),
        "bound": None if problem.tiers else objective["bound"],
        "bound_by": verifier.proof(len(problem.soft)).by,
        "guarantee": None if verifier.factor is None or problem.has_further_goals else plain(verifier.factor),
        "allocation": best.allocation.named(problem.agents, problem.items),
        "agent_values": {
            agent: _shown(problem, value) for agent, value in zip(problem.agents, values.tolist(), strict=True)
        },
        "total": _shown(problem, problem.total(best.allocation)),
        "total_proven": _ties_with(problem, best.allocation, verifier.proven_total, _UP_TO_THE_TOTAL),
        "goals": goals,
        "violations": found["violations"],
        "worst_proven": len(best.agent_values) if worst_proven is not None and objective["proven"] else worst_proven,
        "bottleneck": verifier.bottleneck,
        "found_by": best.found_by,
        "indexed": best.allocation,
        **_nearness(verifier, best.allocation, optimal),
    }


def _shown(problem: Problem, value: float) -> float:
    return plain(problem.reported(value))


def _with_proof(problem: Problem, place: int, goal: GoalStanding, proof: GoalProof) -> GoalStanding:
    if proof.optimal or goal["proven"]:
        return {**goal, "bound": goal["value"], "proven": True}
    if proof.bound is None or goal["value"] is None:
        return goal
    is_rule = not 0 <= place - len(problem.soft) < max(1, len(problem.ranked_tiers))
    reached = -goal["value"] if is_rule else problem.reported(goal["value"])
    if proof.bound < reached and not math.isclose(proof.bound, reached, rel_tol=BOUND_TOLERANCE):
        # The allocation itself refutes the bound.
        return goal
    bound = max(proof.bound, reached)
    return {**goal, "bound": plain(max(0, -bound)) if is_rule else _shown(problem, bound)}


def _ties_with(problem: Problem, best: Allocation, proven: Allocation | None, up_to: slice) -> bool:
    """Whether a proof about one allocation carries over to the best, since the two tie on this part of their rank."""
    if proven is None or proven == best:
        return proven is not None
    # Otherwise a proven total is the best that leaves no one worse off, which says nothing of other allocations.
    goes_by_rank = problem.has_further_goals or problem.near is not None
    return goes_by_rank and problem.rank(best)[up_to] == problem.rank(proven)[up_to]


def _nearness(verifier: Verifier, best: Allocation, optimal: bool) -> dict[str, Any]:
    problem = verifier.problem
    if problem.near is None:
        return {}
    keeps_all = optimal and not problem.dropped(best)
    is_nearest = keeps_all or _ties_with(problem, best, verifier.proven_nearest, _UP_TO_THE_CHANGES)
    return {"changes": changes(problem, problem.near, best), "changes_proven": is_nearest}
