"""Score and audit an allocation that was made elsewhere."""

import json
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, Unpack

import numpy as np
from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.analysis.holding import holding
from quantalloc.errors import InputError, PluginError, TooLargeError
from quantalloc.files import read_allocation
from quantalloc.files.keywords import ProblemKeywords, shows_keywords
from quantalloc.files.options import Options
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import plain
from quantalloc.model.audit import Audit, Finding
from quantalloc.model.deadline import Stop, active_stops, any_set, stopping_on
from quantalloc.model.evaluation import Evaluation
from quantalloc.model.interfaces import Objective
from quantalloc.model.problem import Problem, check_declarations
from quantalloc.registry import Registry, as_list, registry_for
from quantalloc.solver.building import build_problem, checked_stop, with_side_files
from quantalloc.solver.changes import limits_changes
from quantalloc.solver.findings import standing
from quantalloc.solver.idle import idle_notes
from quantalloc.solver.search import Search

__all__ = ["Evaluation", "evaluate"]


@shows_keywords
def evaluate(
    data: Any,
    allocation: Any,
    *,
    audit: Any = None,
    allocation_format: Any = None,
    progress: Callable[[str], None] | None = None,
    plugins: Iterable[object] = (),
    registry: Registry | None = None,
    stop: Stop | None = None,
    **options: Unpack[ProblemKeywords],
) -> Evaluation:
    """The allocation's violations, its welfare under each objective, and its audits.

    `data` and the options are those of `solve`. `allocation` is `{agent: [item, …]}`, a list of pairs, a path or
    a Result. `audit` names one audit or a list of them; by default all run, and share the time limit. `progress`
    is told each audit's name as it starts. Ctrl-C, or setting the `threading.Event` given as `stop`, leaves the
    unfinished audits unknown.

    >>> evaluate({"Ada": {"x": 5, "y": 1}, "Bo": {"x": 3, "y": 4}}, {"Ada": ["y"], "Bo": ["x"]})
    <Evaluation: value 1, 0 violations, envy-free fails, ef1 holds, efx holds, pareto fails>
    """
    registry = registry_for(plugins, registry)
    if options.get("algorithm") is not None:
        raise InputError(
            "algorithm: evaluate scores the allocation that it is given, so it takes no algorithm", option="algorithm"
        )
    if options.get("why_not") is not None:
        raise InputError.in_option("why_not", "only solve answers it")
    problem, settings = build_problem(data, Options.of(options), registry)
    audits = _audits(audit, registry)
    seconds, seed = settings.checked_time_limit(), settings.checked_seed()
    indexed, allocation_notes = _read(allocation, allocation_format, problem, registry)
    values = problem.agent_values(indexed)
    if not np.isfinite(values).all():
        raise PluginError(f"valuation {problem.valuation.name} gave a value that is not a finite number")
    check_declarations(problem, indexed)
    # An audit must not offer, as an improvement, an allocation that is worse on a soft rule or a wish.
    held = holding(problem, (*problem.soft, *problem.wishes), indexed) if problem.has_further_goals else problem
    with stopping_on(checked_stop(stop)):
        findings = _findings(audits, held, indexed, Search.begin(held, seconds, seed, registry), progress)
    found, counted = standing(problem, indexed), values[problem.counted]

    def shown(value: float) -> float:
        return plain(problem.reported(value))

    return Evaluation(
        violations=(*problem.violations(indexed), *found["violations"]),
        breaches=found["violations"],
        goals=found["goals"],
        value=shown(problem.objective.value(counted)),
        welfare={objective.spec(): shown(objective.value(counted)) for objective in _objectives(problem, registry)},
        agent_values=dict(zip(problem.agents, map(shown, values.tolist()), strict=True)),
        total=shown(problem.total(indexed)),
        audits=findings,
        notes=(
            *with_side_files(problem).notes,
            *allocation_notes,
            *idle_notes(problem),
            *_idle_near(problem),
            *_held_note(problem, audits),
        ),
        problem=problem,
        indexed=indexed,
    )


def _idle_near(problem: Problem) -> list[str]:
    if problem.near is None or limits_changes(problem):
        return []
    return [Advice("near") + " has no effect on an evaluation without " + Advice("max_changes")]


def _held_note(problem: Problem, audits: dict[str, Audit]) -> list[str]:
    if not (audits and (problem.soft or problem.wishes)):
        return []
    return ["the audits pass over any allocation that has more breaches of a soft rule or a wish than this one"]


def _read(
    allocation: Any, allocation_format: Any, problem: Problem, registry: Registry
) -> tuple[Allocation, list[str]]:
    notes: list[str] = []
    indexed = read_allocation(allocation, problem.instance, allocation_format, registry, notes.append)
    if len(indexed.bundles) != problem.n or not np.isin(indexed.pairs[1], np.arange(problem.m)).all():
        raise InputError(f"allocation: {next(problem.violations(indexed))}", option="allocation")
    return indexed, notes


def _audits(specs: Any, registry: Registry) -> dict[str, Audit]:
    if specs is None:
        chosen = list(_with_defaults(Audit, registry))
    else:
        chosen = [registry.create(Audit, spec) for spec in as_list(specs) if spec != "none"]
    return {audit.spec(): audit for audit in chosen}


def _with_defaults(kind: type[Any], registry: Registry) -> Iterator[Any]:
    """Each plugin of a kind that needs no parameter."""
    for entry in registry.of_kind(kind).values():
        with suppress(InputError):
            yield registry.create(kind, entry.plugin)


def _objectives(problem: Problem, registry: Registry) -> Iterator[Objective]:
    """The problem's own objective, and each other that makes sense on it."""
    yield problem.objective
    for objective in _with_defaults(Objective, registry):
        with suppress(InputError):
            objective.check(evolve(problem, objective=objective))
            yield objective


def _findings(
    audits: dict[str, Audit],
    problem: Problem,
    allocation: Allocation,
    search: Search,
    progress: Callable[[str], None] | None,
) -> dict[str, Finding]:
    findings = dict.fromkeys(audits, Finding(None, "interrupted"))
    with suppress(KeyboardInterrupt):
        for done, (name, audit) in enumerate(audits.items()):
            if any_set(active_stops()):
                break
            if progress is not None:
                progress(name)
            # Each gets an even share of what is left, so a slow audit cannot starve the later ones.
            share = evolve(search, deadline=time.monotonic() + search.remaining() / (len(audits) - done))
            finding = _checked_finding(audit, problem, allocation, share)
            # An audit takes a stop for the end of its time, and would advise a longer limit.
            if finding.holds is not None or not any_set(active_stops()):
                findings[name] = finding
    return findings


def _checked_finding(audit: Audit, problem: Problem, allocation: Allocation, search: Search) -> Finding:
    try:
        finding = audit.examine(problem, allocation, search)
        if not isinstance(finding, Finding):
            raise PluginError(f"audit {audit.name} returned {type(finding).__name__}, not a Finding")
        if finding.improvement is not None and (violation := next(problem.violations(finding.improvement), None)):
            raise PluginError(f"audit {audit.name} offered an invalid allocation: {violation}")
        json.dumps(dict(finding.details), allow_nan=False)
    except TimeoutError:
        return Finding(None, "time ran out; raise " + Advice("time_limit"))
    except TooLargeError as error:
        return Finding(None, str(error))
    except (InputError, PluginError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"audit {audit.name} failed: {type(error).__name__}: {error}") from error
    return finding
