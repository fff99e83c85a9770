"""What the reductions share: a planted system of sets, and a table that is made of blocks of items."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge
from numpy.typing import NDArray

from quantalloc import BoolArray, Generator, Instance, check_size
from quantalloc_plugins.generators.planting import planted_sets


def instance_of_blocks(agent_prefix: str, blocks: Mapping[str, NDArray[Any]], **options: Any) -> Instance:
    """Blocks of columns side by side, with their items named after them."""
    values = np.hstack(list(blocks.values()), dtype=np.float64)
    return Instance(
        agents=[f"{agent_prefix}{number + 1}" for number in range(len(values))],
        items=[f"{prefix}{number + 1}" for prefix, block in blocks.items() for number in range(block.shape[1])],
        values=values,
        options=options,
    )


@frozen
class SetReduction(Generator):
    """A reduction from a question about sets, in which each set becomes an agent and each element an item."""

    agents: int = field(default=12, validator=ge(3), metadata={"help": "how many sets, each an agent"})
    planted: int | None = field(
        default=None, metadata={"help": "how many sets an exact cover has; by default a third of them"}
    )
    answer: bool = field(default=True, metadata={"help": "whether there is an exact cover"})

    def __attrs_post_init__(self) -> None:
        if not 2 <= self._cover < self.agents:
            raise ValueError(f"planted must be from 2 to {self.agents - 1}, one fewer than agents, not {self._cover}")

    @property
    def _cover(self) -> int:
        return max(2, self.agents // 3) if self.planted is None else self.planted

    def _members(self, rng: "np.random.Generator", others: int = 0, size: int = 3) -> BoolArray:
        """The sets, if the table has room for their elements and so many other items."""
        check_size(self.agents, size * self._cover + others, f"generator {self.name}")
        return planted_sets(self.agents, size, self._cover, self.answer, rng)
