"""The scores and audits of a given allocation, in the user's names and signs."""

from copy import deepcopy
from typing import Any

from attrs import field, frozen

from quantalloc.model.allocation import Allocation
from quantalloc.model.audit import Finding
from quantalloc.model.problem import Problem
from quantalloc.model.result import GoalStanding
from quantalloc.version import __version__
from quantalloc.wording import counted

EVALUATION_FORMAT = 1


@frozen(eq=False, repr=False, kw_only=True)
class Evaluation:
    """What `evaluate` found. Chores are reported as costs."""

    violations: tuple[str, ...]
    """Of the hard constraints first, and then the `breaches`."""
    breaches: tuple[str, ...] = ()
    """Of the soft rules and wishes, which leave the allocation feasible."""
    goals: list[GoalStanding] = field(factory=list)
    """As in a result. Nothing is searched, so only a rule without a breach is proven."""
    value: float
    """Under the problem's own objective."""
    welfare: dict[str, float]
    """Under each objective that applies."""
    agent_values: dict[str, float]
    total: float
    audits: dict[str, Finding]
    notes: tuple[str, ...] = ()
    problem: Problem
    indexed: Allocation
    """The allocation by index, for the methods of `problem`."""

    @property
    def feasible(self) -> bool:
        return len(self.violations) == len(self.breaches)

    @property
    def allocation(self) -> dict[str, list[str]]:
        return self.indexed.named(self.problem.agents, self.problem.items)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        agents, items = self.problem.agents, self.problem.items
        return {
            "format": EVALUATION_FORMAT,
            "feasible": self.feasible,
            "violations": list(map(str, self.violations)),
            "breaches": list(map(str, self.breaches)),
            "goals": deepcopy(self.goals),
            "value": self.value,
            "welfare": dict(self.welfare),
            "allocation": self.allocation,
            "agent_values": dict(self.agent_values),
            "total": self.total,
            "audits": {
                name: {
                    "status": finding.status,
                    "reason": str(finding.reason),
                    "improvement": finding.improvement and finding.improvement.named(agents, items),
                    "details": dict(finding.details),
                }
                for name, finding in self.audits.items()
            },
            "notes": list(map(str, self.notes)),
            "version": __version__,
            "problem": self.problem.to_dict(),
        }

    def __repr__(self) -> str:
        audits = "".join(f", {name} {finding.status}" for name, finding in self.audits.items())
        return f"<Evaluation: value {self.value}, {counted(len(self.violations), 'violation')}{audits}>"
