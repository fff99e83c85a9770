"""The integer program in which each agent takes one of its families."""

import numpy as np

from quantalloc import Allocation, FloatArray, IntArray, Search
from quantalloc.engines.assignment import Assignment
from quantalloc.engines.linear import Linear, Model, Program
from quantalloc_plugins.algorithms.lagrangian.fixing import ColumnFamily
from quantalloc_plugins.algorithms.lagrangian.subproblem import Subproblem


class FamilyProgram:
    """Without `all_pairs` it is a relaxation: the items that decide no value are counted, but not assigned.

    With `all_pairs` it also has a variable for each allowed pair, and the constraints' rows. Building it raises
    TimeoutError at the search's deadline, and ModelError if it is too large.
    """

    def __init__(self, subproblem: Subproblem, families: list[ColumnFamily], all_pairs: bool, search: Search) -> None:
        self._subproblem, self._search, problem = subproblem, search, subproblem.problem
        self.program = program = Model(problem, search.deadline) if all_pairs else Program(search.deadline)
        self.agents = np.array([family.agent for family in families])
        self.values = np.array([family.value for family in families])
        self._sizes = subproblem.size_range(self.agents, np.array([family.need for family in families]))
        self.taken = program.integers(len(families))
        program.require(self.taken.sum_by(self.agents, problem.n) == 1)
        holders, uses, amounts = self._deciding_items(families)
        if isinstance(program, Model):
            self._tie_to_pairs(program, holders, uses[0], amounts)
        else:
            self._share_resources(uses, amounts)

    def _deciding_items(self, families: list[ColumnFamily]) -> tuple[IntArray, IntArray, Linear]:
        """For each item of each family: the agent, the resources, and how much of it is taken."""
        each, program = np.arange(len(families)), self.program
        required = np.repeat(each, [family.required.shape[1] for family in families])
        optional = np.repeat(each, [family.optional.shape[1] for family in families])
        wanted = np.array([family.wanted for family in families])
        picked = program.integers(len(optional))
        program.require((picked.sum_by(optional, len(families)) - self.taken * wanted)[wanted > 0] == 0)
        program.require((self.taken[optional] - picked)[wanted[optional] > 1] >= 0)
        uses = np.hstack([family.required for family in families] + [family.optional for family in families])
        amounts = Linear.on(np.append(self.taken.columns[required], picked.columns))
        return self.agents[np.append(required, optional)], uses.astype(np.int64), amounts

    def _share_resources(self, uses: IntArray, amounts: Linear) -> None:
        program, resources, m = self.program, self._subproblem.resources, self._subproblem.problem.m
        usage = sum((amounts.sum_by(layer, resources.barred) for layer in uses), Linear.of(np.zeros(resources.barred)))
        contested = np.flatnonzero(resources.usage(uses) > resources.most)
        program.require(usage[contested] <= resources.most[contested])
        smallest, largest = (self._own(sizes).sum() - self._subproblem.forced.sum() for sizes in self._sizes)
        program.require(smallest <= resources.most[:m].sum())
        if resources.least.any():
            # The bundles need room for the copies that must go out, and for deciding items beyond those.
            flexible = np.flatnonzero(resources.least < resources.most[:m])
            beyond = program.shortfall(resources.least[flexible] - usage[flexible])
            program.require(largest >= beyond.sum() + resources.least.sum())

    def _own(self, numbers: IntArray) -> Linear:
        """Each agent's number for the family that it takes. To save terms, its least one is a constant."""
        least = np.full(self._subproblem.problem.n, numbers.max())
        np.minimum.at(least, self.agents, numbers)
        excess: IntArray = numbers - least[self.agents]
        return (self.taken * excess).sum_by(self.agents, len(least)) + least

    def _tie_to_pairs(self, model: Model, holders: IntArray, items: IntArray, amounts: Linear) -> None:
        problem, (smallest, largest) = self._subproblem.problem, self._sizes
        priced = items < problem.m
        pairs = np.searchsorted(model.agents * problem.m + model.items, (holders * problem.m + items)[priced])
        distinct, which = np.unique(pairs, return_inverse=True)
        model.require(amounts[priced].sum_by(which, len(distinct)) <= model.chosen[distinct])
        model.require(self._own(smallest) <= model.loads)
        model.require(self._own(largest) >= model.loads)
        for constraint in problem.beyond_groups:
            if constraint.has_rows(problem):
                constraint.rows(problem, model)

    def start(self, families: IntArray) -> FloatArray:
        """The solution that takes these families, with NaN for the variables that are left to the solver."""
        solution = np.full(len(self.program.lower), np.nan)
        solution[self.taken.columns] = np.isin(np.arange(len(self.taken)), families)
        return solution

    def require_gain_on(self, values: FloatArray) -> None:
        """Require that some agent gets more than in `values`, as it must in any better allocation."""
        self.program.require(self.taken[self.values > values[self.agents]].sum() >= 1)

    def allocation(self, solution: FloatArray) -> Allocation | None:
        """A valid allocation that gives each agent at least its family's value, if one is found."""
        problem, found = self._subproblem.problem, None
        taken = np.flatnonzero(self.taken.at(solution) > 0.5)
        taken = taken[np.argsort(self.agents[taken])]
        if isinstance(self.program, Model):
            found = self.program.allocation(solution)
        else:
            limits = problem.limits.with_loads(*(sizes[taken] for sizes in self._sizes))
            # A solution that comes just at the deadline is still worth its one flow.
            answer = Assignment.at_levels(problem, self.values[taken], limits, self._search.seed).find()
            found = answer if isinstance(answer, Allocation) else None
        if found is None or not problem.is_feasible(found):
            return None
        return found if (problem.agent_values(found) >= self.values[taken]).all() else None
