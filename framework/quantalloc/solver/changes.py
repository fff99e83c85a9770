"""What differs between two allocations: as data for a result, and in words."""

from collections import defaultdict

import numpy as np

from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray
from quantalloc.model.declarations import ItemSum
from quantalloc.model.problem import Problem
from quantalloc.model.result import Changes
from quantalloc.wording import counted, listed

_MOST_NAMED = 3


def changes(problem: Problem, old: Allocation, new: Allocation) -> Changes:
    """The pairs that are added and removed, by name."""

    def pairs(allocation: Allocation) -> list[list[str]]:
        agents, items = (side.tolist() for side in allocation.pairs)
        return [[problem.agents[agent], problem.items[item]] for agent, item in zip(agents, items, strict=True)]

    return {"added": pairs(new.without(old)), "removed": pairs(old.without(new))}


def comparable_values(problem: Problem, allocation: Allocation) -> FloatArray:
    """The agents' values, in which two that `Problem.rank` takes for a tie are equal, even if they add up thirds."""
    values, unit = problem.agent_values(allocation), problem.unit
    return np.rint(values / unit) * unit if unit and isinstance(problem.valuation_form, ItemSum) else values


def limits_changes(problem: Problem) -> bool:
    """Whether a constraint limits the changes from the earlier allocation."""
    return any(constraint.most_dropped(problem) is not None for constraint in problem.constraints)


def moves(problem: Problem, changed: Changes, first: tuple[str, str] | None = None) -> list[str]:
    """A phrase for each item whose holders change, or where agents have one item each, for each agent.

    The phrase for the pair `first` comes first.
    """
    limits = problem.limits
    agents_move = bool((limits.load_max <= 1).all())
    side = 0 if agents_move else 1
    places: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for direction, pairs in enumerate((changed["removed"], changed["added"])):
        for pair in pairs:
            places[pair[side]][direction].append(pair[1 - side])
    index = problem.instance.agent_index if agents_move else problem.instance.item_index
    phrases = []
    for mover in sorted(places, key=lambda name: (first is None or name != first[side], index[name])):
        who = called(problem, mover, agents_move)
        old, new = (listed(called(problem, name, not agents_move) for name in names) for names in places[mover])
        if old and new:
            phrases.append(f"{who} moves from {old} to {new}")
        else:
            phrases.append(f"{who} goes to {new}" if new else f"{who} leaves {old}")
    return phrases


def called(problem: Problem, name: str, is_agent: bool) -> str:
    """A name for a sentence. A bare number gets its noun, as in "paper 12"."""
    noun = problem.instance.agent_noun if is_agent else problem.instance.item_noun
    return f"{noun} {name}" if name.isdecimal() else name


def tier_called(problem: Problem, tier: int) -> str:
    """The agents of a tier, counting from 0: by name if they are few."""
    agents = problem.ranked_tiers[tier].tolist()
    if len(agents) > _MOST_NAMED:
        return counted(len(agents), problem.instance.agent_noun)
    return listed(called(problem, problem.agents[agent], True) for agent in agents)
