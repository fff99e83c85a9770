import itertools

import numpy as np

import quantalloc
from quantalloc import Limits


def test_counts_that_leave_no_choice_fix_the_copies():
    for copies in ("2-4", "0-2"):
        problem = quantalloc.state(np.ones((118, 177)), load=3, copies=copies)
        assert set(problem.limits.copies_min) == set(problem.limits.copies_max) == {2}
        assert f"{problem.stated_limits.copies_min[0]}-{problem.stated_limits.copies_max[0]}" == copies


def test_tightening_loses_no_allocation():
    tables = np.reshape(list(itertools.product([False, True], repeat=9)), (-1, 3, 3))
    loads, copies = tables.sum(2), tables.sum(1)

    def admitted(limits):
        counts = (limits.load_min <= loads) & (loads <= limits.load_max)
        counts &= (limits.copies_min <= copies) & (copies <= limits.copies_max)
        return counts.all(1) & ((limits.forced <= tables) & (tables <= limits.allowed)).all((1, 2))

    tightened = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        low, high = np.sort(rng.integers(0, 4, (2, 2, 3)), axis=0)
        limits = Limits.loosest(3, 3).with_loads(low[0], high[0]).with_copies(low[1], high[1])
        limits = limits.forbidding(rng.random((3, 3)) < 0.1).forcing(rng.random((3, 3)) < 0.1)
        tight = limits._tightened()
        assert (admitted(tight) == admitted(limits)).all()
        tightened += (tight.load_min != limits.load_min).any()
    assert tightened > 20
