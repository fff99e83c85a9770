"""Build the problem, solve it, answer the questions about it, and write the result."""

import time
from collections.abc import Callable, Iterable
from typing import Any, Unpack

from attrs import evolve

from quantalloc.errors import InputError
from quantalloc.files import outputs
from quantalloc.files.keywords import Keywords, shows_keywords
from quantalloc.files.options import Options
from quantalloc.model.algorithm import Algorithm
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import plain
from quantalloc.model.deadline import Stop
from quantalloc.model.result import Result
from quantalloc.registry import Registry, registry_for, with_file_access
from quantalloc.solver.building import build_problem, checked_stop, with_side_files
from quantalloc.solver.running import Run
from quantalloc.solver.verification import Progress
from quantalloc.solver.why_not import answer_all, asked_pairs

# The questions of `why_not` share the rest of the time limit, and whatever this search leaves.
_SHARE_BEFORE_WHY_NOT = 0.5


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
    asked = asked_pairs(settings.why_not, problem)

    began = time.monotonic()
    run = Run(
        algorithm=algorithm,
        seconds=time_limit,
        seed=seed,
        registry=registry,
        progress=progress,
        stop=checked_stop(stop),
    )
    result = (evolve(run, seconds=_SHARE_BEFORE_WHY_NOT * time_limit) if asked else run).on(problem, start)
    if asked:
        answers, interrupted = answer_all(result, asked, run, began + time_limit)
        seconds = round(time.monotonic() - began, 6)
        result = evolve(result, why_not=answers, interrupted=interrupted, seconds=seconds, time_limit=plain(time_limit))
    if result.indexed is not None and not result.indexed.loads.any():
        note = "this allocation assigns nothing, which the limits allow; raise the lower end of --load or --copies"
        result = evolve(result, notes=(*result.notes, note))
    return evolve(result, notes=(*result.notes, *outputs.write_all(targets, result)))
