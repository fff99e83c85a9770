"""The interface of made-up instances."""

from abc import ABC, abstractmethod

import numpy as np

from quantalloc.model.instance import Instance
from quantalloc.model.plugin import Plugin


class Generator(Plugin, ABC):
    """Draws an instance. Its sizes are parameters, by convention `agents` and `items`."""

    @abstractmethod
    def generate(self, rng: "np.random.Generator") -> Instance:
        """An instance that depends on the parameters and on `rng` alone. Its `options` may state the problem."""

    def optimum(self) -> float | None:
        """The optimum of each instance under its own options, as a result reports it, if that is known."""
        return None
