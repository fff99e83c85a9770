"""From data and options to a problem."""

from collections.abc import Iterable, Iterator
from typing import Any, Unpack

from attrs import evolve

from quantalloc.errors import InputError, Place
from quantalloc.files import load
from quantalloc.files.keywords import Keywords, shows_keywords
from quantalloc.files.near import read_near
from quantalloc.files.opened import Files
from quantalloc.files.options import Options
from quantalloc.model.deadline import Stop
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.plugin import Plugin
from quantalloc.model.problem import Problem
from quantalloc.model.settings import parse_quantile, parse_range
from quantalloc.registry import Registry, as_list, registry_for, with_file_access
from quantalloc.registry.released import qualified
from quantalloc.registry.side_files import side_files, with_sources
from quantalloc.tables import normalise_word
from quantalloc.wording import listed, plural


@shows_keywords
def state(
    data: Any, *, plugins: Iterable[object] = (), registry: Registry | None = None, **options: Unpack[Keywords]
) -> Problem:
    """The problem that `solve` would solve, given the same arguments."""
    return build_problem(data, Options.of(options), registry_for(plugins, registry))[0]


def build_problem(data: Any, options: Options, registry: Registry) -> tuple[Problem, Options]:
    """The problem, and the options with those that came with the data."""
    if not isinstance(data, Problem):
        registry = with_file_access(registry, encoding=options.encoding)
        instance, options = load(data, options, registry)
        return assemble(instance, options, registry), options
    if extra := options.given().keys() - {"algorithm", "time_limit", "seed", "near", "max_changes", "why_not"}:
        raise InputError(
            f"{min(extra)}: the problem is already stated, so give this to quantalloc.state", option=min(extra)
        )
    return _with_near(data, options, registry), options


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
    problem = _with_near(problem, options, registry)
    for part in _parts(problem):
        part.check(problem)
    return with_side_files(problem)


def _with_near(problem: Problem, options: Options, registry: Registry) -> Problem:
    """The problem with the options `near` and `max_changes`, which replace any that it has."""
    if options.near is not None:
        files = Files(None)
        near = read_near(options.near, problem.instance, files, registry)
        instance = files.recorded_in(problem.instance)
        notes = tuple(note for note in instance.notes if note not in problem.instance.notes)
        problem = evolve(problem, instance=instance, near=near, notes=(*problem.notes, *notes))
    if options.max_changes is None:
        return problem
    limit = registry.create(Constraint, qualified("max-changes"), {"max": options.whole_number("max_changes")})
    limit.check(problem)
    others = (constraint for constraint in problem.constraints if type(constraint) is not type(limit))
    return evolve(problem, constraints=(*others, limit))


def _parts(problem: Problem) -> tuple[Valuation | Objective | Constraint, ...]:
    return (problem.valuation, problem.objective, *problem.constraints)


def with_side_files(problem: Problem, *others: Plugin) -> Problem:
    """The problem with its own and other plugins' side files among its inputs, and the notes so far on reading them."""
    plugins = (*_parts(problem), *others)
    instance = with_sources(problem.instance, *plugins)
    notes = {note: None for file in side_files(*plugins) for note in file.notes if note not in problem.notes}
    if instance is problem.instance and not notes:
        return problem
    return evolve(problem, instance=instance, notes=(*problem.notes, *notes))


def checked_stop(stop: Stop | None) -> Stop | None:
    if stop is not None and not callable(getattr(stop, "is_set", None)):
        raise InputError(f"stop: {stop!r} is not a threading.Event", option="stop")
    return stop


def _valuation(options: Options, registry: Registry) -> Valuation:
    spec = options.setting("valuation")
    valuation = registry.create(Valuation, spec)
    if options.quantile is None:
        return valuation
    quantile = parse_quantile(options.quantile, Place.of_option("quantile"))
    if "quantile" not in valuation.parameters():
        return valuation
    if isinstance(spec, Valuation):
        raise InputError("quantile: the valuation is given as an object, so set its quantile there", option="quantile")
    return registry.create(Valuation, spec, {"quantile": quantile})


def _constraints(instance: Instance, options: Options, registry: Registry) -> tuple[Constraint, ...]:
    """The named constraints, and those that options or the data imply, such as `copies` for --copies."""
    named = [registry.create(Constraint, spec) for spec in as_list(options.constraint)]
    implied: list[Constraint] = []
    for name, setting, needed in (
        ("copies", options.copies, True),
        ("conflicts", None, instance.forbidden_table.any()),
        ("forced", None, instance.forced_table.any()),
        ("load", options.load, "load" in instance.agent_attributes),
    ):
        if setting is not None:
            implied.append(registry.create(Constraint, name, {name: parse_range(setting, Place.of_option(name))}))
        elif needed and all(constraint.name != name for constraint in named):
            implied.append(registry.create(Constraint, name))
    implied += _rules(instance, options, registry, named)
    rules = {constraint.name for constraint in named if constraint.governs_loads}
    if {"balanced", "unconstrained"} <= rules:
        raise InputError.in_option("constraint", "choose balanced or unconstrained, not both")
    if options.load is None and not rules:
        named.append(registry.create(Constraint, Options().setting("constraint")))
    # A rule on loads comes last, because it shares out what the others' limits leave.
    return (*implied, *sorted(named, key=lambda rule: (rule.governs_loads, rule.name == "balanced")))


def _rules(instance: Instance, options: Options, registry: Registry, named: list[Constraint]) -> Iterator[Constraint]:
    """The shipped constraints for the rules' options, even where an outside plugin has the same name."""
    columns: list[str] = []
    for setting in as_list(options.spread):
        if not isinstance(setting, str):
            raise InputError.in_option("spread", f"{setting!r} is not the name of a column")
        is_one = normalise_word(setting) in map(normalise_word, (*instance.item_attributes, *instance.agent_attributes))
        columns += [setting] if is_one else map(str.strip, setting.split(","))
    for column in {normalise_word(column): column for column in columns}.values():
        yield registry.create(Constraint, qualified("spread"), {"by": column}, "--spread")
    for option in dict.fromkeys(rule.option for rule in instance.rules):
        if (constraint := registry.create(Constraint, qualified(option))) not in named:
            yield constraint


def unused_quantile(problem: Problem) -> str | None:
    """The note for a --quantile that this problem would not use."""
    valuation, instance = problem.valuation, problem.instance
    if "quantile" not in valuation.parameters():
        return f"--quantile has no effect on the {valuation.name} valuation"
    if "quantile" in valuation.agent_columns and len(instance.agent_attributes.get("quantile", ())) == problem.n:
        return f"--quantile has no effect, because the {plural(instance.agent_noun)}' own quantiles win"
    return None


def _unused(problem: Problem, options: Options) -> Iterator[str]:
    parts = _parts(problem)
    instance = problem.instance
    if options.quantile is not None and (note := unused_quantile(problem)):
        yield note
    skipped = instance.layout.attributes if instance.layout else ()
    by_rules = {column for rule in problem.constraints for column in rule.kind_columns(problem)}
    by_rules |= {("items" if rule.of_items else "agents", rule.column) for rule in instance.rules if rule.column}
    for side, given, used in (
        ("agents", instance.agent_attributes, {column for part in parts for column in part.agent_columns}),
        ("items", instance.item_attributes, {column for part in parts for column in part.item_columns}),
    ):
        idle = [repr(column) for column in given if column not in (*used, *skipped) and (side, column) not in by_rules]
        if len(idle) == 1:
            yield f"the {side}' column {idle[0]} has no effect on this problem"
        elif idle:
            yield f"the {side}' columns {listed(idle, most=len(idle))} have no effect on this problem"
