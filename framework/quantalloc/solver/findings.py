"""What a search has found and proven, in the user's names and signs."""

from collections.abc import Iterator
from typing import Any

from quantalloc.advice import Advice
from quantalloc.model.algorithm import Algorithm
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import plain
from quantalloc.model.interfaces import Constraint
from quantalloc.model.problem import Problem
from quantalloc.model.ranking import breach_count
from quantalloc.model.result import GoalStanding
from quantalloc.solver.changes import changes
from quantalloc.solver.verification import GoalProof, Verified, Verifier
from quantalloc.wording import number


def standing(problem: Problem, allocation: Allocation) -> dict[str, Any]:
    """The `goals` and `violations` of any allocation. Only a rule without a breach is proven."""
    values, name = problem.agent_values(allocation), problem.objective.spec()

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
    found, proofs = standing(problem, best.allocation), _proofs(verifier, best)
    goals = list(_with_proofs(problem, best, found["goals"], proofs))
    optimal, objective = all(goal["proven"] for goal in goals), goals[len(problem.soft)]
    values = problem.agent_values(best.allocation).tolist()
    worst_proven = None if problem.tiers else verifier.worst_proven
    return {
        "status": "optimal" if optimal else "feasible",
        "value": _shown(problem, best.value),
        "bound": None if problem.tiers else objective["bound"],
        "bound_by": proofs.get(len(problem.soft), GoalProof()).by,
        "guarantee": None if verifier.factor is None else plain(verifier.factor),
        "allocation": best.allocation.named(problem.agents, problem.items),
        "agent_values": {agent: _shown(problem, value) for agent, value in zip(problem.agents, values, strict=True)},
        "total": _shown(problem, problem.total(best.allocation)),
        "total_proven": _ties_with(problem, best.allocation, verifier.proven_total, -1),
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


def _proofs(verifier: Verifier, best: Verified) -> dict[int, GoalProof]:
    if verifier.problem.has_further_goals:
        return verifier.proofs
    return {0: GoalProof(verifier.bound, best if verifier.optimal else None, verifier.bound_by)}


def _with_proofs(
    problem: Problem, best: Verified, goals: list[GoalStanding], proofs: dict[int, GoalProof]
) -> Iterator[GoalStanding]:
    for place, goal in enumerate(goals):
        proof, is_rule = (
            proofs.get(place, GoalProof()),
            not len(problem.soft) <= place < len(goals) - len(problem.wishes),
        )
        if proof.optimum is not None and proof.optimum.goal_scores[: place + 1] == best.goal_scores[: place + 1]:
            yield {**goal, "bound": goal["value"], "proven": True}
        elif proof.bound is not None and not goal["proven"]:
            yield {**goal, "bound": plain(max(0, -proof.bound)) if is_rule else _shown(problem, proof.bound)}
        else:
            yield goal


def _ties_with(problem: Problem, best: Allocation, proven: Allocation | None, last_goal: int) -> bool:
    """Whether a proof about one allocation carries over to the best, since the two tie up to that goal."""
    if proven is None or proven == best:
        return proven is not None
    end = last_goal + 1 or None
    return (problem.has_further_goals or problem.near is not None) and problem.rank(best)[:end] == problem.rank(proven)[
        :end
    ]


def _nearness(verifier: Verifier, best: Allocation, optimal: bool) -> dict[str, Any]:
    problem = verifier.problem
    if problem.near is None:
        return {}
    is_nearest = (optimal and not problem.dropped(best)) or _ties_with(problem, best, verifier.proven_nearest, -2)
    return {"changes": changes(problem, problem.near, best), "changes_proven": is_nearest}
