"""Prices for the sum of pessimists' chores under wide loads, from the linear relaxation of set cover.

A pessimist who bears a cost c covers all its chores that cost at most c. Subgradient steps converge very
slowly here, since a few hard chores carry nearly all of the price. So this program generates rows as well as columns:
only chores that were left uncovered get a row. Its dual gives each chore a reward for being covered, and those
rewards become a point for `Dual`, which proves the bound.
"""

import numpy as np

from quantalloc import BoolArray, FloatArray, IntArray, Problem, Search
from quantalloc_plugins.algorithms.common.levels import has_narrow_loads, highest_values
from quantalloc_plugins.algorithms.common.time_shares import share_of
from quantalloc_plugins.algorithms.lagrangian import tuning
from quantalloc_plugins.algorithms.lagrangian.linear_program import Entries, LinearProgram
from quantalloc_plugins.algorithms.lagrangian.subgradient import Dual, Point
from quantalloc_plugins.forms import is_nash, slacks


def is_covering(problem: Problem) -> bool:
    """Whether there are only costs, no slack, and loads so wide that a few agents could take all the chores."""
    limits = problem.limits
    if is_nash(problem) or has_narrow_loads(limits) or problem.value_table.max(limits.allowed_table) > 0:
        return False
    few_suffice = limits.load_max.max() * tuning.FEW_AGENTS >= limits.copies_min.sum() > 0
    return bool(few_suffice and not slacks(problem, np.minimum(limits.load_max, problem.m)).any())


def covering_point(dual: Dual, search: Search) -> Point:
    """The best point that is found by the deadline."""
    cover = _Cover(dual)
    try:
        cover.generate(share_of(search, tuning.COVER_PROGRAM_SHARE))
    except TimeoutError:
        cover.ascend(search)
    # `Dual` pays an agent the subsidy less the price for each chore. Prices cannot be negative, so the subsidy is
    # the highest reward, and each chore's price is the amount by which its reward falls short of that.
    prices = np.zeros(dual.subproblem.resources.count)
    top = cover.best_rewards.max()
    prices[: len(cover.best_rewards)] = top - cover.best_rewards
    return Point(prices, float(top))


