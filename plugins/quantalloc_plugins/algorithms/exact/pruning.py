"""Rule out levels by item prices, for utilitarian quantile welfare on tables with many distinct values.

Prices give a bound in which each agent takes its most profitable level. Holding one agent to another level
lowers that bound by the profit that it loses. If that is more than the gap, no allocation as good as the best
one so far gives the agent that level. Few levels are left when the gap is small.
"""

import numpy as np
from attrs import frozen

from quantalloc import Algorithm, BoolArray, FloatArray, Problem, Search
from quantalloc.engines.linear import Model
from quantalloc_plugins.algorithms.common.pricing.demand import Demand
from quantalloc_plugins.algorithms.common.pricing.subgradient import Market
from quantalloc_plugins.forms import (
    Welfare,
    is_order_statistic,
    welfare,
)

_MANY_LEVELS = 12
_ROUNDS, _STEPS = 7, 120


@frozen(eq=False)
class Promising:
    """The levels that agents can have in an allocation as good as the best so far."""

    problem: Problem
    levels: BoolArray
    """The pairs whose value is such a level for their agent."""
    floors: FloatArray

    def restrict(self, model: Model) -> None:
        problem, ladder = self.problem, model.ladder(self.problem)
        assert ladder is not None
        agents, items = np.nonzero(self.levels)
        kept = np.isin(ladder.agents + 1j * ladder.levels, agents + 1j * problem.values[agents, items])
        model.keep_rungs(problem, kept | (ladder.levels == 0))
        # Asking for all rungs first ties them in one chain.
        model.values(problem)
        model.require_values(problem, self.floors)


def rung_count(problem: Problem) -> float:
    """About how many distinct values the agents have, each counted for itself."""
    sampled = range(0, problem.n, -(-problem.n // 16))
    return problem.n * float(np.mean([len(np.unique(problem.value_table.row(agent))) for agent in sampled]))


def seconds_for_levels(problem: Problem) -> float:
    """A rough estimate of what many distinct quantile values add to a proof."""
    excess = max(0.0, rung_count(problem) - 5 * problem.n) / 300 if is_order_statistic(problem) else 0.0
    return excess + excess**2


def promising_levels(problem: Problem, search: Search) -> Promising | None:
    """None where prices do not serve, or have settled the problem. Raises TimeoutError at the deadline."""
    suits = is_order_statistic(problem) and welfare(problem) is Welfare.UTILITARIAN
    if search.best is None or not suits or rung_count(problem) <= _MANY_LEVELS * problem.n:
        return None
    if search.bound is None:
        search.run(search.registry.create(Algorithm, "prices"), search.remaining() / 3)
    if search.settled:
        return None
    demand, agents = Demand(problem), np.arange(problem.n)
    market = Market(demand, search.best.loads, search)
    menu = demand.menu(agents, ranked := np.argsort(-problem.values, axis=1))
    reached = float(demand.utility(problem.agent_values(search.best)).sum())
    rounding = 1e-9 * problem.n * float(np.abs(menu.utility).max(where=np.isfinite(menu.utility), initial=0))
    # Any prices prove a level out, so each round may add some.
    kept = np.ones(ranked.shape, np.bool_)
    market.survey()
    for step in 0.08 * demand.utility.spread / market.need / 2.0 ** np.arange(_ROUNDS):
        market.descend(np.geomspace(step, step / 4, _STEPS))
        gap = market.survey() - reached
        choice, by_level = demand.choose(menu, market.prices, market.subsidy)
        kept &= _best_of_ties(menu.utility, by_level) >= choice.profit[:, None] - gap - rounding
    levels = np.zeros_like(kept)
    np.put_along_axis(levels, ranked, kept & np.isfinite(menu.utility), 1)
    floors = problem.values.min(1, where=levels, initial=np.inf)
    return Promising(problem, levels, np.where(problem.limits.load_min == 0, np.minimum(floors, 0), floors))


def _best_of_ties(utility: FloatArray, profit: FloatArray) -> FloatArray:
    """A level's profit is the best among the places that hold it."""
    _, group = np.unique(np.arange(len(utility))[:, None] + 1j * np.nan_to_num(utility), return_inverse=True)
    best = np.full(utility.size, -np.inf)
    np.maximum.at(best, group, profit)
    highest: FloatArray = best[group]
    return highest
