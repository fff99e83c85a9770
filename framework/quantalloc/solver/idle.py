"""Agents who are given a load of 0: what the user is told, and what an algorithm offers without them."""

import numpy as np

from quantalloc.model.algorithm import Algorithm, Decline, Guarantee
from quantalloc.model.problem import Problem
from quantalloc.model.views.positions import given_no_load
from quantalloc.wording import named


def guarantee_without_idle(algorithm: Algorithm, problem: Problem) -> Guarantee | Decline:
    """The algorithm's answer for the problem that `Search.run` would give it."""
    view = problem._without_idle_agents
    if view is not None and isinstance(guarantee := algorithm.guarantee(view.problem), Guarantee):
        return guarantee
    return algorithm.guarantee(problem)


def idle_notes(problem: Problem) -> list[str]:
    """A note on who is left out of the objective, or on why they could not be."""
    idle = np.flatnonzero(given_no_load(problem))
    # If all are idle nothing is assigned, which has its own note. In a declared sum, they already add nothing.
    stay = len(problem.counted) == problem.n
    if len(idle) in (0, problem.n) or (stay and problem.objective_form is not None):
        return []
    who = named(problem.instance.agent_noun, problem.names(idle))
    has, is_ = ("has", "is") if len(idle) == 1 else ("have", "are")
    if stay:
        cause = f"the objective {problem.objective.name} tells them apart by position"
        return [f"{who} {has} a load of 0, but {is_} still counted with the others, since {cause}"]
    return [f"{who} {has} a load of 0, and so {is_} left out of the objective"]
