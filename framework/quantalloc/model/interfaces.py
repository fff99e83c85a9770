"""The three interfaces that state a problem. Each has one required method; the rest bring speed and proofs.

Inside a problem, higher is always better: chores appear as negative values.
"""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache, partial
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, final

from attrs import evolve

from quantalloc.model.declarations import (
    ItemSum,
    LeximinOrder,
    Minimum,
    ObjectiveForm,
    OrderStatistic,
    ValuationForm,
    WeightedSum,
)
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.model import Goal, Ladder, Model
from quantalloc.model.linear.order_statistic import ladder
from quantalloc.model.linear.program import ModelError
from quantalloc.model.linear.renumbered import RenumberedModel
from quantalloc.model.plugin import Plugin

if TYPE_CHECKING:
    from quantalloc.model.allocation import Allocation
    from quantalloc.model.arrays import FloatArray, IntArray
    from quantalloc.model.limits import Limits
    from quantalloc.model.pair_table import PairTable
    from quantalloc.model.problem import Problem


class ProblemPart(Plugin):
    """What valuations, objectives and constraints share."""

    _required: ClassVar[str]

    @property
    def ignores_positions(self) -> bool:
        """Set it to True in a class that knows agents and items only by their names, attributes and values.

        It is then handed a renumbered problem as it is, which is quicker. No subclass inherits the claim.
        """
        return False

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        if "ignores_positions" not in vars(cls) and cls.ignores_positions is not ProblemPart.ignores_positions:
            cls.ignores_positions = False  # type: ignore[assignment]

    def check(self, problem: Problem) -> None:
        """Raise InputError if this plugin makes no sense on the problem."""

    def describe(self, problem: Problem) -> str:
        """A phrase for the summary, in plain words. By default it is the name, and the start of the docstring."""
        about = self.summary().removesuffix(".")
        return f"{self.spec()} ({about})" if about else self.spec()

    def has_rows(self, problem: Problem) -> bool:
        """Whether `rows` can be trusted: a subclass that redefines the required method must redefine `rows` too."""
        return is_current(self, "rows", self._required)


def is_current(part: ProblemPart, method: str, other: str) -> bool:
    """Whether `method` was written for this `other`: by the class that defines it, or by a subclass of that one."""
    return method in next(vars(cls) for cls in type(part).__mro__ if {method, other} & vars(cls).keys())


class Valuation(ProblemPart, ABC):
    """How an agent judges a bundle."""

    _required = "value"

    @abstractmethod
    def value(self, problem: Problem, agent: int, bundle: IntArray) -> float:
        """The agent's value for the items, which may be none. They are worth `problem.values[agent, bundle]`."""

    def declares(self, problem: Problem) -> ValuationForm | None:
        """What `value` computes, if that is an `OrderStatistic` or an `ItemSum`. It brings flows, bounds and rows.

        A subclass that redefines `value` must declare again.
        """
        return None

    def deciding_item(self, problem: Problem, agent: int, bundle: IntArray) -> int | None:
        """The one item that sets the bundle's value, if the valuation has such a thing."""
        if not (isinstance(form := self.declares(problem), OrderStatistic) and len(bundle)):
            return None
        ascending = problem.value_table.at(agent, bundle).argsort(kind="stable")
        return int(bundle[ascending[form.slack_at(agent, len(bundle))]])

    def has_rows(self, problem: Problem) -> bool:
        declared = is_current(self, "declares", "value") and isinstance(self.declares(problem), ValuationForm)
        return declared or super().has_rows(problem)

    def rows(self, problem: Problem, model: Model) -> Linear | Ladder:
        """For `mip`: an expression for each agent that can rise to its value, and no higher."""
        form = self.declares(problem)
        if isinstance(form, OrderStatistic):
            return ladder(problem, model, form)
        if isinstance(form, ItemSum):
            return model.per_agent(problem.value_table)
        raise NotImplementedError


