"""The linear model that valuations, objectives and constraints add their rows to.

A model starts with a 0-or-1 variable for each allowed pair, within the problem's limits. Rows may admit too
much, since every answer is checked exactly, but they must never exclude a valid allocation at its true values.

>>> import quantalloc
>>> from quantalloc.engines.mip import Solver
>>> problem = quantalloc.state([[5, 4, 3], [1, 1, 1]], valuation="additive", constraint="unconstrained")
>>> model = Model(problem)
>>> model.require(model.per_agent([1, 1, 0]) <= 1)  # nobody gets both of the first two items
>>> with Solver() as solver:
...     model.allocation(solver.maximise(model, model.values(problem).sum()).solution)
Allocation([[0, 2], [1]])
"""

from quantalloc.model.linear.expression import Linear, Rows
from quantalloc.model.linear.model import Goal, Ladder, Model
from quantalloc.model.linear.program import ModelError, Program

__all__ = ["Goal", "Ladder", "Linear", "Model", "ModelError", "Program", "Rows"]
