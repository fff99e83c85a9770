"""Random tables of any size."""

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, le

from quantalloc import FloatArray, Generator, Instance, check_size

_DECIMALS = 4

# The model behind `bids`. An item's popularity has a gamma distribution of this shape.
_POPULARITY_SHAPE = 3
_OWN_TOPIC_WEIGHT = 10
_YES_CHANCE_IN_OWN_TOPIC = 0.7
_YES_CHANCE_ELSEWHERE = 0.2
_MOST_TOPICS = 10**9


def _rounded(values: FloatArray) -> FloatArray:
    return np.round(values, _DECIMALS, out=values)


@frozen
class Table(Generator):
    """What the random tables share: their size and their names."""

    agents: int = field(default=10, validator=ge(1), metadata={"help": "how many agents"})
    items: int = field(default=40, validator=ge(1), metadata={"help": "how many items"})

    def __attrs_post_init__(self) -> None:
        check_size(self.agents, self.items, f"generator {self.name}")

    def _named(self, values: FloatArray) -> Instance:
        agents = (f"a{number}" for number in range(1, self.agents + 1))
        return Instance(agents=agents, items=(f"g{number}" for number in range(1, self.items + 1)), values=values)


@frozen
class Uniform(Table):
    """Each value is uniform on [0, 1], to four decimals."""

    name = "uniform"

    def generate(self, rng: "np.random.Generator") -> Instance:
        return self._named(_rounded(rng.random((self.agents, self.items))))


@frozen
class Correlated(Table):
    """Each value is the mean of its item's quality and its pair's noise, both uniform on [0, 1], to four decimals."""

    name = "correlated"

    def generate(self, rng: "np.random.Generator") -> Instance:
        quality = rng.random(self.items)
        values = rng.random((self.agents, self.items))
        values += quality
        values /= 2
        return self._named(_rounded(values))


@frozen
class Binary(Table):
    """Each value is 1 or 0."""

    name = "binary"

    density: float = field(default=0.5, validator=[ge(0), le(1)], metadata={"help": "the chance of a 1"})

    def generate(self, rng: "np.random.Generator") -> Instance:
        values = rng.random((self.agents, self.items))
        return self._named(np.less(values, self.density, out=values))


@frozen
class Identical(Table):
    """All agents share one row of values, uniform on [0, 1], to four decimals."""

    name = "identical"

    def generate(self, rng: "np.random.Generator") -> Instance:
        return self._named(np.tile(_rounded(rng.random(self.items)), (self.agents, 1)))


@frozen
class Bids(Table):
    """Sparse bids in topic clusters: 2 is yes, 1 is maybe and 0 is no bid.

    Each agent and item has one topic. An agent is ten times as likely to bid within its own, mostly yes there and
    mostly maybe elsewhere, and some items draw more bids than others.
    """

    name = "bids"

    topics: int = field(default=5, validator=[ge(1), le(_MOST_TOPICS)], metadata={"help": "how many clusters"})
    density: float = field(
        default=0.1, validator=[ge(0), le(1)], metadata={"help": "the share of the items that each agent bids on"}
    )

    def generate(self, rng: "np.random.Generator") -> Instance:
        topic_of = rng.integers(self.topics, size=self.items)
        popularity = rng.gamma(_POPULARITY_SHAPE, size=self.items)
        count = max(round(self.density * self.items), int(self.density > 0))
        values = np.zeros((self.agents, self.items))
        for row, topic in zip(values, rng.choice(topic_of, self.agents), strict=True):
            own = topic_of == topic
            weights = popularity * np.where(own, _OWN_TOPIC_WEIGHT, 1)
            chosen = rng.choice(self.items, count, replace=False, p=weights / weights.sum())
            yes_chance = np.where(own[chosen], _YES_CHANCE_IN_OWN_TOPIC, _YES_CHANCE_ELSEWHERE)
            row[chosen] = 1 + (rng.random(count) < yes_chance)
        return self._named(values)