class Objective(ProblemPart, ABC):
    """How the agents' values add up to one judgement."""

    _required = "score"

    @abstractmethod
    def score(self, values: FloatArray) -> Any:
        """A number, or a tuple compared from the left. Higher is better."""

    def value(self, values: FloatArray) -> float:
        """The number to report and to bound. It never falls as the score rises."""
        score = self.score(values)
        return float(score[0] if isinstance(score, tuple | list) else score)

    def value_decides(self, values: FloatArray) -> bool:
        """Whether a higher score than these values have needs a higher `value`.

        If so, a bound that meets the value proves optimality.
        """
        return isinstance(self.score(values), Real)

    def declares(self, problem: Problem) -> ObjectiveForm | None:
        """What `score` computes, if that is a `Minimum`, `LeximinOrder`, `WeightedSum` or `Product`.

        It brings flows and bounds, and for a minimum or a sum also rows. A subclass that redefines `score` or
        `value` must declare again.
        """
        return None

    def has_rows(self, problem: Problem) -> bool:
        declared = is_current(self, "declares", "score") and isinstance(self.declares(problem), Minimum | WeightedSum)
        return declared or super().has_rows(problem)

    def rows(self, problem: Problem, model: Model) -> Linear | list[Linear] | Iterable[Goal]:
        """For `mip`: an expression of `model.values(problem)` that can rise to the score, and no higher.

        For a tuple it has an entry for each part, or is a list of expressions. Goals, which may be yielded one by
        one, allow any other stages. The score must never fall as an agent's value rises.
        """
        form = self.declares(problem)
        if isinstance(form, Minimum):
            return [Goal(model.minimum(model.values(problem)), form._value, bound=float, worst=1)]
        if isinstance(form, WeightedSum):
            terms = model.values(problem) if form.weights is None else model.values(problem) * form.weights
            return [Goal(terms.sum(), form._value, bound=float, anonymous=form.weights is None)]
        raise NotImplementedError

    def floor_rows(self, problem: Problem, model: Model, least: float) -> None:
        """Rows that require a `value` of at least so much. By default they are made from the first stage."""
        if problem.objective is self and isinstance(problem.objective_form, Minimum | LeximinOrder):
            model.require_values(problem, least)
            return
        first = next(self.goals(problem, model))
        if first.bound is not float:
            raise ModelError(f"the objective {self.name} has no linear rows for its value")
        model.require(first.expression >= least)

    @final
    def require_value(self, problem: Problem, model: Model, least: float) -> None:
        """For a constraint's rows: keep `value` at least so high. The problem may have another valuation."""
        if (view := problem._without_idle_agents) is not None:
            problem, model = view.problem, RenumberedModel(model, view.renumbering)
        current = all(is_current(self, "floor_rows", method) for method in ("score", "value"))
        (type(self) if current else Objective).floor_rows(self, problem, model, least)

    @final
    def goals(self, problem: Problem, model: Model) -> Iterator[Goal]:
        """For an algorithm: `rows` as stages, in whichever form it was written."""
        if not self.has_rows(problem):
            raise ModelError(f"the objective {self.name} has no linear rows")
        rows = self.rows(problem, model)
        stages: Iterable[Linear | Goal] = [rows[k] for k in range(len(rows))] if isinstance(rows, Linear) else rows
        plain = type(self).value is Objective.value
        # A goal's bound is on the value that its author knew.
        current = is_current(self, "rows", "value") or is_current(self, "declares", "value")
        for number, stage in enumerate(stages):
            if isinstance(stage, Linear):
                yield Goal(stage, partial(self._part, number), float if plain and number == 0 else None)
            else:
                yield stage if current else evolve(stage, bound=None)

    def _part(self, stage: int, values: FloatArray) -> float:
        score = self.score(values)
        return float(score[stage] if isinstance(score, tuple | list) else score)


