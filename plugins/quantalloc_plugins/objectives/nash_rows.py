"""Nash welfare as linear rows: who is above 0, and the sum of their logarithms."""

import math

import numpy as np

from quantalloc import FloatArray, IntArray, Problem
from quantalloc.engines.linear import Linear, Model
from quantalloc_plugins.forms import (
    is_additive,
)
from quantalloc_plugins.margins import SAFETY_MARGIN

# Lines that touch the logarithm at points this far apart overestimate it by at most 0.003.
_SPACING = 1.16
_MOST_LINES = 48


def positive(problem: Problem, model: Model) -> Linear:
    """For each agent, 0 or 1, where 1 needs a value above 0."""
    if not is_additive(problem):
        return model.reaches(problem, 0, strictly=True)
    # Counting items is exact however small their values are.
    above = model.integers(problem.n)
    model.require(above <= model.per_agent(problem.value_table.map(lambda values: values > 0)))
    return above


class Logarithms:
    """The sum of log(value) over the agents above 0: exact on a ladder, and otherwise from tangents above it."""

    def __init__(self, problem: Problem, model: Model, above: Linear) -> None:
        self._n, self._model, self._above = problem.n, model, above
        self._logs: Linear | None = None
        if model.ladder(problem) is not None:
            self.total = model.values(problem, self._log_levels).sum()
            return
        values = model.values(problem)
        self._step = model.visible_step(values)
        self._values = model.named(values)
        lowest, high = model.span(values)
        high = np.where(high > 0, high, 1.0)
        low = np.minimum(high, np.maximum(self._step, high / _SPACING**_MOST_LINES))
        # The lowest line overestimates all values beneath its point, and never falls below this floor.
        self._logs = model.variables(problem.n, np.minimum(np.log(low) - 1, 0), np.maximum(np.log(high), 0))
        self._low = low
        # The lines allow 0 to an agent at 0, but not to one below it, which an outside valuation may give.
        self._when = above if (lowest < 0).any() else None
        model.require(self._logs <= above * np.maximum(np.log(high), 0))
        points = np.geomspace(low, high, 2 + int(np.log(high / low).max() / math.log(_SPACING)))
        self._add_tangents(np.tile(np.arange(problem.n), len(points)), points.ravel())
        self.total = self._logs.sum()

    def measure(self, values: FloatArray) -> float:
        return math.fsum(np.log(values[values > 0]).tolist())

    def mean(self, total: float) -> float:
        """The highest geometric mean that such a sum allows."""
        return math.exp(min(total / self._n, 709)) * (1 + SAFETY_MARGIN)

    def refine(self, values: FloatArray) -> None:
        if self._logs is not None:
            agents = np.flatnonzero(values >= self._low)
            self._add_tangents(agents, values[agents])

    def _add_tangents(self, agents: IntArray, points: FloatArray) -> None:
        """Tangents, or where values come in steps, the tighter lines through two neighbouring values."""
        assert self._logs is not None
        if step := self._step:
            distinct = np.unique(agents + 1j * np.maximum(1, np.rint(points / step)))
            agents, points = distinct.real.astype(np.int64), distinct.imag * step
        slopes = np.log1p(step / points) / step if step else 1 / points
        lines = self._above[agents] * (np.log(points) - slopes * points) + self._values[agents] * slopes
        self._model.require(self._logs[agents] <= lines, when=None if self._when is None else self._when[agents])

    @staticmethod
    def _log_levels(levels: FloatArray) -> FloatArray:
        return np.log(np.where(levels > 0, levels, 1.0))
