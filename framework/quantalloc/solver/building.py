"""From data and options to a problem."""

from collections.abc import Iterable, Iterator
from typing import Any, Unpack

from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.files import load
from quantalloc.files.keywords import Keywords, shows_keywords
from quantalloc.files.near import read_near
from quantalloc.files.opened import Files
from quantalloc.files.options import CORE_OPTIONS, Options
from quantalloc.model.deadline import Stop
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.pair_table import PairTable
from quantalloc.model.plugin import Plugin
from quantalloc.model.problem import Problem
from quantalloc.model.settings import parse_quantile
from quantalloc.registry import Registry, registry_for, with_file_access
from quantalloc.registry.hooks import KINDS
from quantalloc.registry.lookup import plugin_named
from quantalloc.registry.options import declared_options
from quantalloc.registry.released import qualified
from quantalloc.registry.side_files import side_files, with_sources
from quantalloc.rules.combined import each_rule
from quantalloc.solver.implied import configured, constraints_of
from quantalloc.solver.priority import priority_column, tiers_by
from quantalloc.solver.softening import softened
from quantalloc.tables import normalise_word
from quantalloc.wording import listed, plural

_OF_A_SEARCH = {name for name, info in CORE_OPTIONS.items() if info.group in ("Search", "What if")}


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
    if extra := options.checked(registry).given().keys() - _OF_A_SEARCH:
        raise InputError(
            f"{min(extra)}: the problem is already stated, so give this to quantalloc.state", option=min(extra)
        )
    return _with_near(data, options, registry), options


def assemble(instance: Instance, options: Options, registry: Registry) -> Problem:
    """The problem on a loaded instance."""
    problem = Problem(
        instance=instance,
        valuation=_valuation(options, registry),
        objective=configured(Objective, options.setting("objective"), options, registry),
        constraints=constraints_of(instance, options, registry),
        chores=options.switch("chores"),
        tiers=tiers_by(instance, options.priority),
    )
    problem = softened(problem, options.soft, options.wish, registry, kept=options.constraint)
    problem = evolve(problem, notes=(*instance.notes, *_unused(problem, options, registry)))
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


def with_forced(problem: Problem, agent: int, item: int, registry: Registry) -> Problem:
    """The problem with one more forced pair."""
    forced = problem.instance.forced_table | PairTable.marking((problem.n, problem.m), [agent], [item])
    keeper = registry.create(Constraint, "forced")
    constraints = problem.constraints if keeper in problem.constraints else (keeper, *problem.constraints)
    return evolve(problem, instance=evolve(problem.instance, forced=forced), constraints=constraints)


def _parts(problem: Problem) -> tuple[Valuation | Objective | Constraint, ...]:
    return (problem.valuation, problem.objective, *each_rule((*problem.constraints, *problem.soft, *problem.wishes)))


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
    """The common quantile goes to any valuation that has such a parameter."""
    spec, settings = options.setting("valuation"), {}
    if options.quantile is not None:
        quantile = parse_quantile(options.quantile, Place.of_option("quantile"))
        if "quantile" in plugin_named(registry, Valuation, spec)[0].parameters():
            settings["quantile"] = quantile
    return configured(Valuation, spec, options, registry, **settings)


def unused_quantile(problem: Problem) -> str | None:
    """The note for a --quantile that this problem would not use."""
    valuation, instance = problem.valuation, problem.instance
    if "quantile" not in valuation.parameters():
        return Advice("quantile") + f" has no effect on the {valuation.name} valuation"
    if "quantile" in valuation.agent_columns and len(instance.agent_attributes.get("quantile", ())) == problem.n:
        return Advice("quantile") + f" has no effect, because the {plural(instance.agent_noun)}' own quantiles win"
    return None


def _unused(problem: Problem, options: Options, registry: Registry) -> Iterator[str]:
    parts = _parts(problem)
    instance = problem.instance
    if options.quantile is not None and (note := unused_quantile(problem)):
        yield note
    for name, (option, entry) in declared_options(registry).items():
        if options.setting(name) not in (None, []) and not any(option in part.quantalloc_options for part in parts):
            yield Advice(name) + f" has no effect, because it is for the {KINDS[entry.kind]} {entry.name}"
    skipped = instance.layout.attributes if instance.layout else ()
    by_rules = {column for rule in parts if isinstance(rule, Constraint) for column in rule.kind_columns(problem)}
    if options.priority is not None:
        by_rules.add(("agents", priority_column(instance, options.priority)[0]))
    declared = {
        normalise_word(str(getattr(part, field.name)))
        for part in parts
        for key, field in part.parameters().items()
        if any(own.type == "column" and own.parameter == key for own in part.quantalloc_options)
    }
    by_rules |= {("items" if rule.of_items else "agents", rule.column) for rule in instance.rules if rule.column}
    for side, given, used in (
        ("agents", instance.agent_attributes, {column for part in parts for column in part.agent_columns}),
        ("items", instance.item_attributes, {column for part in parts for column in part.item_columns}),
    ):
        used |= {*skipped, *(column for column in given if normalise_word(column) in declared)}
        idle = [repr(column) for column in given if column not in used and (side, column) not in by_rules]
        if len(idle) == 1:
            yield f"the {side}' column {idle[0]} has no effect on this problem"
        elif idle:
            yield f"the {side}' columns {listed(idle, most=len(idle))} have no effect on this problem"
