"""Stand-ins for the parts of a problem that may go by position, such as `if agent == 0`.

Each takes a question about the renumbered problem, puts it to the real part about the original, and maps the answer.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from attrs import evolve, frozen

from quantalloc.model.declarations import ItemSum, ObjectiveForm, OrderStatistic, ValuationForm, WeightedSum
from quantalloc.model.interfaces import Constraint, Objective, ProblemPart, Valuation, is_current
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.model import Goal, Ladder, Model
from quantalloc.model.linear.renumbered import RenumberedModel
from quantalloc.model.renumbering import ABSENT, Renumbering
from quantalloc.model.violation import Violation

if TYPE_CHECKING:
    from quantalloc.model.allocation import Allocation
    from quantalloc.model.arrays import FloatArray, IntArray
    from quantalloc.model.limits import Limits
    from quantalloc.model.pair_table import PairTable
    from quantalloc.model.problem import Problem

Part = TypeVar("Part", bound=ProblemPart)
Lists = Sequence[Collection[int]]


@frozen(eq=False)
class Adapter(ProblemPart, Generic[Part]):
    """What the stand-ins share. To a user, each is its part."""

    part: Part
    original: Problem
    renumbering: Renumbering

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.part.name

    def spec(self) -> str:
        return self.part.spec()

    def describe(self, problem: Problem) -> str:
        return self.part.describe(self.original)

    def has_rows(self, problem: Problem) -> bool:
        return self.part.has_rows(self.original)

    def _shown(self, model: Model) -> Model:
        """The model under the original numbering."""
        return RenumberedModel(model, self.renumbering.inverse)


@frozen(eq=False)
class RenumberedValuation(Adapter[Valuation], Valuation):
    table: PairTable
    """The renumbered values. An algorithm may put others in their place, if the valuation declares its form."""

    def value(self, problem: Problem, agent: int, bundle: IntArray) -> float:
        if problem.instance.value_table is not self.table and (form := problem.valuation_form) is not None:
            loads = np.bincount(holders := np.full(len(bundle), agent), minlength=problem.n)
            return float(form._values(problem.value_table.at(agent, bundle), holders, loads)[agent])
        items = np.sort(self.renumbering.items[np.asarray(bundle, np.int64)])
        return self.part.value(self.original, self.renumbering.agents.item(agent), items)

    def declares(self, problem: Problem) -> ValuationForm | None:
        form, agents = self.original.valuation_form, self.renumbering.agents.tolist()
        if form is None or isinstance(form, ItemSum):
            return form
        slack = form.slack if callable(form.slack) else [form.slack[agent] for agent in agents]
        return OrderStatistic(slack, quantiles=form.quantiles and tuple(form.quantiles[agent] for agent in agents))

    def rows(self, problem: Problem, model: Model) -> Linear | Ladder:
        if problem.valuation_form is not None:
            return Valuation.rows(self, problem, model)
        rows = self.part.rows(self.original, self._shown(model))
        if isinstance(rows, Linear):
            return rows[self.renumbering.agents]
        agents = self.renumbering.inverse.agents[rows.agents]
        old_rungs = np.argsort(agents, kind="stable")[np.count_nonzero(agents == ABSENT) :]

        def tie(rungs: IntArray, reached: Linear) -> None:
            order = np.argsort(old_rungs[rungs])
            rows.tie(old_rungs[rungs][order], reached[order])

        return Ladder(agents[old_rungs], rows.levels[old_rungs], tie)


@frozen(eq=False)
class RenumberedObjective(Adapter[Objective], Objective):
    """It is for a view that has all the agents."""

    def score(self, values: FloatArray) -> Any:
        return self.part.score(self._old(values))

    def value(self, values: FloatArray) -> float:
        return self.part.value(self._old(values))

    def value_decides(self, values: FloatArray) -> bool:
        return self.part.value_decides(self._old(values))

    def declares(self, problem: Problem) -> ObjectiveForm | None:
        form = self.original.objective_form
        if isinstance(form, WeightedSum) and form.weights is not None:
            return WeightedSum(form.weights[self.renumbering.agents])
        return form

    def rows(self, problem: Problem, model: Model) -> Linear | list[Linear] | Iterable[Goal]:
        if problem.objective_form is not None:
            return Objective.rows(self, problem, model)
        return map(self._goal, self.part.goals(problem.derived(self._asked), self._shown(model)))

    def floor_rows(self, problem: Problem, model: Model, least: float) -> None:
        if problem.objective_form is not None:
            Objective.floor_rows(self, problem, model, least)
        else:
            self.part.require_value(problem.derived(self._asked), self._shown(model), least)

    def _old(self, values: FloatArray) -> FloatArray:
        return values[self.renumbering.inverse.agents]

    def _asked(self, problem: Problem) -> Problem:
        """The original under this problem's valuation, which a floor replaces."""
        valuation = problem.valuation.part if isinstance(problem.valuation, Adapter) else problem.valuation
        return self.original if valuation is self.original.valuation else evolve(self.original, valuation=valuation)

    def _goal(self, goal: Goal) -> Goal:
        refine = goal.refine
        return evolve(
            goal,
            measure=lambda values: goal.measure(self._old(values)),
            refine=None if refine is None else lambda values: refine(self._old(values)),
        )