class Constraint(ProblemPart, ABC):
    """Which allocations are acceptable."""

    _required = "violations"
    governs_loads: ClassVar[bool] = False
    """Whether naming it replaces the default rule on loads."""
    always_hard: ClassVar[bool] = False
    """Whether it is refused as a soft rule or a wish, as is any constraint that governs loads."""
    moves_the_optimum: ClassVar[bool] = False
    """Whether it is meant to move the optimum far, as a floor is, so that the optimum without it is no good start."""

    @abstractmethod
    def violations(self, problem: Problem, allocation: Allocation) -> Iterable[str]:
        """A `Violation`, or a plain sentence in the user's names, for each way in which the allocation breaks it."""

    def violation_size(
        self,
        problem: Problem,
        bundles: Sequence[Collection[int]],
        holders: Sequence[Collection[int]],
        pairs: Sequence[tuple[int, int]],
    ) -> float:
        """For local search: the summed size of the violations that adding or removing these pairs can affect.

        `bundles` has each agent's items and `holders` each item's agents. A move is judged by a call before it and
        a call after it, with the same (agent, item) pairs. The two must differ as the sizes of `violations` do, and
        be 0 where there are none.
        """
        raise NotImplementedError

    def judges_moves(self) -> bool:
        """Whether `violation_size` can be trusted: a subclass that redefines `violations` must redefine it too."""
        return is_current(self, "violation_size", "violations")

    def breaches(self, problem: Problem, allocation: Allocation) -> Iterable[str]:
        """As a soft rule or a wish: violations whose sizes add up to its count. It is empty only if `violations` is."""
        return self.violations(problem, allocation)

    def breach_size(
        self,
        problem: Problem,
        bundles: Sequence[Collection[int]],
        holders: Sequence[Collection[int]],
        pairs: Sequence[tuple[int, int]],
    ) -> float:
        """As `violation_size`, for `breaches`."""
        return self.violation_size(problem, bundles, holders, pairs)

    def breach_rows(self, problem: Problem, model: Model) -> Linear:
        """For a proof of the fewest breaches: one expression that can fall to their count, and no lower."""
        raise NotImplementedError

    def breach_costs(self, problem: Problem) -> PairTable | None:
        """If the count is a sum over the assigned pairs: each pair's part, which lets a flow find the fewest."""
        return None

    def breach_form(self, problem: Problem) -> frozenset[str]:
        """The names of the four methods above that can be trusted: each was written for what it speaks of."""
        own = {name for name in ("breaches", "breach_size", "breach_rows", "breach_costs") if _overrides(self, name)}
        counts = "breaches" if "breaches" in own and is_current(self, "breaches", "violations") else "violations"
        trusted = {name for name in own if is_current(self, name, counts)}
        # By default a move's breaches are its violations.
        is_default = "breaches" not in own and type(self).breach_size is Constraint.breach_size
        return frozenset(trusted | ({"breach_size"} if is_default and self.judges_moves() else set()))

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        """The limits so far, with those that this constraint implies."""
        return limits

    def is_limits(self, problem: Problem) -> bool:
        """Whether `narrow` says all of it, so that an algorithm which keeps the limits cannot break it."""
        return False

    def rows(self, problem: Problem, model: Model) -> None:
        """For `mip`: `model.require` what `narrow` leaves unsaid. No valid allocation may be excluded."""
        raise NotImplementedError

    def contradiction(self, problem: Problem) -> str | None:
        """Why no allocation can be valid, if that is plain without a search. It is taken as proven."""
        return None

    def most_dropped(self, problem: Problem) -> int | None:
        """If all that it says is that at most so many pairs of `problem.near` are dropped: that number."""
        return None

    def split_into_clauses(self, problem: Problem) -> Sequence[Constraint]:
        """Smaller constraints that together say the same. Where some clash, each is named by its `describe`."""
        return [self]

    def kind_columns(self, problem: Problem) -> Sequence[tuple[str, str]]:
        """The columns that it counts kinds by, as ("items", column) or ("agents", column). Summaries show their mix."""
        return ()


def _overrides(constraint: Constraint, name: str) -> bool:
    """Whether it has its own form of this method. An older plugin may use the name for a parameter or a helper."""
    own, base = getattr(type(constraint), name), getattr(Constraint, name)
    return own is not base and inspect.isfunction(own) and _takes_arguments_of(own, base)


# A search counts breaches at every move, and signatures are slow to inspect.
@cache
def _takes_arguments_of(own: Callable[..., Any], base: Callable[..., Any]) -> bool:
    try:
        inspect.signature(own).bind(*inspect.signature(base).parameters)
    except TypeError:
        return False
    return True
