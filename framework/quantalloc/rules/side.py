"""The items or the agents of an instance. A rule reads the same for either, so its code speaks of neither."""

from collections.abc import Collection, Mapping
from typing import Any

from attrs import frozen

from quantalloc.model.arrays import IntArray
from quantalloc.model.instance import Instance
from quantalloc.model.limits import Limits
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.model import Model
from quantalloc.wording import listed


@frozen
class Side:
    """The items or the agents, as the members of a clause."""

    instance: Instance
    of_items: bool

    @property
    def other(self) -> "Side":
        return Side(self.instance, not self.of_items)

    @property
    def names(self) -> tuple[str, ...]:
        return self.instance.items if self.of_items else self.instance.agents

    @property
    def index(self) -> Mapping[str, int]:
        return self.instance.item_index if self.of_items else self.instance.agent_index

    @property
    def noun(self) -> str:
        return self.instance.item_noun if self.of_items else self.instance.agent_noun

    @property
    def attributes(self) -> Mapping[str, Mapping[str, Any]]:
        """{column: {name: setting}}."""
        return self.instance.item_attributes if self.of_items else self.instance.agent_attributes

    def listed(self, members: Collection[int], joiner: str = "and") -> str:
        return listed((self.names[member] for member in members), joiner=joiner)

    def partner_counts(self, limits: Limits) -> tuple[IntArray, IntArray]:
        """The fewest and the most partners that each may have."""
        return (limits.copies_min, limits.copies_max) if self.of_items else (limits.load_min, limits.load_max)

    def held(self, model: Model, members: Collection[int]) -> Linear:
        """For each partner, how many of these members it has."""
        return model._held_of(self.of_items, members)
