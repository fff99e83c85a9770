"""Several rules as one goal, where one name such as `spread` covers them all."""

from collections.abc import Iterable, Iterator

from attrs import frozen

from quantalloc.model.allocation import Allocation
from quantalloc.model.interfaces import Constraint
from quantalloc.model.problem import Problem


def each_rule(constraints: Iterable[Constraint]) -> Iterator[Constraint]:
    """The constraints, with the parts of a combined one in its place."""
    for constraint in constraints:
        yield from constraint.parts if isinstance(constraint, Combined) else [constraint]


@frozen(eq=False)
class Combined(Constraint):
    """It holds if all its parts do, and their breaches add up."""

    name = "combined"

    title: str
    parts: tuple[Constraint, ...]

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[str]:
        return (violation for part in self.parts for violation in part.violations(problem, allocation))
