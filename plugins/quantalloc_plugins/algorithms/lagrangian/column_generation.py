"""Column generation: the master problem's dual prices find the next columns, until none would improve it.

The prices are kept in a box around the best ones so far (the boxstep method), which spares the many rounds in which
they would swing from one extreme to another. The solver only proposes prices. `Dual` computes every bound from them,
so the solver's tolerances cannot make one wrong.
"""

import numpy as np

from quantalloc import FloatArray, IntArray, Search
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.algorithms.lagrangian.master import Master
from quantalloc_plugins.algorithms.lagrangian.subgradient import Dual, Point
from quantalloc_plugins.algorithms.lagrangian.subproblem import ChosenLevels, ProximalTerm


class ColumnGeneration:
    """Solves the linear relaxation, and rounds it by a dive. Its methods raise TimeoutError at the deadline."""

    def __init__(self, dual: Dual, radius: float, rng: np.random.Generator) -> None:
        """The first box of prices has this `radius` around the dual's best point."""
        self._dual, self._radius = dual, radius
        self._master, centre = Master(dual.subproblem, rng), dual.bound_point
        for _ in range(tuning.SEED_POINTS):
            prices = np.maximum(centre.prices + rng.uniform(-radius, radius, len(centre.prices)), 0)
            self._master.add(dual.evaluate(Point(prices, centre.subsidy + rng.uniform(-radius, radius))).columns)
        self._master.set_box(centre, radius)

    def optimise(self, search: Search) -> bool:
        """Lower the dual's bound to the optimum of the linear relaxation, and say whether it got there."""
        master, dual = self._master, self._dual
        while not search.settled and master.solve(search):
            point = master.point()
            # The shortlists are quicker to price, so the whole table is priced only when they offer nothing.
            if master.add(dual.evaluate(point).columns) or master.add(dual.evaluate_in_full(point).columns):
                continue
            if not master.box_binds():
                return True
            self._radius *= 2
            master.set_box(point, self._radius)
        return False

    def mixed_share(self) -> float:
        """The share of the agents who mix levels in the last solution."""
        return float(np.mean(self._heaviest_levels()[1] < 1 - tuning.LEAST_REDUCED_PROFIT))

    def dive(self, search: Search) -> ChosenLevels:
        """Hold the agents who mix levels to one level each, a few at a time, with new columns for the others.

        Once no agent mixes levels, a flow can choose the items.
        """
        master = self._master
        while True:
            heaviest, shares = self._heaviest_levels()
            mixed = np.flatnonzero(shares < 1 - tuning.LEAST_REDUCED_PROFIT)
            mixed = mixed[np.isnan(master.fixed_levels[mixed])]
            if not mixed.size:
                break
            surest = mixed[np.argsort(-shares[mixed], kind="stable")[: 1 + int(tuning.DIVE_SHARE * len(mixed))]]
            master.fix_levels(heaviest[surest])
            if not self._reoptimise(search):
                break
        return ChosenLevels(master.utility[heaviest], master.need[heaviest], master.size[heaviest])

    def _heaviest_levels(self) -> tuple[IntArray, FloatArray]:
        """For each agent, a column of the level that it takes most of, and how much it takes of that level."""
        master, weights = self._master, self._master.weights()
        taken = np.flatnonzero(weights > 0)
        # Complex numbers sort by agent, then by level.
        _, level_of = np.unique(master.agents[taken] + 1j * master.utility[taken], return_inverse=True)
        shares = np.bincount(level_of, weights[taken])[level_of]
        order = np.lexsort((-weights[taken], -shares, master.agents[taken]))
        firsts = order[np.diff(master.agents[taken][order], prepend=-1) > 0]
        return taken[firsts], shares[firsts].astype(np.float64)

    def _reoptimise(self, search: Search) -> bool:
        """A few rounds of pricing, in a box that follows the prices. Whether the solver succeeded."""
        master = self._master
        is_fixed = ~np.isnan(master.fixed_levels)
        held = ProximalTerm(
            np.nan_to_num(master.fixed_levels), np.zeros(len(is_fixed)), tuning.HOLDING_STRENGTH * is_fixed
        )
        for _ in range(tuning.DIVE_ROUNDS):
            if not master.solve(search):
                return False
            added = master.add(self._dual.evaluate(point := master.point(), held).columns)
            if master.box_binds():
                master.set_box(point, self._radius)
            elif not added:
                return True
        return master.solve(search)