@frozen(eq=False)
class RenumberedConstraint(Adapter[Constraint], Constraint):
    @property
    def governs_loads(self) -> bool:  # type: ignore[override]
        return self.part.governs_loads

    @property
    def always_hard(self) -> bool:  # type: ignore[override]
        return self.part.always_hard

    @property
    def moves_the_optimum(self) -> bool:  # type: ignore[override]
        return self.part.moves_the_optimum

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        return self._mapped(self.part.violations(self.original, self.renumbering.inverse.allocation(allocation)))

    def violation_size(
        self, problem: Problem, bundles: Lists, holders: Lists, pairs: Sequence[tuple[int, int]]
    ) -> float:
        return self.part.violation_size(self.original, *self._move(bundles, holders, pairs))

    def judges_moves(self) -> bool:
        return self.part.judges_moves()

    def breaches(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        return self._mapped(self.original.breaches(self.part, self.renumbering.inverse.allocation(allocation)))

    def breach_size(self, problem: Problem, bundles: Lists, holders: Lists, pairs: Sequence[tuple[int, int]]) -> float:
        return self.part.breach_size(self.original, *self._move(bundles, holders, pairs))

    def breach_rows(self, problem: Problem, model: Model) -> Linear:
        return self.part.breach_rows(self.original, self._shown(model))

    def breach_costs(self, problem: Problem) -> PairTable | None:
        costs = self.part.breach_costs(self.original)
        return None if costs is None else self.renumbering.table(costs)

    def breach_form(self, problem: Problem) -> frozenset[str]:
        return self.part.breach_form(self.original)

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        old = self.renumbering.inverse.limits(evolve(limits, groups=()))
        if (narrowed := self.part.narrow(self.original, old)) is old:
            return limits
        new = self.renumbering.limits(narrowed)
        return evolve(new, groups=(*limits.groups, *new.groups))

    def is_limits(self, problem: Problem) -> bool:
        return is_current(self.part, "is_limits", "violations") and self.part.is_limits(self.original)

    def rows(self, problem: Problem, model: Model) -> None:
        self.part.rows(self.original, self._shown(model))

    def contradiction(self, problem: Problem) -> str | None:
        return self.part.contradiction(self.original) if is_current(self.part, "contradiction", "violations") else None

    def most_dropped(self, problem: Problem) -> int | None:
        most, near = self.part.most_dropped(self.original), self.original.near
        # The earlier pairs of those who are left out are dropped in any case.
        return most if most is None or near is None else most - int(near.loads[self.renumbering.left_out].sum())

    def split_into_clauses(self, problem: Problem) -> Sequence[Constraint]:
        if not is_current(self.part, "split_into_clauses", "violations"):
            return [self]
        clauses = self.part.split_into_clauses(self.original)
        return [self if clause is self.part else evolve(self, part=clause) for clause in clauses]

    def kind_columns(self, problem: Problem) -> Sequence[tuple[str, str]]:
        return self.part.kind_columns(self.original)

    def _mapped(self, violations: Iterable[str]) -> Iterator[Violation]:
        for violation in map(Violation.of, violations):
            agents, items = self.renumbering.some_agents(violation.agents), self.renumbering.some_items(violation.items)
            yield Violation(violation, agents=agents, items=items, size=violation.size)

    def _move(
        self, bundles: Lists, holders: Lists, pairs: Sequence[tuple[int, int]]
    ) -> tuple[Lists, Lists, list[tuple[int, int]]]:
        """The arguments that describe a move, in the original numbering."""
        (agents, items), (new_agents, new_items) = self.renumbering.as_lists, self.renumbering.inverse.as_lists
        old_pairs = [(agents[agent], items[item]) for agent, item in pairs]
        return _OldLists(bundles, new_agents, items), _OldLists(holders, new_items, agents), old_pairs


class _OldLists(Sequence[Collection[int]]):
    """Bundles or holders in the original numbering. A move looks at few of them, so each is mapped when asked for."""

    def __init__(self, lists: Lists, new_owners: list[int], old_members: list[int]) -> None:
        self._lists, self._new_owners, self._old_members = lists, new_owners, old_members

    def __len__(self) -> int:
        return len(self._new_owners)

    def __getitem__(self, owner: Any) -> Any:
        if isinstance(owner, slice):
            return [self[each] for each in range(len(self))[owner]]
        new, old = self._new_owners[owner], self._old_members
        return set() if new == ABSENT else {old[member] for member in self._lists[new]}
