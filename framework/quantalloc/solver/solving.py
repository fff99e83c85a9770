"""State the problem, run an algorithm, and turn its checked answer into a result."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from attrs import evolve

from quantalloc.errors import InputError
from quantalloc.files import outputs
from quantalloc.files.options import Options
from quantalloc.model.algorithm import Algorithm
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import plain
from quantalloc.model.problem import check_declarations
from quantalloc.model.result import Result
from quantalloc.registry import Registry, registry_for
from quantalloc.solver.building import build_problem
from quantalloc.solver.feasibility import count_shortage
from quantalloc.solver.search import Search
from quantalloc.solver.verification import Progress, Record
from quantalloc.wording import number


def solve(
    data: Any,
    *,
    out: Any = None,
    out_format: Any = None,
    start: Allocation | None = None,
    progress: Callable[[Progress], None] | None = None,
    plugins: Iterable[object] = (),
    registry: Registry | None = None,
    **options: Any,
) -> Result:
    """Find the best allocation.

    `data` is a mapping of mappings, a list of lists, an array, a DataFrame, a path, an Instance or a Problem.
    The options are those of the command line, with `_` for `-`. Bad input raises InputError; an infeasible
    problem is a result. Ctrl-C returns the best allocation so far.

    >>> result = solve({"Ada": {"x": 5, "y": 1}, "Bo": {"x": 4, "y": 3}})
    >>> result.allocation, result.value, result.status
    ({'Ada': ['x'], 'Bo': ['y']}, 3, 'optimal')
    """
    registry = registry_for(plugins, registry)
    problem, settings = build_problem(data, Options.of(options), registry)
    algorithm = registry.create(Algorithm, settings.setting("algorithm"))
    time_limit, seed = settings.checked_time_limit(), settings.checked_seed()
    targets = outputs.plan(out, out_format, Result, problem.instance, registry)
    if start is not None and (violation := next(problem.violations(start), None)):
        raise InputError(f"start: {violation}")

    began = time.monotonic()
    record = Record(problem, progress)
    search = Search(deadline=began + time_limit, seed=seed, registry=registry, record=record)
    interrupted = False
    try:
        if start is not None:
            search.report(start)
        if shortage := count_shortage(problem):
            record.infeasible, record.reason = True, shortage
        else:
            search.run(algorithm)
    except KeyboardInterrupt:
        interrupted = True
    if record.best is not None:
        check_declarations(problem, record.best.allocation)
    result = Result(
        **_findings(record, interrupted, algorithm, time_limit),
        algorithm=algorithm.spec(),
        seconds=round(time.monotonic() - began, 6),
        seed=seed,
        time_limit=plain(time_limit),
        interrupted=interrupted,
        notes=(*problem.notes, *record.notes),
        problem=problem,
    )
    return evolve(result, notes=(*result.notes, *outputs.write_all(targets, result)))


def _findings(record: Record, interrupted: bool, algorithm: Algorithm, time_limit: float) -> dict[str, Any]:
    problem, best = record.problem, record.best
    if record.infeasible:
        return {"status": "infeasible", "reason": record.reason}

    def shown(value: float) -> float:
        return plain(problem.reported(value))

    proof = {"bound": None if record.bound is None else shown(record.bound), "bound_by": record.bound_by}
    if best is None:
        gave_up = f"{algorithm.name} found no allocation within {number(time_limit)} s; raise --time-limit"
        reason = "interrupted before any allocation was found" if interrupted else record.reason or gave_up
        return {"status": "unknown", "reason": reason, **proof}
    return {
        "status": "optimal" if record.optimal else "feasible",
        "value": shown(best.value),
        "guarantee": None if record.factor is None else plain(record.factor),
        "allocation": best.allocation.named(problem.agents, problem.items),
        "agent_values": dict(zip(problem.agents, map(shown, best.agent_values.tolist()), strict=True)),
        "total": shown(problem.total(best.allocation)),
        "bottleneck": record.bottleneck,
        "found_by": best.found_by,
        "indexed": best.allocation,
        **proof,
    }
