"""An allocation that no search made, as a result that any writer can write."""

from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import plain
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.solver.findings import standing
from quantalloc.wording import counted, listed


def given_result(problem: Problem, allocation: Allocation) -> Result:
    """It claims no proof. If the allocation breaks rules, it is infeasible, and the reason and notes say which."""
    violations = list(problem.violations(allocation))
    broken = f"this allocation breaks {counted(len(violations), 'rule')}: " + listed(violations, most=3)

    def shown(value: float) -> float:
        return plain(problem.reported(value))

    return Result(
        status="infeasible" if violations else "feasible",
        reason=broken if violations else None,
        value=shown(problem.value(allocation)),
        allocation=allocation.named(problem.agents, problem.items),
        agent_values=dict(zip(problem.agents, map(shown, problem.agent_values(allocation).tolist()), strict=True)),
        total=shown(problem.total(allocation)),
        **standing(problem, allocation),
        algorithm="none",
        seconds=0,
        seed=0,
        time_limit=0,
        notes=(*problem.notes, "this allocation was given or changed by hand", *violations),
        problem=problem,
        indexed=allocation,
    )
