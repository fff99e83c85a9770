import numpy as np

from quantalloc import Limits
from quantalloc.engines.assignment import Assignment, Shortage
from quantalloc.engines.hall import short_group


def test_the_group_is_short_by_a_direct_count_and_has_no_spare_member():
    sides = set()
    for seed in range(300):
        rng = np.random.default_rng(seed)
        allowed = rng.random((8, 12)) < 0.3
        limits = Limits.loosest(8, 12).forbidding(~allowed).with_loads(seed % 2 * 2, 2).with_copies(1 - seed % 2, 2)
        assignment = Assignment(np.zeros((8, 12)), limits)
        if not isinstance(shortage := assignment.find(), Shortage):
            continue
        group = short_group(assignment, shortage)
        links, each = (allowed.T, 1) if group.of_items else (allowed, 2)
        supply = np.minimum(links[group.members].sum(0), 2).sum()
        assert (group.demand, group.supply) == (each * len(group.members), supply)
        assert group.demand > supply
        for spare in range(len(group.members)):
            others = np.delete(group.members, spare)
            assert each * len(others) <= np.minimum(links[others].sum(0), 2).sum()
        sides.add((group.of_items, len(group.members) > 1))
    assert len(sides) == 4
