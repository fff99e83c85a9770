"""Build the problem, run an algorithm, and turn its verified answer into a result."""

import time
from collections.abc import Callable, Iterable
from typing import Any, Unpack

from attrs import evolve

from quantalloc.errors import InputError, PluginError
from quantalloc.files import outputs
from quantalloc.files.keywords import Keywords, shows_keywords
from quantalloc.files.options import Options
from quantalloc.model.algorithm import Algorithm
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import plain
from quantalloc.model.deadline import Stop, active_stops, any_set, stopping_on
from quantalloc.model.problem import check_declarations
from quantalloc.model.result import Result
from quantalloc.registry import Registry, registry_for, with_file_access
from quantalloc.solver.building import build_problem, checked_stop, with_side_files
from quantalloc.solver.clashes import plain_contradiction, small_clash
from quantalloc.solver.feasibility import count_shortage, rules_clash
from quantalloc.solver.search import Search
from quantalloc.solver.verification import Progress, Verifier
from quantalloc.wording import number


@shows_keywords
def solve(
    data: Any,
    *,
    out: Any = None,
    out_format: Any = None,
    start: Allocation | None = None,
    progress: Callable[[Progress], None] | None = None,
    plugins: Iterable[object] = (),
    registry: Registry | None = None,
    stop: Stop | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Find the best allocation.

    `data` is a mapping of mappings, a list of lists, an array, a DataFrame, a path, an Instance or a Problem.
    The options are those of the command line, with `_` for `-`. Bad input raises InputError; an infeasible
    problem is a result.

    `out` names files to write, and `out_format` their writer. `start` is an allocation to improve on. `progress` is
    told each better value or bound. `plugins` adds classes, modules or Python files to the installed plugins, or to
    `registry`. `stop` is a `threading.Event`: setting it, like Ctrl-C, returns the best allocation so far.

    >>> result = solve({"Ada": {"x": 5, "y": 1}, "Bo": {"x": 4, "y": 3}})
    >>> result.allocation, result.value, result.status
    ({'Ada': ['x'], 'Bo': ['y']}, 3, 'optimal')
    """
    registry = with_file_access(registry_for(plugins, registry), encoding=options.get("encoding"))
    problem, settings = build_problem(data, Options.of(options), registry)
    algorithm = registry.create(Algorithm, settings.setting("algorithm"))
    problem = with_side_files(problem, algorithm)
    time_limit, seed = settings.checked_time_limit(), settings.checked_seed()
    targets = outputs.plan(out, out_format, Result, problem.instance, registry)
    if start is not None and (violation := next(problem.violations(start), None)):
        raise InputError(f"start: {violation}", option="start")

    began = time.monotonic()
    verifier = Verifier(problem, progress)
    try:
        with stopping_on(checked_stop(stop)):
            search = Search(deadline=began + time_limit, seed=seed, registry=registry, record=verifier)
            if start is not None:
                search.report(start)
            if shortage := count_shortage(problem) or plain_contradiction(problem):
                verifier.infeasible, verifier.reason = True, shortage
            else:
                search.run(algorithm)
                if verifier.infeasible and verifier.reason == rules_clash(problem):
                    verifier.reason = small_clash(problem, search) or verifier.reason
            interrupted = any_set(active_stops())
    except KeyboardInterrupt:
        interrupted = True
    except PluginError:
        # A false declaration can make a sound algorithm fail, and is then the fault to report.
        if verifier.best is not None:
            check_declarations(problem, verifier.best.allocation)
        raise
    if verifier.best is not None:
        check_declarations(problem, verifier.best.allocation)
    result = Result(
        **_findings(verifier, interrupted, algorithm, time_limit),
        algorithm=algorithm.spec(),
        seconds=round(time.monotonic() - began, 6),
        seed=seed,
        time_limit=plain(time_limit),
        interrupted=interrupted,
        # A plugin may have put off reading its side file until the search.
        notes=(*with_side_files(problem, algorithm).notes, *verifier.notes),
        problem=problem,
    )
    return evolve(result, notes=(*result.notes, *outputs.write_all(targets, result)))


def _findings(verifier: Verifier, interrupted: bool, algorithm: Algorithm, time_limit: float) -> dict[str, Any]:
    problem, best = verifier.problem, verifier.best
    if verifier.infeasible:
        return {"status": "infeasible", "reason": verifier.reason}

    def shown(value: float) -> float:
        return plain(problem.reported(value))

    proof = {"bound": None if verifier.bound is None else shown(verifier.bound), "bound_by": verifier.bound_by}
    if best is None:
        gave_up = f"{algorithm.name} found no allocation within {number(time_limit)} s; raise --time-limit"
        reason = "interrupted before any allocation was found" if interrupted else verifier.reason or gave_up
        return {"status": "unknown", "reason": reason, **proof}
    return {
        "status": "optimal" if verifier.optimal else "feasible",
        "value": shown(best.value),
        "guarantee": None if verifier.factor is None else plain(verifier.factor),
        "allocation": best.allocation.named(problem.agents, problem.items),
        "agent_values": dict(zip(problem.agents, map(shown, best.agent_values.tolist()), strict=True)),
        "total": shown(problem.total(best.allocation)),
        "total_proven": best.allocation == verifier.proven_total,
        "bottleneck": verifier.bottleneck,
        "found_by": best.found_by,
        "indexed": best.allocation,
        **proof,
    }