class _Cover:
    """The set-cover LP. Row i < n lets agent i take at most one column, and the chores' rows follow."""

    def __init__(self, dual: Dual) -> None:
        self._ranked, self._utility, self._resources = dual.ranked, dual.subproblem.utility, dual.subproblem.resources
        self._problem = problem = dual.subproblem.problem
        self._chores = np.zeros(0, np.int64)
        """The chore of each row."""
        self._places, self._agents, self._values = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
        """Each covering column's place in the program, its agent, and the lowest value that it covers."""
        self._column_count = 0
        self.best_rewards, self._best_cost = np.zeros(problem.m), 0.0
        """The rewards that give the best lower bound on the total cost so far."""
        self._lp = LinearProgram()
        self._lp.add_rows(np.full(problem.n, -np.inf), np.ones(problem.n))
        self._add_chores(np.argsort(dual.point.prices[: problem.m], kind="stable")[: tuning.COVER_ROWS])

    def generate(self, search: Search) -> None:
        """Solve the program. Raises TimeoutError at the deadline."""
        while self._lp.minimise(search):
            solution = self._lp.solution()
            if self._add_columns() + self._add_rows(solution) == 0:
                return

    def ascend(self, search: Search) -> None:
        """Raise the best rewards by the volume algorithm, which suits tables where all chores are about as hard.

        Each step starts at the best rewards, and moves along a running mean of how far each chore is left uncovered.
        """
        step, least = tuning.FIRST_VOLUME_STEP, self._resources.least
        # Each chore's least cost is a first guess, in case the program has given nothing.
        cheapest = -self._utility(highest_values(self._problem))
        self._profits(np.where(least > 0, cheapest, 0))
        direction, rewards = np.zeros(len(least)), self.best_rewards
        while step > tuning.LAST_VOLUME_STEP and not search.expired():
            before = self._best_cost
            profits, values = self._profits(rewards)
            agents = np.flatnonzero(profits > 0)
            shortfall = least - self._covers(agents, values[agents], np.arange(len(least))).sum(0)
            direction += tuning.VOLUME_WEIGHT * (shortfall - direction)
            step *= tuning.VOLUME_GROWTH if self._best_cost > before else tuning.VOLUME_DECAY
            rewards = np.maximum(self.best_rewards + step * self._best_cost / least.sum() * direction, 0)

    def _add_columns(self) -> int:
        """Add the columns of the highest reduced profit, and say how many."""
        n, duals = self._problem.n, self._lp.duals()
        rewards = np.zeros(self._problem.m)
        rewards[self._chores] = np.maximum(duals[n:], 0)
        # Rewards close to the best ones find better columns than the program's own, which swing widely.
        for share in (tuning.COVER_SMOOTHING, 0):
            profits, values = self._profits(share * self.best_rewards + (1 - share) * rewards)
            agents = np.argsort(-profits, kind="stable")[: tuning.COVER_COLUMNS]
            values = values[agents]
            covers = self._covers(agents, values, self._chores)
            profits = self._utility(values) + covers @ rewards[self._chores] + duals[agents]
            if (gainful := profits > tuning.LEAST_REDUCED_PROFIT).any():
                break
        agents, values, count = agents[gainful], values[gainful], int(gainful.sum())
        columns, rows = np.nonzero(covers[gainful])
        self._places = np.append(self._places, self._column_count + np.arange(count))
        self._agents, self._values = np.append(self._agents, agents), np.append(self._values, values)
        self._append(
            -self._utility(values), Entries(np.append(agents, n + rows), np.append(np.arange(count), columns), 1)
        )
        return count

    def _profits(self, rewards: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each agent's best profit, and the value that gives it. It also updates `best_rewards`."""
        n, padded = self._problem.n, np.pad(rewards, (0, self._resources.barred + 1 - len(rewards)))
        profits, values, overpayment, at_no_cost = np.zeros(n), np.zeros(n), 1.0, 0.0
        for block in self._ranked:
            earned, costs = padded.take(block.uses[0]).cumsum(1), -self._utility(block.values)
            each, best = np.arange(len(earned)), (earned - costs).argmax(1)
            profits[block.agents], values[block.agents] = (earned - costs)[each, best], block.values[each, best]
            overpayment = max(overpayment, (earned / np.where(costs > 0, costs, np.inf)).max())
            at_no_cost += np.where(costs > 0, 0, earned).max(1).sum()
        owed = float(rewards @ self._resources.least)
        # Rewards give two lower bounds: their sum less the agents' profits, or their sum after scaling them down
        # until no column earns more than it costs.
        for cost, scale in ((owed - profits.clip(0).sum(), 1), ((owed - at_no_cost) / overpayment, overpayment)):
            if cost > self._best_cost:
                self.best_rewards, self._best_cost = rewards / scale, cost
        return profits, values

    def _add_rows(self, solution: FloatArray) -> int:
        """Add rows for the chores that a solution covers least, and say how many."""
        weights = np.pad(solution, (0, self._column_count - len(solution)))[self._places]
        taken = weights > 0
        covers = self._covers(self._agents[taken], self._values[taken], np.arange(self._problem.m))
        lacking = self._resources.least - weights[taken] @ covers
        lacking[self._chores] = 0
        chores = np.argsort(-lacking, kind="stable")[: tuning.COVER_ROWS]
        self._add_chores(chores := chores[lacking[chores] > tuning.LEAST_REDUCED_PROFIT])
        return len(chores)

    def _add_chores(self, chores: IntArray) -> None:
        n, each = self._problem.n, np.arange(len(chores))
        rows = n + len(self._chores) + each
        columns, new_rows = np.nonzero(self._covers(self._agents, self._values, chores))
        least = self._resources.least[chores].astype(np.float64)
        self._lp.add_rows(least, np.full(len(chores), np.inf), Entries(new_rows, self._places[columns], 1))
        self._chores = np.append(self._chores, chores)
        # Each chore may also be covered alone at the highest cost, so that there always is a solution.
        self._append(np.full(len(chores), self._utility(np.array(self._utility.largest_value))), Entries(rows, each, 1))

    def _append(self, costs: FloatArray, entries: Entries) -> None:
        self._lp.add_columns(costs, entries)
        self._column_count += len(costs)

    def _covers(self, agents: IntArray, values: FloatArray, chores: IntArray) -> BoolArray:
        """For each column and chore, whether the column covers the chore."""
        problem, holders = self._problem, agents[:, None]
        is_good = problem.value_table.at(holders, chores) >= values[:, None]
        covers: BoolArray = is_good & problem.limits.allowed_table.at(holders, chores)
        return covers
