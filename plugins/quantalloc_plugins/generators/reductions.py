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

import numpy as np
from attrs import field, frozen
from attrs.validators import ge

from quantalloc import Generator, Instance, check_size
from quantalloc_plugins.generators.planting import planted_graph
from quantalloc_plugins.generators.set_reduction import SetReduction, instance_of_blocks

_DECOY_EDGES_PER_VERTEX = 2


@frozen
class DimensionalMatching(SetReduction):
    """Balanced utilitarian welfare or cost that encodes k-dimensional matching (Theorems 1 and 10).

    A pessimist has the value 1, or the cost 0, only if it gets exactly the k items of its own set.
    """

    name = "dimensional-matching"

    dimensions: int = field(default=3, validator=ge(3), metadata={"help": "k, the size of each set and bundle"})
    costs: bool = field(default=False, metadata={"help": "chores in place of goods"})

    def generate(self, rng: "np.random.Generator") -> Instance:
        dummies = self.dimensions * (self.agents - self._cover)
        members = self._members(rng, dummies, self.dimensions)
        blocks = {"element": members ^ self.costs, "dummy": np.full((self.agents, dummies), self.costs)}
        chores = {"chores": True} if self.costs else {}
        return instance_of_blocks("set", blocks, quantile="0", objective="utilitarian", constraint="balanced", **chores)

    def optimum(self) -> int:
        with_own_set = self._cover - (not self.answer)
        return self.agents - with_own_set if self.costs else with_own_set


@frozen
class ExactCover(SetReduction):
    """Unconstrained utilitarian welfare that encodes exact cover by 3-sets (Theorem 4).

    The pessimists that cover the elements get 1, and there is a prize worth 2 for each of the others.
    """

    name = "exact-cover"

    def generate(self, rng: "np.random.Generator") -> Instance:
        prizes = self.agents - self._cover
        blocks = {"element": self._members(rng, prizes), "prize": np.full((self.agents, prizes), 2.0)}
        return instance_of_blocks("set", blocks, quantile="0", objective="utilitarian", constraint="unconstrained")

    def optimum(self) -> int:
        return 2 * self.agents - self._cover - (not self.answer)


@frozen
class SetCover(SetReduction):
    """Unconstrained utilitarian cost that encodes set cover (Theorem 11).

    A pessimist pays 1 for any of its own set's chores, and more than a whole cover costs for any other.
    """

    name = "set-cover"

    def generate(self, rng: "np.random.Generator") -> Instance:
        blocks = {"element": np.where(self._members(rng), 1.0, self.agents + 1.0)}
        return instance_of_blocks(
            "set", blocks, quantile="0", objective="utilitarian", constraint="unconstrained", chores=True
        )

    def optimum(self) -> int:
        return self._cover + (not self.answer)


@frozen
class VertexCover(Generator):
    """Unconstrained egalitarian cost at the median that encodes vertex cover (Theorem 13).

    An edge is a chore that costs 0 to its two ends. A vertex that holds p edges can take p − 1 dummy chores at no
    cost, so the dummies all fit only if few vertices hold edges.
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
        decoys = _DECOY_EDGES_PER_VERTEX * self.agents
        most_edges = decoys + self.agents * (self._cover // (self.agents - self._cover) + 1) // 2
        check_size(self.agents, 2 * most_edges, f"generator {self.name}")
        edges = planted_graph(self.agents, self._cover, decoys, rng)
        elsewhere = np.ones((self.agents, len(edges)), np.bool_)
        elsewhere[edges.T, np.arange(len(edges))] = False
        dummies = len(edges) - self._cover + (not self.answer)
        blocks = {"edge": elsewhere, "dummy": np.ones((self.agents, dummies), np.bool_)}
        return instance_of_blocks(
            "vertex", blocks, quantile="1/2", objective="egalitarian", constraint="unconstrained", chores=True
        )

    def optimum(self) -> int:
        return int(not self.answer)
