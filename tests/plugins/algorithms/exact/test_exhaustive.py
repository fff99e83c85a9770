import math
from unittest import mock

import numpy as np
import pytest

import quantalloc


def test_it_declines_a_hopeless_problem_without_counting_it_in_full():
    with mock.patch("math.comb", wraps=math.comb) as comb, pytest.raises(quantalloc.DeclinedError, match=r"10\^160 "):
        quantalloc.solve(np.ones((10, 160)), constraint="unconstrained", algorithm="exhaustive")
    assert comb.call_count < 2000
