from unittest import mock

import numpy as np
import pytest

import quantalloc
from quantalloc_plugins.algorithms.common import starts


@pytest.mark.parametrize(
    ("items", "quantiles", "sizes"),
    [
        (2, ["1/2"] * 3, [1, 1, 1]),
        (7, ["1/2"] * 3, [3, 3, 1]),
        (9, [0, "2/3"], [3, 8]),
        (5, [0, 1], [1, 5]),
        (20_000, ["1/2"] * 2, [10_001, 9_999]),
    ],
)
def test_economical_sizes_hold_all_items_and_are_found_by_bisection(items, quantiles, sizes):
    own = {str(agent): quantile for agent, quantile in enumerate(quantiles)}
    problem = quantalloc.state(np.ones((len(own), items)), quantile=own, constraint="unconstrained")
    with mock.patch.object(starts, "bisect_right", wraps=starts.bisect_right) as look_up:
        assert starts._economical_sizes(problem).tolist() == sizes
    assert look_up.call_count <= 20 * len(own)
