"""The objective for some of the agents alone, in forms that any algorithm can take."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from attrs import evolve, frozen

from quantalloc import BoolArray, FloatArray, IntArray, Objective, PairTable, Problem, Valuation, WeightedSum
from quantalloc.engines.linear import Goal, Ladder, Linear, Model
from quantalloc_plugins.forms import Welfare, welfare


def tier_problem(problem: Problem, agents: IntArray) -> Problem:
    """A problem of these agents alone, whose values in a linear model are those that they have in the whole one."""
    if len(agents) == problem.n:
        return problem
    names, table = [problem.agents[agent] for agent in agents.tolist()], problem.instance.value_table.rows(agents)
    marks = problem.instance.forbidden_table.rows(agents), problem.instance.forced_table.rows(agents)
    instance = evolve(problem.instance, agents=names, values=table, forbidden=marks[0], forced=marks[1])
    return evolve(problem, instance=instance, valuation=_AsInTheWhole(problem, agents), constraints=(), near=None)


def with_others_content(problem: Problem, agents: IntArray, levels: FloatArray | None) -> PairTable:
    """Values on which the worst off under an order statistic are these agents, if all others get an item.

    The others value an item above all real values. If it is below their level, they value it under all real values,
    so that an optimum keeps their levels by itself.
    """
    table, is_other = problem.value_table, ~np.isin(np.arange(problem.n), agents)
    top, bottom = 2 * abs(table.max()) + 1, -2 * abs(table.min()) - 1

    def value(values: FloatArray, other: BoolArray, level: FloatArray) -> FloatArray:
        return np.where(other, np.where(values >= level, top, bottom), values)

    return table.map(value, is_other, np.full(problem.n, -np.inf) if levels is None else levels)


def stages(tier: Problem, model: Model, best: Callable[[], FloatArray | None]) -> Iterator[Goal]:
    """The objective's stages for a tier. While each is made, the model shows the tier's own best values."""
    waiting = tier.objective.goals(tier, model)
    while True:
        whole, model.best = model.best, best()
        stage = next(waiting, None)
        model.best = whole
        if stage is None:
            return
        yield stage


@frozen(eq=False)
class _AsInTheWhole(Valuation):
    name = "tier"
    whole: Problem
    agents: IntArray

    def value(self, problem: Problem, agent: int, bundle: IntArray) -> float:
        return self.whole.valuation.value(self.whole, self.agents.item(agent), bundle)

    def has_rows(self, problem: Problem) -> bool:
        return self.whole.valuation.has_rows(self.whole)

    def rows(self, problem: Problem, model: Model) -> Linear | Ladder:
        if (ladder := model.ladder(self.whole)) is None:
            return model.values(self.whole)[self.agents]
        rungs = np.flatnonzero(np.isin(ladder.agents, self.agents))
        own = self.agents.searchsorted(ladder.agents[rungs])
        return Ladder(own, ladder.levels[rungs], lambda which, reached: ladder.tie(rungs[which], reached))


@frozen(eq=False)
class ForTier(Objective):
    """A problem's objective, applied to these agents' values alone."""

    name = "tier"
    whole: Problem
    agents: IntArray

    def spec(self) -> str:
        return self.whole.objective.spec()

    def score(self, values: FloatArray) -> Any:
        return self.whole.objective.score(values[self.agents])

    def value(self, values: FloatArray) -> float:
        return self.whole.objective.value(values[self.agents])

    def value_decides(self, values: FloatArray) -> bool:
        return self.whole.objective.value_decides(values[self.agents])

    def declares(self, problem: Problem) -> WeightedSum | None:
        is_sum = welfare(self.whole) is Welfare.UTILITARIAN
        return WeightedSum(np.isin(np.arange(problem.n), self.agents)) if is_sum else None

    def has_rows(self, problem: Problem) -> bool:
        return self.whole.objective.has_rows(self.whole)

    def rows(self, problem: Problem, model: Model) -> Iterator[Goal]:
        def of_tier(function: Callable[[FloatArray], Any]) -> Callable[[FloatArray], Any]:
            return lambda values: function(values[self.agents])

        tier = evolve(tier_problem(problem, self.agents), objective=self.whole.objective)
        for stage in stages(tier, model, lambda: None if model.best is None else model.best[self.agents]):
            yield Goal(
                stage.expression, of_tier(stage.measure), stage.bound, refine=stage.refine and of_tier(stage.refine)
            )
