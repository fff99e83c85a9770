import math
from fractions import Fraction

import numpy as np
import pytest

from quantalloc_plugins.objectives.nash import Nash


@pytest.mark.parametrize(
    ("values", "mean"),
    [([2, 4, 8], 4), ([0.1, 0.9], 0.3), ([2, 1], math.sqrt(2)), ([5, 0], 0), ([1e-100] * 20_000, 1e-100)],
)
def test_the_value_is_the_nearest_float_to_the_geometric_mean(values, mean):
    assert Nash().value(np.array(values, float)) == mean


def test_the_score_holds_the_exact_product_of_the_values_above_zero():
    values = np.random.default_rng(0).random(75).tolist()
    assert Nash().score(np.array([0, *values])) == (75, math.prod(map(Fraction, map(repr, values))))
