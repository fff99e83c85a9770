"""Quantile valuations (Aziz, Narang and Suzuki, Definition 1).

Call an item good for an agent if it is worth at least some threshold, and bad otherwise. The counts `slack`,
`need` and `cap` say which bundles reach that threshold. They use whole numbers only, because a float product
such as 0.28 × 25 rounds to the wrong rank.
"""

from fractions import Fraction
from functools import partial

import numpy as np
from attrs import field, frozen

from quantalloc import IntArray, Problem, Valuation, parse_quantile
from quantalloc.engines.linear import Ladder, Model
from quantalloc.wording import listed
from quantalloc_plugins.valuations.quantile_rows import ladder


def slack(quantile: Fraction, size: int) -> int:
    """The most bad items in a bundle of this size that reaches the threshold.

    >>> slack(Fraction(7, 25), 25), slack(Fraction(0), 5)
    (6, 0)
    """
    return max(0, (quantile.numerator * int(size) - 1) // quantile.denominator)


def need(quantile: Fraction, size: int) -> int:
    """The fewest good items in a bundle of this size that reaches the threshold."""
    return int(size) - slack(quantile, size)


def cap(quantile: Fraction, good: int, most: int) -> int:
    """The most bad items that one or more good ones can carry, up to `most`.

    >>> [cap(Fraction(3, 5), good, 99) for good in (1, 2, 3)], cap(Fraction(1), 1, 99)
    ([1, 2, 4], 99)
    """
    if quantile == 1:
        return most
    top, bottom = quantile.numerator, quantile.denominator
    return min(most, max(0, (int(good) * top - 1) // (bottom - top)))


def quantiles(problem: Problem) -> tuple[Fraction, ...]:
    """Each agent's quantile, in a problem whose valuation is `Quantile`."""
    return problem.derived(_quantiles)


def _quantiles(problem: Problem) -> tuple[Fraction, ...]:
    assert isinstance(problem.valuation, Quantile)
    own = problem.instance.agent_attributes.get("quantile", {})
    return tuple(own.get(agent, problem.valuation.quantile) for agent in problem.agents)


def slacks(problem: Problem, sizes: IntArray) -> IntArray:
    """Each agent's slack at its own size. Its need is `sizes - slacks(problem, sizes)`."""
    return np.array(list(map(slack, quantiles(problem), sizes.tolist())), dtype=np.int64)


def is_quantile(problem: Problem) -> bool:
    """Whether the valuation is exactly this one. A subclass may value bundles in another way."""
    return type(problem.valuation) is Quantile


def _quantile(setting: object) -> Fraction:
    return parse_quantile(setting)


@frozen
class Quantile(Valuation):
    """A bundle of s items is worth its ⌈τs⌉-th lowest item: the worst at τ = 0, the best at τ = 1."""

    name = "quantile"
    agent_columns = ("quantile",)

    quantile: Fraction = field(
        default=Fraction(1, 2), converter=_quantile, metadata={"help": "τ, for agents without their own"}
    )

    def value(self, problem: Problem, agent: int, bundle: IntArray) -> float:
        if len(bundle) == 0:
            return 0.0
        worth = problem.values[agent][bundle]
        worth.sort()
        return float(worth[slack(quantiles(problem)[agent], len(bundle))])

    def deciding_item(self, problem: Problem, agent: int, bundle: IntArray) -> int | None:
        if len(bundle) == 0:
            return None
        ascending = np.argsort(problem.values[agent, bundle], kind="stable")
        return int(bundle[ascending[slack(quantiles(problem)[agent], len(bundle))]])

    def rows(self, problem: Problem, model: Model) -> Ladder:
        needs = {quantile: partial(need, quantile) for quantile in quantiles(problem)}
        return ladder(problem, model, [needs[quantile] for quantile in quantiles(problem)])

    def describe(self, problem: Problem) -> str:
        distinct = sorted(set(quantiles(problem)))
        noun = problem.instance.item_noun
        if len(distinct) > 1:
            return f"a bundle is judged at its holder's own quantile ({listed(map(str, distinct), joiner='or')})"
        word = {0: "worst", 1: "best", Fraction(1, 2): "median"}.get(distinct[0])
        if word is None:
            return f"a bundle is judged by the {noun} at quantile {distinct[0]}, counted from the worst"
        return f"a bundle is judged by its {word} {noun} (quantile {distinct[0]})"
