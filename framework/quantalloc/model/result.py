"""The checked answer, in the user's names and signs."""

from copy import deepcopy
from typing import Any, Literal, NotRequired, TypedDict

from attrs import field, frozen

from quantalloc.model.allocation import Allocation
from quantalloc.model.problem import Problem
from quantalloc.version import __version__

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

RESULT_FORMAT = 1


class Changes(TypedDict):
    """The [agent, item] pairs by which an allocation differs from an earlier one."""

    added: list[list[str]]
    removed: list[list[str]]


class GoalStanding(TypedDict):
    """How an allocation does on one goal. The bound and the proof speak of allocations that hold the earlier goals."""

    name: str
    """A rule as it was named, the objective, or the objective and a tier's number, as in "leximin, tier 2"."""
    value: float | None
    bound: float | None
    proven: bool


class WhyNot(TypedDict):
    """The outcome with one pair forced, its changes from the allocation in question, and the answer in words."""

    agent: str
    item: str
    status: Status
    value: float | None
    total: float | None
    changes: Changes | None
    reason: str
    goals: NotRequired[list[GoalStanding]]
    """Where the problem has soft rules, wishes or tiers, and the pair can be had."""


@frozen(eq=False, repr=False, kw_only=True)
class Result:
    """An allocation with its value and what is proven about it. Chores are reported as costs."""

    status: Status
    value: float | None = None
    bound: float | None = None
    guarantee: float | None = None
    allocation: dict[str, list[str]] | None = None
    agent_values: dict[str, float] | None = None
    total: float | None = None
    total_proven: bool | None = None
    """Whether the total is proven the best: among egalitarian optima, or else with no agent worse off."""
    changes: Changes | None = None
    """From the allocation given as `near`."""
    changes_proven: bool | None = None
    """Whether it is proven that no optimum drops fewer pairs of `near`. The total is then judged among the nearest."""
    goals: list[GoalStanding] = field(factory=list)
    """The soft rules, the objective or each of its tiers, and the wishes, in that order."""
    violations: tuple[str, ...] = ()
    """A sentence for each breach of a soft rule or a wish."""
    why_not: list[WhyNot] = field(factory=list)
    worst_proven: int | None = None
    """Under leximin: how many of the worst-off agents' values are proven to be those of the optimum."""
    reason: str | None = None
    """Why it is infeasible or unknown."""
    bottleneck: str | None = None
    """What stops the value from being better, where that is known."""
    algorithm: str
    found_by: str | None = None
    """The step that found the allocation."""
    bound_by: str | None = None
    """The step that proved the bound."""
    seconds: float
    seed: int
    time_limit: float
    interrupted: bool = False
    """Whether Ctrl-C ended the search."""
    notes: tuple[str, ...] = ()
    problem: Problem
    indexed: Allocation | None = None
    """The allocation by index, for the methods of `problem`."""

    @property
    def gap(self) -> float | None:
        """How far the value may be from the optimum, as a share of the larger of value and bound."""
        return relative_gap(self.value, self.bound)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints. Its messages are plain text, without their advice as data."""
        return {
            "format": RESULT_FORMAT,
            "status": self.status,
            "value": self.value,
            "bound": self.bound,
            "gap": self.gap,
            "guarantee": self.guarantee,
            "allocation": self.allocation and {name: list(items) for name, items in self.allocation.items()},
            "agent_values": self.agent_values and dict(self.agent_values),
            "total": self.total,
            "total_proven": self.total_proven,
            "changes": deepcopy(self.changes),
            "changes_proven": self.changes_proven,
            "goals": deepcopy(self.goals),
            "violations": [str(breach) for breach in self.violations],
            "why_not": [deepcopy(answer) | {"reason": str(answer["reason"])} for answer in self.why_not],
            "worst_proven": self.worst_proven,
            "reason": self.reason and str(self.reason),
            "bottleneck": self.bottleneck and str(self.bottleneck),
            "algorithm": self.algorithm,
            "found_by": self.found_by,
            "bound_by": self.bound_by,
            "seconds": self.seconds,
            "seed": self.seed,
            "time_limit": self.time_limit if self.time_limit < float("inf") else None,
            "interrupted": self.interrupted,
            "notes": list(map(str, self.notes)),
            "version": __version__,
            "problem": self.problem.to_dict(),
        }

    def __repr__(self) -> str:
        if self.value is None:
            return f"<Result {self.status}: {self.reason}>"
        return f"<Result {self.status}: value {self.value}, bound {self.bound}, total {self.total}>"


def relative_gap(value: float | None, bound: float | None) -> float | None:
    if value is None or bound is None:
        return None
    return 0 if bound == value else abs(bound - value) / max(abs(bound), abs(value))
