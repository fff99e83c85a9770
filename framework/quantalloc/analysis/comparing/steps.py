"""A comparison from start to end."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Unpack

from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.analysis.comparing.archive import Archive
from quantalloc.analysis.comparing.comparison import Comparison, Point, scored
from quantalloc.analysis.comparing.frontier import Frontier
from quantalloc.analysis.comparing.problems import problems_to_compare
from quantalloc.analysis.comparing.searches import Searches
from quantalloc.errors import DeclinedError, InputError
from quantalloc.files import load, outputs
from quantalloc.files.keywords import Keywords, shows_keywords
from quantalloc.files.options import Options
from quantalloc.model.algorithm import Algorithm, Decline
from quantalloc.model.arrays import plain
from quantalloc.model.deadline import Stop, active_stops, any_set, stopping_on
from quantalloc.model.problem import Problem
from quantalloc.model.ranking import breach_count
from quantalloc.model.result import Result
from quantalloc.registry import Registry, registry_for, with_file_access
from quantalloc.registry.side_files import with_sources
from quantalloc.solver.building import checked_stop
from quantalloc.solver.idle import guarantee_without_idle
from quantalloc.solver.solving import checked_run
from quantalloc.solver.verification import Progress


@shows_keywords
def compare(
    data: Any,
    *,
    frontier: int | str | None = None,
    out: Any = None,
    out_format: Any = None,
    progress: Callable[[Progress], None] | None = None,
    plugins: Iterable[object] = (),
    registry: Registry | None = None,
    stop: Stop | None = None,
    **options: Unpack[Keywords],
) -> Comparison:
    """Optimise under each valuation, and score each allocation under all of them.

    The data and options are those of `solve`, but `valuation` is a list: by default quantile and additive.
    `frontier` asks for up to so many points of the trade-off between the first two. `time_limit` applies to each
    optimum, to each of the two tie-breaks of a pair of valuations, and to the frontier as a whole. Ctrl-C, or setting
    the `threading.Event` given as `stop`, returns what is known so far.

    >>> values = {"Ada": {"x": 9, "y": 1, "z": 4}, "Bo": {"x": 2, "y": 0, "z": 5}}
    >>> compare(values, quantile="min", objective="utilitarian").scores
    {'quantile': {'quantile': 9, 'additive': 14}, 'additive': {'quantile': 6, 'additive': 15}}
    """
    registry = with_file_access(registry_for(plugins, registry), encoding=options.get("encoding"))
    count = _checked_count(frontier)
    if isinstance(data, Problem):
        raise InputError("a Problem has one valuation, so give compare the data and the options instead")
    if options.get("why_not") is not None:
        raise InputError.in_option("why_not", "only solve answers it")
    instance, settings = load(data, Options.of(options), registry)
    run = evolve(checked_run(settings, registry), progress=progress)
    problems = problems_to_compare(with_sources(instance, run.algorithm), settings, registry)
    if count and next(iter(problems.values())).tiers:
        cause = "with " + Advice("priority") + " each tier has its own value, so there is no one number to trade"
        raise InputError.in_option("frontier", cause)
    targets = outputs.plan(out, out_format, Comparison, next(iter(problems.values())).instance, registry)
    with stopping_on(checked_stop(stop)):
        comparison = run_searches(Searches(problems, run), count)
    return evolve(comparison, notes=(*comparison.notes, *outputs.write_all(targets, comparison)))


def run_searches(searches: Searches, frontier_points: int = 0) -> Comparison:
    """Find each optimum that `searches` lacks, break ties both ways, and trace the frontier."""
    began, problems = time.monotonic(), searches.problems
    declines = _declines(searches.run.algorithm, problems)
    first, *others = problems
    frontier = Frontier(searches, first, others[0], frontier_points)
    try:
        for name in problems:
            if name not in searches.results:
                searches.optimise(name)
        # No floor holds each tier at its own value, so with tiers the ties are left as they fall.
        for other in () if problems[first].tiers else others:
            searches.break_ties(other, first)
            searches.break_ties(first, other)
        if frontier_points:
            frontier.trace(searches.run.seconds)
        interrupted = any_set(active_stops())
    except KeyboardInterrupt:
        interrupted = True
    results = {name: _final_result(searches, name) for name in problems}
    ties = {(tied, name): _final_tie_break(searches, tied, name, results[tied]) for tied, name in searches.tie_breaks}
    notes = [*declines, *_notes(searches.archive, results, ties)]
    return Comparison(
        results=results,
        tie_breaks={tied: result for (tied, name), result in ties.items() if name == first},
        reverse_tie_breaks={name: result for (tied, name), result in ties.items() if tied == first},
        frontier=tuple(_points(frontier)) if (others[0], first) in ties else (),
        seconds=round(time.monotonic() - began, 6),
        interrupted=interrupted,
        notes=tuple(dict.fromkeys([*problems[first].notes, *notes])),
    )


def _checked_count(frontier: object) -> int:
    text = "0" if frontier is None else str(frontier).strip()
    if not text.isdecimal() or len(text) > 9 or int(text) == 1:
        raise InputError.in_option("frontier", f"{frontier!r} is not a number of points, 2 or more")
    return int(text)


def _declines(algorithm: Algorithm, problems: Mapping[str, Problem]) -> list[str]:
    """A note for each valuation that the algorithm leaves to the default one. It must take at least one."""
    answers = {name: guarantee_without_idle(algorithm, problem) for name, problem in problems.items()}
    reasons = {name: answer.reason for name, answer in answers.items() if isinstance(answer, Decline)}
    if len(reasons) == len(problems):
        raise DeclinedError(algorithm.name, next(iter(reasons.values())))
    default = Options().setting("algorithm")
    return [f"{algorithm.name} declines {name}, so {default} solved that" for name in reasons]


def _final_result(searches: Searches, name: str) -> Result:
    """The search's own result, unless another search did better under its valuation."""
    archive, result = searches.archive, searches.results.get(name)
    if result is None:
        return Result(
            status="unknown",
            reason="interrupted before this search began",
            algorithm=searches.run.algorithm.spec(),
            seconds=0,
            seed=searches.run.seed,
            time_limit=plain(searches.run.seconds),
            interrupted=True,
            problem=searches.problems[name],
        )
    best = archive.best_known(name).best
    rank = result.problem.rank
    if best is None or (result.indexed is not None and rank(result.indexed)[:-2] >= rank(best.allocation)[:-2]):
        return result
    note = "its own search was beaten by another of this comparison, whose allocation it took"
    return evolve(searches.restated(result, name), notes=(*result.notes, note))


