"""Soft rules and wishes held where an allocation has them, so that a search of one goal gives up none of them."""

from collections.abc import Iterable, Iterator, Sequence

from attrs import evolve, frozen

from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import exact_sum
from quantalloc.model.interfaces import Constraint
from quantalloc.model.linear.model import Model
from quantalloc.model.problem import Problem
from quantalloc.model.ranking import breach_count
from quantalloc.model.violation import Violation
from quantalloc.wording import number


def holding(problem: Problem, rules: Iterable[Constraint], allocation: Allocation) -> Problem:
    """The problem with only its objective for a goal, in which no rule is broken more than the allocation breaks it."""
    counts = ((rule, breach_count(problem, rule, allocation)) for rule in rules)
    # A rule without a breach is simply hard, which flows may then keep.
    held = (_FewBreaches(rule, count) if count else rule for rule, count in counts)
    return evolve(problem, constraints=(*problem.constraints, *held), soft=(), wishes=(), tiers=())


@frozen(eq=False)
class _FewBreaches(Constraint):
    """A rule is broken at most so often."""

    name = "few-breaches"

    rule: Constraint
    most: float

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        breaches = problem.breaches(self.rule, allocation)
        if (excess := exact_sum([breach.size for breach in breaches]) - self.most) > 0:
            yield Violation(
                f"it does not keep {self.describe(problem)}",
                agents={agent for breach in breaches for agent in breach.agents},
                items={item for breach in breaches for item in breach.items},
                size=excess,
            )

    def has_rows(self, problem: Problem) -> bool:
        return "breach_rows" in self.rule.breach_form(problem)

    def rows(self, problem: Problem, model: Model) -> None:
        model.require(self.rule.breach_rows(problem, model) <= self.most)

    def kind_columns(self, problem: Problem) -> Sequence[tuple[str, str]]:
        return self.rule.kind_columns(problem)

    def describe(self, problem: Problem) -> str:
        return f"{self.rule.describe(problem)}, with breaches up to {number(self.most)}"

    def spec(self) -> str:
        return f"{self.name}:most={number(self.most)},rule={self.rule.spec()}"
