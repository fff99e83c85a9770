"""Build the problem, solve it, answer the questions about it, and write the result."""

import time
from collections.abc import Callable, Iterable
from typing import Any, Self, Unpack

from attrs import evolve, frozen

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.files import outputs
from quantalloc.files.keywords import Keywords, shows_keywords
from quantalloc.files.options import Options
from quantalloc.model.algorithm import Algorithm
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import plain
from quantalloc.model.deadline import Stop
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.registry import Registry, registry_for, with_file_access
from quantalloc.solver.building import build_problem, checked_stop, with_side_files
from quantalloc.solver.running import Run
from quantalloc.solver.verification import Progress
from quantalloc.solver.why_not import Pair, answer_all, asked_pairs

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
    request = Request.of(data, Options.of(options), registry_for(plugins, registry))
    targets = outputs.plan(out, out_format, Result, request.problem.instance, request.run.registry)
    if start is not None and (violation := next(request.problem.violations(start), None)):
        raise InputError(f"start: {violation}", option="start")
    result = request.solve(start, progress, checked_stop(stop))
    return evolve(result, notes=(*result.notes, *outputs.write_all(targets, result)))


def checked_run(options: Options, registry: Registry) -> Run:
    """The algorithm, time limit and seed that the options ask for."""
    algorithm = registry.create(Algorithm, options.setting("algorithm"))
    return Run(
        algorithm=algorithm, seconds=options.checked_time_limit(), seed=options.checked_seed(), registry=registry
    )


@frozen(eq=False)
class Request:
    """A problem, how to search it, and the pairs that `why_not` asks about. Every face solves through one."""

    problem: Problem
    run: Run
    asked: tuple[Pair, ...] = ()

    @classmethod
    def of(cls, data: Any, options: Options, registry: Registry) -> Self:
        """Read the data and check every option, without searching."""
        registry = with_file_access(registry, encoding=options.encoding)
        problem, options = build_problem(data, options, registry)
        run = checked_run(options, registry)
        return cls(with_side_files(problem, run.algorithm), run, asked_pairs(options.why_not, problem))

    def what_if(self, options: Options) -> Self:
        """The same request with the options `near`, `max_changes` and `why_not`."""
        problem, _ = build_problem(self.problem, options, self.run.registry)
        return evolve(self, problem=problem, asked=asked_pairs(options.why_not, problem))

    def solve(
        self,
        start: Allocation | None = None,
        progress: Callable[[Progress], None] | None = None,
        stop: Stop | None = None,
    ) -> Result:
        began, run = time.monotonic(), evolve(self.run, progress=progress, stop=stop)
        result = evolve(run, seconds=run.seconds * (_SHARE_BEFORE_WHY_NOT if self.asked else 1)).on(self.problem, start)
        if self.asked:
            answers, interrupted = answer_all(result, self.asked, run, began + run.seconds)
            seconds, limit = round(time.monotonic() - began, 6), plain(run.seconds)
            result = evolve(result, why_not=answers, interrupted=interrupted, seconds=seconds, time_limit=limit)
        if result.indexed is not None and not result.indexed.loads.any():
            note = "this allocation assigns nothing, which the limits allow; raise the lower end of "
            result = evolve(result, notes=(*result.notes, note + Advice("load") + " or " + Advice("copies")))
        return result
