"""Questions about what a problem's valuation and objective declare. No shipped plugin asks for their classes.

Call an item good for an agent if it is worth at least some level, and bad otherwise. Under an order statistic,
the counts `slack`, `need` and `cap` say which bundles reach that level.
"""

from enum import Enum
from fractions import Fraction

from quantalloc import IntArray, ItemSum, LeximinOrder, Minimum, OrderStatistic, Problem, Product, WeightedSum

slack = OrderStatistic.quantile_slack
"""The most bad items in a bundle of a given size that reaches the level, at a given quantile."""


class Welfare(Enum):
    """The kinds of objective that algorithms tell apart."""

    EGALITARIAN = "egalitarian"
    LEXIMIN = "leximin"
    UTILITARIAN = "utilitarian"
    WEIGHTED = "weighted"
    """A sum in which the agents' weights are not all 1."""
    NASH = "nash"


_WELFARE = {
    Minimum: Welfare.EGALITARIAN,
    LeximinOrder: Welfare.LEXIMIN,
    WeightedSum: Welfare.UTILITARIAN,
    Product: Welfare.NASH,
}


def welfare(problem: Problem) -> Welfare | None:
    """The kind of objective that is declared, if any."""
    form = problem.objective_form
    if isinstance(form, WeightedSum) and form.weights is not None and (form.weights != 1).any():
        return Welfare.WEIGHTED
    return None if form is None else _WELFARE.get(type(form))


def is_worst_first(problem: Problem) -> bool:
    return isinstance(problem.objective_form, Minimum | LeximinOrder)


def is_nash(problem: Problem) -> bool:
    return isinstance(problem.objective_form, Product)


def is_additive(problem: Problem) -> bool:
    return isinstance(problem.valuation_form, ItemSum)


def is_order_statistic(problem: Problem) -> bool:
    return isinstance(problem.valuation_form, OrderStatistic)


def adds_up_items(problem: Problem) -> bool:
    """Whether an agent's value is the sum of its items: it is additive, or gets only one."""
    return is_additive(problem) or has_one_each(problem)


def has_one_each(problem: Problem) -> bool:
    """Whether no agent gets more than one item, which is then its value."""
    return problem.valuation_form is not None and bool((problem.limits.load_max <= 1).all())


def statistic(problem: Problem) -> OrderStatistic:
    """The order statistic of a problem that has one."""
    assert isinstance(problem.valuation_form, OrderStatistic)
    return problem.valuation_form


def slacks(problem: Problem, sizes: IntArray) -> IntArray:
    """Each agent's slack at its own size. Its need is `sizes - slacks(problem, sizes)`."""
    return statistic(problem).slacks(sizes)


def has_quantiles(problem: Problem) -> bool:
    return is_order_statistic(problem) and statistic(problem).quantiles is not None


def quantiles(problem: Problem) -> tuple[Fraction, ...]:
    """Each agent's quantile, in a problem that has them."""
    declared = statistic(problem).quantiles
    assert declared is not None
    return declared


def need(quantile: Fraction, size: int) -> int:
    """The fewest good items in a bundle of this size that reaches the level."""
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
