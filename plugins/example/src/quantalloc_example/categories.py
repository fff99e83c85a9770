"""A constraint needs `violations`. `violation_size` speeds up local search, and `rows` lets `mip` prove optima."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from attrs import field, frozen, validators

from quantalloc import Advice, Allocation, BoolArray, Constraint, InputError, Problem, Violation
from quantalloc.engines.linear import Model


def _members(problem: Problem) -> dict[str, BoolArray]:
    """Each category's items. An item without a category is in none."""
    category = problem.instance.item_attributes["category"]
    kinds = dict.fromkeys(category.values())
    return {kind: np.array([category.get(item) == kind for item in problem.items]) for kind in kinds}


@frozen
class Categories(Constraint):
    """No agent gets more than `limit` items of one category, as the `category` column of --items gives them."""

    name = "categories"
    ignores_positions = True
    item_columns = ("category",)

    limit: int = field(default=1, validator=validators.ge(0), metadata={"help": "the most items of one category"})

    def check(self, problem: Problem) -> None:
        if "category" not in problem.instance.item_attributes:
            raise InputError("categories needs " + Advice("items", "FILE") + " with the columns item and category")

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        agents, items = allocation.pairs
        for kind, members in problem.derived(_members).items():
            held = np.bincount(agents[members[items]])
            for agent in np.flatnonzero(held > self.limit):
                yield Violation(
                    f"{problem.agents[agent]} has {held[agent]} of category {kind}, over the limit of {self.limit}",
                    agents=[agent],
                    items=items[(agents == agent) & members[items]],
                    size=held[agent] - self.limit,
                )

    def violation_size(
        self,
        problem: Problem,
        bundles: Sequence[Collection[int]],
        holders: Sequence[Collection[int]],
        pairs: Sequence[tuple[int, int]],
    ) -> float:
        category, names = problem.instance.item_attributes["category"], problem.items
        affected = {(agent, category[names[item]]) for agent, item in pairs if names[item] in category}
        counts = (sum(category.get(names[item]) == kind for item in bundles[agent]) for agent, kind in affected)
        return sum(max(0, count - self.limit) for count in counts)

    def rows(self, problem: Problem, model: Model) -> None:
        for members in problem.derived(_members).values():
            model.require(model.per_agent(members) <= self.limit)
