"""Several rules as one goal, where one name such as `spread` covers them all."""

from collections.abc import Iterable, Iterator, Sequence

from attrs import frozen

from quantalloc.model.allocation import Allocation
from quantalloc.model.interfaces import Constraint, is_current
from quantalloc.model.limits import Limits
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.model import Model
from quantalloc.model.pair_table import PairTable
from quantalloc.model.problem import Problem
from quantalloc.model.violation import Violation
from quantalloc.rules.clause import Lists, summed
from quantalloc.wording import listed

Pairs = Sequence[tuple[int, int]]


def each_rule(constraints: Iterable[Constraint]) -> Iterator[Constraint]:
    """The constraints, with the parts of a combined one in its place."""
    for constraint in constraints:
        yield from constraint.parts if isinstance(constraint, Combined) else [constraint]


def clauses_of(problem: Problem, rule: Constraint) -> list[Constraint]:
    return list(rule.split_into_clauses(problem)) if is_current(rule, "split_into_clauses", "violations") else [rule]


def contradiction_among(problem: Problem, rules: Iterable[Constraint]) -> str | None:
    current = (rule for rule in rules if is_current(rule, "contradiction", "violations"))
    return next(filter(None, (rule.contradiction(problem) for rule in current)), None)


@frozen(eq=False)
class Combined(Constraint):
    """It holds if all its parts do, and their breaches add up. It can do whatever each of them can."""

    name = "combined"

    title: str
    parts: tuple[Constraint, ...]

    @property
    def moves_the_optimum(self) -> bool:  # type: ignore[override]
        return any(part.moves_the_optimum is True for part in self.parts)

    def spec(self) -> str:
        return self.title

    def describe(self, problem: Problem) -> str:
        return listed(part.describe(problem) for part in self.parts)

    def check(self, problem: Problem) -> None:
        for part in self.parts:
            part.check(problem)

    def kind_columns(self, problem: Problem) -> Sequence[tuple[str, str]]:
        return [column for part in self.parts for column in part.kind_columns(problem)]

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[str]:
        return (violation for part in self.parts for violation in part.violations(problem, allocation))

    def violation_size(self, problem: Problem, bundles: Lists, holders: Lists, pairs: Pairs) -> float:
        return sum(part.violation_size(problem, bundles, holders, pairs) for part in self.parts)

    def judges_moves(self) -> bool:
        return all(part.judges_moves() for part in self.parts)

    def breaches(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        return (breach for part in self.parts for breach in problem.breaches(part, allocation))

    def breach_size(self, problem: Problem, bundles: Lists, holders: Lists, pairs: Pairs) -> float:
        return sum(part.breach_size(problem, bundles, holders, pairs) for part in self.parts)

    def breach_rows(self, problem: Problem, model: Model) -> Linear:
        return summed([part.breach_rows(problem, model) for part in self.parts])

    def breach_costs(self, problem: Problem) -> PairTable | None:
        tables = [table for part in self.parts if (table := part.breach_costs(problem)) is not None]
        return tables[0].map(lambda *costs: sum(costs), *tables[1:]) if len(tables) == len(self.parts) else None

    def breach_form(self, problem: Problem) -> frozenset[str]:
        return frozenset.intersection(*(part.breach_form(problem) for part in self.parts)) | {"breaches"}

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        for part in self.parts:
            limits = part.narrow(problem, limits)
        return limits

    def is_limits(self, problem: Problem) -> bool:
        return not self._beyond_limits(problem)

    def has_rows(self, problem: Problem) -> bool:
        return all(part.has_rows(problem) for part in self._beyond_limits(problem))

    def rows(self, problem: Problem, model: Model) -> None:
        for part in self._beyond_limits(problem):
            part.rows(problem, model)

    def contradiction(self, problem: Problem) -> str | None:
        return contradiction_among(problem, self.parts)

    def split_into_clauses(self, problem: Problem) -> Sequence[Constraint]:
        return [clause for part in self.parts for clause in clauses_of(problem, part)]

    def _beyond_limits(self, problem: Problem) -> list[Constraint]:
        parts = self.parts
        return [part for part in parts if not (is_current(part, "is_limits", "violations") and part.is_limits(problem))]
