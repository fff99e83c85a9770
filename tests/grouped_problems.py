"""A Hypothesis strategy for small quantile problems with limits on groups, which `exhaustive` can check."""

import numpy as np
from attrs import evolve, frozen
from hypothesis import reject
from hypothesis import strategies as st

import quantalloc
from small_problems import OBJECTIVES, QUANTILES


@frozen
class Grouped(quantalloc.Constraint):
    name = "grouped"

    group: quantalloc.GroupLimit

    def narrow(self, problem, limits):
        return limits.with_group(self.group)

    def is_limits(self, problem):
        return True

    def violations(self, problem, allocation):
        if not self.group.holds(allocation, problem.m):
            yield "a group's count is outside its limits"

    def spec(self):
        return self.name


@st.composite
def problems_with_groups(draw, objectives=OBJECTIVES):
    """Each group's limits are drawn around its counts in a valid allocation, so they bind and can be met."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, m = draw(st.sampled_from([(3, 4), (3, 5), (4, 4)]))
    options = {
        "objective": draw(st.sampled_from(objectives)),
        "quantile": draw(st.sampled_from(QUANTILES)),
        "forced": draw(st.sampled_from([[], [], [("0", "1")]])),
        **draw(st.sampled_from([{"copies": 2}, {"copies": (0, 2), "load": 2}, {"copies": 2, "load": (1, 4)}])),
    }
    values = rng.integers(1, draw(st.sampled_from([4, 100])), (n, m))
    plain = quantalloc.state(values, **options)
    other = quantalloc.state(rng.random((n, m)), **options | {"objective": "egalitarian"})
    witness = quantalloc.solve(other, algorithm="round-robin").indexed
    if witness is None:
        reject()
    rules = []
    for _ in range(draw(st.integers(1, 3))):
        of_items, each = draw(st.booleans()), draw(st.booleans())
        members = rng.choice(m if of_items else n, rng.integers(1, 3), replace=False)
        counts = quantalloc.GroupLimit(of_items=of_items, members=members, each=each).counts(witness, m)
        ends = draw(
            st.sampled_from([{"least": counts}, {"most": counts}, {"least": counts.min(), "most": counts.max()}])
        )
        rules.append(Grouped(quantalloc.GroupLimit(of_items=of_items, members=members, each=each, **ends)))
    return evolve(plain, constraints=(*plain.constraints, *rules))
