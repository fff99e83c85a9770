"""A constraint needs `violations`. With `rows` too, `mip` can prove optima under it."""

from collections.abc import Iterator

import numpy as np
from attrs import field, frozen, validators

from quantalloc import Allocation, BoolArray, Constraint, InputError, Problem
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
    item_columns = ("category",)

    limit: int = field(default=1, validator=validators.ge(0), metadata={"help": "the most items of one category"})

    def check(self, problem: Problem) -> None:
        if "category" not in problem.instance.item_attributes:
            raise InputError("categories needs --items FILE with the columns item and category")

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[str]:
        agents, items = allocation.pairs
        for kind, members in problem.derived(_members).items():
            held = np.bincount(agents[members[items]])
            for agent in np.flatnonzero(held > self.limit):
                yield f"{problem.agents[agent]} has {held[agent]} of category {kind}, over the limit of {self.limit}"

    def rows(self, problem: Problem, model: Model) -> None:
        for members in problem.derived(_members).values():
            model.require(model.per_agent(members) <= self.limit)
