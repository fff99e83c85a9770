"""A model as it looks under another numbering of its agents and items."""

from contextlib import AbstractContextManager
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quantalloc.model.arrays import BoolArray, FloatArray
from quantalloc.model.linear.expression import Linear, Rows
from quantalloc.model.linear.model import Model
from quantalloc.model.renumbering import ABSENT, Renumbering


class RenumberedModel(Model):
    """It has no variables or rows of its own: whatever is added to it goes into the model that it shows."""

    def __init__(self, model: Model, renumbering: Renumbering) -> None:
        self._model, self._renumbering = model, renumbering
        self.shape = _, m = len(renumbering.agents), len(renumbering.items)
        agents, items = renumbering.inverse.agents[model.agents], renumbering.inverse.items[model.items]
        pairs = agents * m + items
        order = np.argsort(pairs)[np.count_nonzero(agents == ABSENT) :]
        self._pairs, self.agents, self.items = pairs[order], agents[order], items[order]
        self.chosen = Linear.on(model.chosen.columns[order])
        self.loads, self.unseen = self._per_agent(model.loads), self._per_agent(model.unseen)

    def __getattr__(self, name: str) -> Any:
        # The rest of the state is shared. What is kept for a problem is in that problem's own numbering.
        return getattr(self._model, name)

    @property
    def best(self) -> FloatArray | None:  # type: ignore[override]
        return None if self._model.best is None else self._renumbering.per_agent(self._model.best)

    def has_load(self, size: int) -> Linear:
        absent = Linear.of((self._renumbering.agents == ABSENT) * (size == 0))
        return self._per_agent(self._model.has_load(size)) + absent

    def require(self, rows: Rows, when: Linear | None = None) -> None:
        self._model.require(rows, when)

    def trial(self) -> AbstractContextManager[None]:  # type: ignore[override]
        return self._model.trial()

    def _add(self, count: int, low: ArrayLike, high: ArrayLike, integral: ArrayLike, step: Fraction | None) -> Linear:
        return self._model._add(count, low, high, integral, step)

    def _per_agent(self, expression: Linear) -> Linear:
        present: BoolArray = self._renumbering.agents != ABSENT
        return expression[self._renumbering.agents] * present
