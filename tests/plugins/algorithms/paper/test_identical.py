import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import quantalloc
from quantalloc import DeclinedError
from quantalloc_plugins.algorithms.paper.identical_egalitarian import fewest_good

FREE = {"constraint": "unconstrained"}
QUANTILES = sorted({Fraction(top, low) for low in range(2, 12) for top in range(1, low)}) + [
    Fraction(text) for text in ("0.333333", "0.333334", "0.618034", "0.0000001", "0.7182818284590452353602874713")
]


def best_sum(values, n, quantile):
    """By trying every size for every agent, with no use of residues."""
    descending, m = sorted(values, reverse=True), len(values)
    ranks = [math.ceil(quantile * size) for size in range(m + 1)]
    largest = {size + 1 - ranks[size]: size for size in range(1, m + 1)}

    @cache
    def best(agents, position, room):
        if agents == 0:
            return 0 if room >= m else -math.inf
        return max(
            (
                descending[position + good - 1] + best(agents - 1, position + good, min(m, room + size))
                for good, size in largest.items()
                if position + good <= m
            ),
            default=-math.inf,
        )

    return best(n, 0, 0)


def test_the_counterexample_to_lemma_3():
    problem = quantalloc.state([[0, 0, 0, 0, 1, 1, 1]] * 2, quantile="2/3", **FREE)
    for ones in ([], [4], [4, 5], [4, 5, 6]):
        evenly = quantalloc.Allocation([[0, 1, *ones], [2, 3, *{4, 5, 6} - set(ones)]])
        assert problem.value(evenly) == 0
    assert quantalloc.solve(problem, algorithm="identical-egalitarian").value == 1
    total = quantalloc.solve(
        problem.instance, quantile="2/3", objective="utilitarian", algorithm="identical-utilitarian", **FREE
    )
    assert total.value == 2


@pytest.mark.parametrize("quantile", QUANTILES, ids=str)
def test_the_split_of_bad_items_equals_a_dynamic_programme_over_all_splits(quantile):
    alone = [math.floor(bad / quantile) + 1 - bad for bad in range(45)]
    least = alone
    for n in range(1, 8):
        assert [sum(fewest_good(quantile, n, bad)) for bad in range(45)] == least
        least = [min(alone[own] + least[bad - own] for own in range(bad + 1)) for bad in range(45)]


@pytest.mark.parametrize("quantile", QUANTILES, ids=str)
def test_the_utilitarian_table_equals_trying_every_size(quantile):
    rng = np.random.default_rng(QUANTILES.index(quantile))
    for _ in range(4):
        n, m = int(rng.integers(2, 8)), int(rng.integers(8, 30))
        # A cliff near the last agent's place makes larger bundles for the others pay.
        cliff = round(m * (1 - quantile)) + rng.integers(0, 3)
        values = (rng.integers(0, 9, m) + 100 * (np.arange(m) < cliff)).tolist()
        result = quantalloc.solve(
            [values] * n, quantile=quantile, objective="utilitarian", algorithm="identical-utilitarian", **FREE
        )
        assert result.value == best_sum(values, n, quantile)


def test_values_of_very_different_sizes_are_summed_exactly():
    values = [[1e20, 3e-5, 2e-5, 2e-5, 2e-5, 2e-5, 2e-5, 0, 0, 0, 0]] * 3
    result = quantalloc.solve(
        values, quantile="2/5", objective="utilitarian", algorithm="identical-utilitarian", **FREE
    )
    whole = [[1000, 3, 2, 2, 2, 2, 2, 0, 0, 0, 0]]
    assert round(sum(sorted(result.agent_values.values())[:2]) * 1e5) == best_sum(whole[0], 3, Fraction(2, 5)) - 1000


def test_a_table_that_would_not_fit_is_declined_before_it_is_built():
    problem = quantalloc.state(np.ones((50, 500)), quantile="0.618", objective="utilitarian", **FREE)
    with pytest.raises(DeclinedError, match=r"table would have [\d,]+ cells, over its limit of 1,000"):
        quantalloc.solve(problem, algorithm="identical-utilitarian:limit=1000")
    assert quantalloc.solve(problem, algorithm="identical-utilitarian").value == 50
