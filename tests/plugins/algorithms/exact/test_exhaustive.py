import math
from unittest import mock

import numpy as np
import pytest

import quantalloc


def test_it_declines_a_hopeless_problem_without_counting_it_in_full():
    with mock.patch("math.comb", wraps=math.comb) as comb, pytest.raises(quantalloc.DeclinedError, match=r"10\^160 "):
        quantalloc.solve(np.ones((10, 160)), constraint="unconstrained", algorithm="exhaustive")
    assert comb.call_count < 2000


def test_a_count_near_the_limit_is_given_in_full():
    with pytest.raises(quantalloc.DeclinedError, match="2,097,152 allocations, over its limit of 2,000,000"):
        quantalloc.solve(np.ones((2, 21)), constraint="unconstrained", algorithm="exhaustive")
