import math

import numpy as np
import pytest

import quantalloc
from quantalloc.analysis.comparing.sweep import sweep


@pytest.mark.parametrize("chores", [False, True])
def test_a_sweep_trades_levels_for_total_in_steps(chores):
    values = np.random.default_rng(1).integers(0, 50, (20, 80))
    options = {"objective": "utilitarian", "chores": chores}
    plain = quantalloc.state(values, **options)
    own = quantalloc.solve(values, chores=chores, algorithm="threshold-flow").indexed
    other = quantalloc.solve(values, **options, valuation="additive", algorithm="additive-flow").indexed
    additive = quantalloc.state(values, **options, valuation="additive")
    swept = list(sweep(plain, own, additive, other, seed=0, deadline=math.inf))
    assert swept == list(sweep(additive, other, plain, own, seed=0, deadline=math.inf))
    totals = [plain.total(each) for each in swept]
    lowest = np.minimum(plain.agent_values(own), plain.agent_values(other))
    assert all(plain.is_feasible(each) and (plain.agent_values(each) >= lowest).all() for each in swept)
    assert totals == sorted(totals)
    assert len(set(totals)) >= 3
    assert totals[-1] == plain.total(other)
