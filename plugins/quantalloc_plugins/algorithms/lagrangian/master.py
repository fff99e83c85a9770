"""The restricted master problem: a linear program in which each agent takes a mix of the columns found so far."""

import numpy as np

from quantalloc import BoolArray, FloatArray, IntArray, Search
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.algorithms.lagrangian.linear_program import Entries, LinearProgram
from quantalloc_plugins.algorithms.lagrangian.subgradient import Point
from quantalloc_plugins.algorithms.lagrangian.subproblem import BestColumns, Subproblem


class Master:
    """The rows are the agents, the resources, and last the sum of the sizes. HiGHS minimises, so costs are −utility."""

    def __init__(self, subproblem: Subproblem, rng: np.random.Generator) -> None:
        self._subproblem = subproblem
        resources, self._n, m = subproblem.resources, subproblem.problem.n, subproblem.problem.m
        self._size_row = self._n + resources.count
        self._lp = LinearProgram()
        ones = np.ones(self._n)
        self._lp.add_rows(
            np.concatenate([ones, np.full(resources.count, -np.inf), [0]]),
            np.concatenate([ones, np.zeros(m), resources.most[m:], [0]]),
        )
        # Two columns on each row but the agents' keep its dual price within a box: one buys extra supply at the
        # box's highest price, and one sells supply at its lowest.
        rows = np.tile(np.arange(self._n, self._size_row + 1), 2)
        self._box = np.arange(len(rows))
        self._lp.add_columns(np.zeros(len(rows)), Entries(rows, self._box, np.repeat([-1, 1], len(rows) // 2)))
        # The number of copies that each item gives out.
        rows = np.append(self._n + np.arange(m), np.full(m, self._size_row))
        copies = Entries(rows, np.tile(np.arange(m), 2), np.repeat([-1, 1], m))
        self._lp.add_columns(np.zeros(m), copies, resources.least, resources.most[:m])
        self._duals: FloatArray | None = None
        self._lowest_prices = np.zeros(resources.count)
        self._first_column = len(self._box) + m
        self.agents, self.need, self.size = np.zeros((3, 0), np.int64)
        self.utility = np.zeros(0)
        """These four have an entry for each column."""
        self.fixed_levels = np.full(self._n, np.nan)
        """The only utility that each agent's columns may have, or NaN."""
        self._known: set[float] = set()
        self._row_keys = rng.random(self._size_row + 1)

    def set_box(self, centre: Point, radius: float) -> None:
        self._lowest_prices = np.maximum(centre.prices - radius, 0)
        highest, lowest = (
            np.append(centre.prices, centre.subsidy) + radius,
            np.append(self._lowest_prices, centre.subsidy - radius),
        )
        self._lp.set_costs(self._box, np.append(highest, -lowest))

    def add(self, found: BestColumns) -> int:
        """Add the columns that are new and would improve the last solution. Returns how many."""
        subproblem, count = self._subproblem, len(found.agents)
        owners = np.broadcast_to(np.repeat(np.arange(count), found.need), found.uses.shape)
        priced: BoolArray = found.uses < subproblem.resources.count
        columns = np.concatenate([np.arange(count), np.arange(count), owners[priced]])
        rows = np.concatenate(
            [found.agents, np.full(count, self._size_row), self._n + found.uses[priced].astype(np.int64)]
        )
        weights = np.ones(len(rows))
        weights[count : 2 * count] = subproblem.forced[found.agents] - found.size
        # A random weighted sum of a column's entries is its hash. A collision can only end the generation early.
        keys = np.round(np.bincount(columns, weights * self._row_keys[rows]) + found.utility, 12)
        wanted = np.array([key not in self._known for key in keys.tolist()])
        wanted &= self._keeps_level(found.agents, found.utility)
        if self._duals is not None:
            wanted &= found.utility + np.bincount(columns, weights * self._duals[rows]) > tuning.LEAST_REDUCED_PROFIT
        self._known.update(keys[wanted].tolist())
        self.agents = np.append(self.agents, found.agents[wanted])
        self.utility = np.append(self.utility, found.utility[wanted])
        self.need = np.append(self.need, found.need[wanted])
        self.size = np.append(self.size, found.size[wanted])
        kept = wanted[columns]
        entries = Entries(rows[kept], (np.cumsum(wanted) - 1)[columns[kept]], weights[kept])
        self._lp.add_columns(-found.utility[wanted], entries)
        return int(wanted.sum())

    def solve(self, search: Search) -> bool:
        """Whether it found the optimum. Raises TimeoutError at the deadline."""
        solved = self._lp.minimise(search)
        self._duals = self._lp.duals()
        return solved

    def point(self) -> Point:
        assert self._duals is not None
        return Point(np.maximum(-self._duals[self._n : -1], 0), -float(self._duals[-1]))

    def box_binds(self) -> bool:
        """Whether the box holds some dual price back. A lower end of 0 does not count, since no price is negative."""
        bought, sold = np.split(self._lp.solution()[self._box], 2)
        sold[:-1] *= self._lowest_prices > 0
        return bool(max(bought.max(), sold.max()) > tuning.LEAST_REDUCED_PROFIT)

    def weights(self) -> FloatArray:
        """How much of each column the last solution takes."""
        return self._lp.solution()[self._first_column :]

    def fix_levels(self, columns: IntArray) -> None:
        """Allow these columns' agents only columns of the same utility from now on."""
        self.fixed_levels[self.agents[columns]] = self.utility[columns]
        barred = np.isin(self.agents, self.agents[columns]) & ~self._keeps_level(self.agents, self.utility)
        self._lp.fix_at_zero(self._first_column + np.flatnonzero(barred))

    def _keeps_level(self, agents: IntArray, utility: FloatArray) -> BoolArray:
        keeps: BoolArray = np.isnan(self.fixed_levels[agents]) | (self.fixed_levels[agents] == utility)
        return keeps
