"""The paper's hardness reductions, as hard instances whose optimum is known at any size.

Each instance carries the options that state its problem. `answer` says whether the question that it encodes, such
as "is there an exact cover?", has the answer yes.

>>> import quantalloc
>>> instance = quantalloc.generate("exact-cover:agents=3,planted=2,answer=no")
>>> instance.notes[0]
'by construction the optimum is 3 under --quantile 0 --objective utilitarian --constraint unconstrained'
>>> quantalloc.solve(instance).value
3
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, in_
from numpy.typing import NDArray

from quantalloc import BoolArray, Generator, Instance, check_size
from quantalloc_plugins.generators.planting import planted_graph, planted_sets


def _instance(agent_prefix: str, blocks: Mapping[str, NDArray[Any]], **options: Any) -> Instance:
    """Blocks of columns side by side, with their items named after them."""
    values = np.hstack(list(blocks.values()), dtype=np.float64)
    return Instance(
        agents=[f"{agent_prefix}{number + 1}" for number in range(len(values))],
        items=[f"{prefix}{number + 1}" for prefix, block in blocks.items() for number in range(block.shape[1])],
        values=values,
        options=options,
    )


@frozen
class _FromSets(Generator):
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


@frozen
class DimensionalMatching(_FromSets):
    """Balanced utilitarian welfare or cost that encodes k-dimensional matching (Theorems 1 and 10).

    A pessimist is content only with exactly the k items of its own set.
    """

    name = "dimensional-matching"

    dimensions: int = field(default=3, validator=ge(3), metadata={"help": "k, the size of each set and bundle"})
    costs: bool = field(default=False, metadata={"help": "chores in place of goods"})

    def generate(self, rng: "np.random.Generator") -> Instance:
        dummies = self.dimensions * (self.agents - self._cover)
        members = self._members(rng, dummies, self.dimensions)
        blocks = {"element": members ^ self.costs, "dummy": np.full((self.agents, dummies), self.costs)}
        chores = {"chores": True} if self.costs else {}
        return _instance("set", blocks, quantile="0", objective="utilitarian", constraint="balanced", **chores)

    def optimum(self) -> int:
        content = self._cover - (not self.answer)
        return self.agents - content if self.costs else content


@frozen
class ExactCover(_FromSets):
    """Unconstrained utilitarian welfare that encodes exact cover by 3-sets (Theorem 4).

    The pessimists that cover the elements get 1, and there is a prize worth 2 for each of the others.
    """

    name = "exact-cover"

    def generate(self, rng: "np.random.Generator") -> Instance:
        prizes = self.agents - self._cover
        blocks = {"element": self._members(rng, prizes), "prize": np.full((self.agents, prizes), 2.0)}
        return _instance("set", blocks, quantile="0", objective="utilitarian", constraint="unconstrained")

    def optimum(self) -> int:
        return 2 * self.agents - self._cover - (not self.answer)


# The top of the lemma's range of quantiles; an agent's own items; their cap; what its whole set adds to that.
_LEMMAS = {4: ("1/4", 1, 0, 1), 5: ("2/5", 2, 1, 2), 6: ("4/7", 1, 1, 4)}


@frozen
class ExactCoverEgalitarian(_FromSets):
    """Unconstrained egalitarian welfare that encodes exact cover by 3-sets (Lemmas 4 to 6).

    Worthless items can all be offset only if the elements go out in whole sets.
    """

    name = "exact-cover-egalitarian"

    lemma: int = field(
        default=4,
        validator=in_(tuple(_LEMMAS)),
        metadata={"help": "4, 5 or 6, for a quantile in (1/5, 1/4], (3/8, 2/5] or (5/9, 4/7]"},
    )

    def generate(self, rng: "np.random.Generator") -> Instance:
        quantile, own, cap, bonus = _LEMMAS[self.lemma]
        dummies = cap * self.agents + bonus * self._cover
        blocks = {
            "element": self._members(rng, own * self.agents + dummies),
            "own": np.repeat(np.eye(self.agents, dtype=np.bool_), own, axis=1),
            "dummy": np.zeros((self.agents, dummies), np.bool_),
        }
        return _instance("set", blocks, quantile=quantile, objective="egalitarian", constraint="unconstrained")

    def optimum(self) -> int:
        return int(self.answer)


@frozen
class SetCover(_FromSets):
    """Unconstrained utilitarian cost that encodes set cover (Theorem 11).

    A pessimist pays 1 for any of its own set's chores, and more than a whole cover costs for any other.
    """

    name = "set-cover"

    def generate(self, rng: "np.random.Generator") -> Instance:
        blocks = {"element": np.where(self._members(rng), 1.0, self.agents + 1.0)}
        return _instance("set", blocks, quantile="0", objective="utilitarian", constraint="unconstrained", chores=True)

    def optimum(self) -> int:
        return self._cover + (not self.answer)


@frozen
class VertexCover(Generator):
    """Unconstrained egalitarian cost at the median that encodes vertex cover (Theorem 13).

    An edge costs nothing at its ends. Each vertex that is used offsets one dummy fewer than its edges.
    """

    name = "vertex-cover"

    agents: int = field(default=12, validator=ge(2), metadata={"help": "how many vertices, each an agent"})
    planted: int | None = field(
        default=None, metadata={"help": "how many vertices the smallest cover has; by default two thirds of them"}
    )
    answer: bool = field(default=True, metadata={"help": "whether a cover that large is allowed, or one fewer"})

    def __attrs_post_init__(self) -> None:
        if not 1 <= self._cover < self.agents:
            raise ValueError(f"planted must be from 1 to {self.agents - 1}, one fewer than agents, not {self._cover}")

    @property
    def _cover(self) -> int:
        return 2 * self.agents // 3 if self.planted is None else self.planted

    def generate(self, rng: "np.random.Generator") -> Instance:
        decoys = 2 * self.agents
        most_edges = decoys + self.agents * (self._cover // (self.agents - self._cover) + 1) // 2
        check_size(self.agents, 2 * most_edges, f"generator {self.name}")
        edges = planted_graph(self.agents, self._cover, decoys, rng)
        elsewhere = np.ones((self.agents, len(edges)), np.bool_)
        elsewhere[edges.T, np.arange(len(edges))] = False
        dummies = len(edges) - self._cover + (not self.answer)
        blocks = {"edge": elsewhere, "dummy": np.ones((self.agents, dummies), np.bool_)}
        return _instance(
            "vertex", blocks, quantile="1/2", objective="egalitarian", constraint="unconstrained", chores=True
        )

    def optimum(self) -> int:
        return int(not self.answer)
