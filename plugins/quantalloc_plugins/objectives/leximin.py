"""The leximin order."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import frozen

from quantalloc import FloatArray, LeximinOrder, Objective, Problem, exact_sum
from quantalloc.engines.linear import Goal, Model


@frozen
class Leximin(Objective):
    """Help the worst-off agent first, then the second worst, and so on."""

    name = "leximin"
    quantalloc_caption = "Look after every {agent} in turn", "The worst off first, then the next worst off, and so on."

    def score(self, values: FloatArray) -> tuple[float, ...]:
        return tuple(np.sort(values).tolist())

    def declares(self, problem: Problem) -> LeximinOrder:
        return LeximinOrder()

    def rows(self, problem: Problem, model: Model) -> Iterator[Goal]:
        """The sum of the k worst values for k = 1, 2, … (Ogryczak and Śliwiński), with a run of ties as one stage."""
        step = model.visible_step(model.values(problem))
        values = model.named(model.values(problem))
        low, high = model.span(values)
        yield Goal(model.minimum(values), partial(_sum_of_worst, 1), bound=float, worst=1)
        assert model.best is not None
        # The agents who are not yet settled are all at the level or above it.
        settled, level = 1, float(model.best.min())
        while settled < problem.n:
            if step and np.sort(model.best)[settled] < level + 1.5 * step:
                # Minimising the shortfall from the next step leaves the fewest agents at this level.
                level = exact_sum([level, step])
                yield Goal(-model.shortfall(values - level).sum(), partial(_minus_shortfall, level), anonymous=True)
                settled = max(settled, int(np.count_nonzero(model.best < level - step / 2)))
            else:
                settled += 1
                last = model.variables(1, low.min(), high.max(), values.step)
                total = last * settled - model.shortfall(values - last).sum()
                yield Goal(total, partial(_sum_of_worst, settled), worst=settled, anonymous=True)
                level = float(np.sort(model.best)[settled - 1])

    def describe(self, problem: Problem) -> str:
        measure = "cost" if problem.chores else "value"
        return f"the {measure} of the worst-off {problem.instance.agent_noun}, then of the next, and so on"


def _sum_of_worst(count: int, values: FloatArray) -> float:
    return exact_sum(np.sort(values)[:count])


def _minus_shortfall(level: float, values: FloatArray) -> float:
    below = values[values < level]
    return exact_sum(np.concatenate([below, np.full(len(below), -level)]))
