"""What a valuation or an objective can declare that it is. Algorithms ask for these forms, never for a class.

A declaration is a promise about `value` or `score`. The core holds every answer against the plugin's own method.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Self, TypeAlias

import numpy as np
from attrs import converters, field, frozen
from numpy.typing import ArrayLike

from quantalloc.model.arrays import FloatArray, IntArray, decimal_scale, exact_sum, read_only

Slack: TypeAlias = Callable[[int], int]


@frozen(eq=False)
class OrderStatistic:
    """A bundle is worth one of its items: the lowest that is left when its `slack` worst are set aside.

    `slack` takes a bundle's size, from 1 up, and is one function or a list with one for each agent. It starts at 0,
    and grows by 0 or 1 with each further item. An empty bundle is worth 0.

    >>> second_worst = OrderStatistic(lambda size: min(1, size - 1))
    >>> second_worst.slacks(np.array([0, 1, 5])).tolist()
    [0, 0, 1]
    """

    slack: Slack | Sequence[Slack]
    quantiles: tuple[Fraction, ...] | None = field(default=None, kw_only=True)
    """Each agent's quantile, if `at_quantiles` made it. The paper's algorithms need them."""

    @classmethod
    def at_quantiles(cls, quantiles: Sequence[Fraction]) -> Self:
        """Each agent values a bundle of s items at its ⌈τs⌉-th lowest, for its own quantile τ."""
        # A fraction is slow to hash, and its two integers are not.
        ratios = [quantile.as_integer_ratio() for quantile in quantiles]
        shared = {ratio: partial(cls.quantile_slack, Fraction(*ratio)) for ratio in set(ratios)}
        return cls([shared[ratio] for ratio in ratios], quantiles=tuple(quantiles))

    @staticmethod
    def quantile_slack(quantile: Fraction, size: int) -> int:
        """⌈τs⌉ − 1, in whole numbers, because a float product such as 0.28 × 25 rounds to the wrong rank.

        >>> OrderStatistic.quantile_slack(Fraction(7, 25), 25), OrderStatistic.quantile_slack(Fraction(0), 5)
        (6, 0)
        """
        return max(0, (quantile.numerator * int(size) - 1) // quantile.denominator)

    def slack_of(self, agent: int) -> Slack:
        """One agent's function. Agents who judge alike usually share it, so it can serve as a key."""
        return self.slack if callable(self.slack) else self.slack[agent]

    def slack_at(self, agent: int, size: int) -> int:
        return self.slack_of(agent)(size) if size > 0 else 0

    def slacks(self, sizes: IntArray) -> IntArray:
        """Each agent's slack at its own size. The items that it then needs are `sizes - slacks(sizes)`."""
        own = [self.slack] * len(sizes) if callable(self.slack) else self.slack
        asked = list(zip(own, sizes.tolist(), strict=True))
        answers = {(slack, size): slack(size) if size > 0 else 0 for slack, size in set(asked)}
        return np.array(list(map(answers.__getitem__, asked)), dtype=np.int64)

    def _values(self, worth: FloatArray, holders: IntArray, loads: IntArray) -> FloatArray:
        ascending = np.append(worth[np.lexsort((worth, holders))], 0.0)
        return ascending[np.where(loads > 0, np.cumsum(loads) - loads + self.slacks(loads), -1)]

    def _fault(self, n: int, m: int) -> str | None:
        if not callable(self.slack) and len(self.slack) != n:
            return f"it gives {len(self.slack)} functions for {n} agents"
        for slack in () if self.quantiles else {self.slack_of(agent) for agent in range(n)}:
            before = 0
            for size in range(1, m + 1):
                if not isinstance(now := slack(size), int | np.integer) or not 0 <= now - before <= (size > 1):
                    return f"its slack at size {size} is {now}, but must start at 0 and grow by 0 or 1 with each item"
                before = now
        return None


@frozen
class ItemSum:
    """A bundle is worth the sum of its items."""

    def _values(self, worth: FloatArray, holders: IntArray, loads: IntArray) -> FloatArray:
        scale = decimal_scale(worth)
        if scale is not None and np.abs(worth).sum() * scale < 1e15:
            return np.bincount(holders, np.rint(worth * scale), len(loads)) / scale
        return np.array([exact_sum(part) for part in np.split(worth, np.cumsum(loads)[:-1])])

    def _fault(self, n: int, m: int) -> str | None:
        return None


@frozen
class Minimum:
    """The score is the lowest of the agents' values."""

    def _value(self, values: FloatArray) -> float:
        return float(values.min())


@frozen
class LeximinOrder:
    """The score is the agents' values in ascending order, compared from the left."""

    def _value(self, values: FloatArray) -> float:
        return float(values.min())


def _weights(weights: ArrayLike) -> FloatArray:
    return read_only(weights, np.float64)


@frozen(eq=False)
class WeightedSum:
    """The score is the sum of the agents' values, each times its weight of 0 or more. By default all weights are 1."""

    weights: FloatArray | None = field(default=None, converter=converters.optional(_weights))

    def _value(self, values: FloatArray) -> float:
        return exact_sum(values if self.weights is None else values * self.weights)

    def _fault(self, n: int) -> str | None:
        weights = self.weights
        if weights is None or (weights.shape == (n,) and np.isfinite(weights).all() and weights.min() >= 0):
            return None
        return f"it needs a finite weight of 0 or more for each of the {n} agents"


@frozen
class Product:
    """The score is the number of values above 0, then their product. The value is the geometric mean of all."""

    def _value(self, values: FloatArray) -> float:
        return float(np.exp(np.log(values).mean())) if values.min() > 0 else 0.0


ValuationForm: TypeAlias = OrderStatistic | ItemSum
ObjectiveForm: TypeAlias = Minimum | LeximinOrder | WeightedSum | Product
