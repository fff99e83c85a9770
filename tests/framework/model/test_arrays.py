from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quantalloc import exact_sum
from quantalloc.model.arrays import decimal_scale


@given(st.lists(st.floats(-1e20, 1e20) | st.integers(-(10**7), 10**7).map(lambda whole: whole / 1000)))
def test_a_sum_is_that_of_the_typed_decimals(numbers):
    assert exact_sum(numbers) == float(sum(Fraction(repr(number)) for number in numbers))


@pytest.mark.parametrize(
    ("numbers", "scale"), [([3, -7], 1), ([0.1, 0.07], 100), ([1e-9, 1], 1e9), ([1e15, 0.001], None), ([1e40], None)]
)
def test_the_scale_makes_every_number_whole(numbers, scale):
    assert decimal_scale(np.array(numbers, float)) == scale


def test_a_late_decimal_counts_with_an_early_large_number():
    numbers = np.zeros(200_000)
    numbers[[0, -1]] = 1e14, 0.001
    assert decimal_scale(numbers) is None
