"""An algorithm says what it promises, or why it declines, and then solves."""

from collections.abc import Iterator

import numpy as np

from quantalloc import Algorithm, Allocation, Decline, Guarantee, Problem, Search


class SnakeDraft(Algorithm):
    """Agents take their best remaining item in a random order that reverses each round."""

    name = "snake-draft"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        limits = problem.limits
        if problem.beyond_limits or limits.forced_table.any() or (~limits.allowed_table).any():
            return Decline("it cannot keep conflicts, forced pairs or further constraints")
        if (limits.copies_min > 1).any() or (limits.copies_max < 1).any():
            return Decline("it gives each item to one agent")
        if limits.load_min.max() > problem.m // problem.n or limits.load_max.min() < -(-problem.m // problem.n):
            return Decline("it deals the items evenly, which these loads do not allow")
        return Guarantee()

    def solve(self, problem: Problem, search: Search) -> Allocation:
        order = search.rng().permutation(problem.n)
        owners = np.full(problem.m, -1)
        wishes: dict[int, Iterator[int]] = {}
        leftovers = iter(range(problem.m))
        for agent in np.resize(np.concatenate([order, order[::-1]]), problem.m):
            if search.expired():
                wishes[agent] = leftovers  # Once time is up, the first free item will do.
            elif agent not in wishes:
                wishes[agent] = iter(np.argsort(-problem.values[agent]))
            owners[next(item for item in wishes[agent] if owners[item] < 0)] = agent
        return Allocation.from_owners(problem.n, owners)