def _final_tie_break(searches: Searches, tied: str, name: str, optimum: Result) -> Result:
    assert optimum.indexed is not None, "ties are broken only where there is an allocation"
    floor = searches.ties(tied, searches.archive.add(optimum.indexed, optimum.found_by))
    result = searches.restated(searches.tie_breaks[tied, name], name, floor)
    if optimum.status == "optimal" or result.indexed is None:
        return result
    # The true optima are among the allocations that were searched, so the bound holds for them too.
    note = "the optimum is not proven, so this is the best among allocations as good as the one found"
    goals, place = list(result.goals), len(result.problem.soft)
    goals[place] = {**goals[place], "proven": False}
    return evolve(result, status="feasible", goals=goals, guarantee=None, notes=(*result.notes, note))


def _points(frontier: Frontier) -> Iterator[Point]:
    problems = frontier.searches.problems
    problem = problems[frontier.first]
    rules = (*problem.soft, *problem.wishes)
    for found in frontier.points():
        named = found.allocation.named(problem.agents, problem.items)
        breaches = {rule.spec(): plain(breach_count(problem, rule, found.allocation)) for rule in rules}
        yield Point(scored(problems, found.allocation), frontier.is_proven(found), named, breaches)


def _notes(archive: Archive, results: Mapping[str, Result], ties: Mapping[tuple[str, str], Result]) -> Iterator[str]:
    first, *others = results.values()
    shared = [note for note in first.notes if all(note in other.notes for other in others)]
    yield from shared
    for place, result in (*results.items(), *((f"ties of {tied}", result) for (tied, _), result in ties.items())):
        yield from (f"{place}: " + note for note in result.notes if note not in (*shared, *result.problem.notes))
    if any(0 < len(found.valid) < len(results) for found in archive.found.values()):
        yield "a constraint depends on the valuation, so an allocation may be scored under one where it is not valid"
