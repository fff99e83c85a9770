"""From data and options to a problem."""

from collections.abc import Iterable, Iterator
from typing import Any

from attrs import evolve

from quantalloc.errors import InputError
from quantalloc.files import load
from quantalloc.files.options import Options
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.problem import Problem
from quantalloc.model.settings import parse_quantile, parse_range
from quantalloc.registry import Registry, as_list, registry_for


def state(data: Any, *, plugins: Iterable[object] = (), registry: Registry | None = None, **options: Any) -> Problem:
    """The problem that `solve` would solve, given the same arguments."""
    return build_problem(data, Options.of(options), registry_for(plugins, registry))[0]


def build_problem(data: Any, options: Options, registry: Registry) -> tuple[Problem, Options]:
    """The problem, and the options with those that came with the data."""
    if not isinstance(data, Problem):
        instance, options = load(data, options, registry)
        return assemble(instance, options, registry), options
    if extra := options.given().keys() - {"algorithm", "time_limit", "seed"}:
        raise InputError(f"{min(extra)}: the problem is already stated, so give this to quantalloc.state")
    return data, options


def assemble(instance: Instance, options: Options, registry: Registry) -> Problem:
    """The problem on a loaded instance."""
    problem = Problem(
        instance=instance,
        valuation=_valuation(options, registry),
        objective=registry.create(Objective, options.setting("objective")),
        constraints=_constraints(instance, options, registry),
        chores=options.switch("chores"),
    )
    problem = evolve(problem, notes=(*instance.notes, *_unused(problem, options)))
    for part in (problem.valuation, problem.objective, *problem.constraints):
        part.check(problem)
    return problem


def _valuation(options: Options, registry: Registry) -> Valuation:
    spec = options.setting("valuation")
    valuation = registry.create(Valuation, spec)
    if options.quantile is None:
        return valuation
    quantile = parse_quantile(options.quantile, "--quantile")
    if "quantile" not in valuation.parameters():
        return valuation
    if isinstance(spec, Valuation):
        raise InputError("quantile: the valuation is given as an object, so set its quantile there")
    return registry.create(Valuation, spec, {"quantile": quantile})


def _constraints(instance: Instance, options: Options, registry: Registry) -> tuple[Constraint, ...]:
    """Those that were named, and for each option or kind of data the constraint of the same name."""
    named = [registry.create(Constraint, spec) for spec in as_list(options.constraint)]
    implied: list[Constraint] = []
    for name, setting, needed in (
        ("copies", options.copies, True),
        ("conflicts", None, instance.forbidden_table.any()),
        ("forced", None, instance.forced_table.any()),
        ("load", options.load, "load" in instance.agent_attributes),
    ):
        if setting is not None:
            implied.append(registry.create(Constraint, name, {name: parse_range(setting, f"--{name}")}))
        elif needed and all(constraint.name != name for constraint in named):
            implied.append(registry.create(Constraint, name))
    rules = {constraint.name for constraint in named if constraint.governs_loads}
    if {"balanced", "unconstrained"} <= rules:
        raise InputError("--constraint: choose balanced or unconstrained, not both")
    if options.load is None and not rules:
        named.append(registry.create(Constraint, Options().setting("constraint")))
    # A rule on loads comes last, because it shares out what the others' limits leave.
    return (*implied, *sorted(named, key=lambda rule: (rule.governs_loads, rule.name == "balanced")))


def _unused(problem: Problem, options: Options) -> Iterator[str]:
    parts = (problem.valuation, problem.objective, *problem.constraints)
    instance = problem.instance
    if options.quantile is not None and "quantile" not in problem.valuation.parameters():
        yield f"--quantile has no effect on the {problem.valuation.name} valuation"
    for side, given, used in (
        ("agents", instance.agent_attributes, {column for part in parts for column in part.agent_columns}),
        ("items", instance.item_attributes, {column for part in parts for column in part.item_columns}),
    ):
        for column in given:
            if column not in used:
                yield f"the {side}' column {column!r} has no effect on this problem"
