"""How strictly each rule in force is kept, and the settings of `soft`, `wish` and `constraint` that say so."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from attrs import evolve, frozen

from quantalloc.errors import InputError
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Constraint
from quantalloc.model.problem import Problem
from quantalloc.registry import Registry, as_list
from quantalloc.registry.lookup import plugin_named
from quantalloc.registry.options import declared_options
from quantalloc.rules.combined import each_rule
from quantalloc.solver.softening import can_be_soft, softened

GOALS = ("soft", "wish")
STRENGTHS = {"must": "Must", "soft": "As far as possible", "wish": "A wish", "off": "Not used"}


@frozen
class HeldRule:
    """A rule, and one of `STRENGTHS`. Only a rule that shares its rows with another can be off."""

    name: str
    """As `soft` and `wish` take it."""
    text: str
    strength: str
    rows: str | None
    """The option whose rows it reads."""


def held_rules(problem: Problem, registry: Registry) -> list[HeldRule]:
    """The hard rules, the soft ones and the wishes in their order, and then the unused rules on the same rows."""
    in_force = [
        *(("must", rule) for rule in problem.constraints if can_be_soft(rule)),
        *(("soft", rule) for rule in problem.soft),
        *(("wish", rule) for rule in problem.wishes),
    ]
    kinds = [type(rule) for rule in each_rule(rule for _, rule in in_force)]
    found = in_force + [("off", rule) for rule in _other_readings(problem, kinds, registry)]
    return [
        HeldRule(_name(rule, kinds, registry), rule.describe(problem), strength, rows_read_by(type(rule)))
        for strength, rule in found
    ]


def _other_readings(problem: Problem, kinds: list[type[Constraint]], registry: Registry) -> Iterator[Constraint]:
    given = {rule.option for rule in problem.instance.rules}
    for name, entry in registry.of_kind(Constraint).items():
        if rows_read_by(entry.plugin) in given and entry.plugin not in kinds and not entry.plugin.parameters():
            yield registry.create(Constraint, name)


def rows_read_by(plugin: type[Any]) -> str | None:
    return next((option.name for option in plugin.quantalloc_options if option.has_rows), None)


def _name(rule: Constraint, kinds: list[type[Constraint]], registry: Registry) -> str:
    """Without its parameters where none are needed, so that the name outlasts a change of them."""
    names = [name for name, entry in registry.of_kind(Constraint).items() if entry.plugin is type(rule)]
    if not names:
        return rule.spec()
    may_have_peers = kinds.count(type(rule)) > 1 or any(own.type == "column" for own in rule.quantalloc_options)
    return names[0] + (rule.spec().removeprefix(rule.name) if may_have_peers else "")


def choices_for(rule: HeldRule, rules: Sequence[HeldRule], registry: Registry) -> dict[str, str]:
    """No option switches off the rule that rows imply, so `friends` can be off only while `all-friends` is a goal."""
    can_be_off = rule.rows is not None and (not _is_implied(rule, registry) or _has_goal_beside(rule, rules))
    return {key: words for key, words in STRENGTHS.items() if key != "off" or can_be_off}


def _is_implied(rule: HeldRule, registry: Registry) -> bool:
    return rule.rows is not None and declared_options(registry)[rule.rows].entry.name == rule.name.partition(":")[0]


def _has_goal_beside(rule: HeldRule, rules: Sequence[HeldRule]) -> bool:
    return any(other.rows == rule.rows and other.name != rule.name and other.strength in GOALS for other in rules)


def settings_for(rules: Sequence[HeldRule], constraints: object, registry: Registry) -> dict[str, Any]:
    """The options that give these strengths. `constraints` is the present setting of `constraint`."""
    readers = {rule.name for rule in rules if rule.rows}
    named = [spec for spec in as_list(constraints) if not (isinstance(spec, str) and spec in readers)]
    classes = [plugin_named(registry, Constraint, spec)[0] for spec in named]
    # A hard rule on rows must be named unless the rows imply it, and no goal on the same rows lifts it.
    named += [
        rule.name
        for rule in rules
        if rule.rows and rule.strength == "must" and plugin_named(registry, Constraint, rule.name)[0] not in classes
        if not _is_implied(rule, registry) or _has_goal_beside(rule, rules)
    ]
    goals = {goal: [rule.name for rule in rules if rule.strength == goal] or None for goal in GOALS}
    return {**goals, "constraint": named or None}


def with_strength(rules: Sequence[HeldRule], rule: HeldRule, strength: str) -> list[HeldRule]:
    """The rule goes last among those of its new strength."""
    return [*(other for other in rules if other != rule), evolve(rule, strength=strength)]


def with_rows(constraints: object, instance: Instance, registry: Registry) -> list[Any]:
    """The named constraints, without those whose rows have all been removed."""
    given = {None, *(rule.option for rule in instance.rules)}
    return [spec for spec in as_list(constraints) if rows_read_by(plugin_named(registry, Constraint, spec)[0]) in given]


def softens_another(before: Problem, after: Problem) -> bool:
    """Whether a hard rule has become a goal. The name of a removed rule may also fit one with more parameters."""
    was_hard = {(type(rule), rule.spec()) for rule in before.constraints}
    return any((type(rule), rule.spec()) in was_hard for rule in each_rule((*after.soft, *after.wishes)))


def still_given(names: object, before: Problem, hard: Problem, registry: Registry) -> Iterator[Any]:
    """The names in a setting of `soft` or `wish` whose rules are still there in `hard`, the changed problem."""
    for name in as_list(names):
        with suppress(InputError):
            if not softens_another(before, softened(hard, name, None, registry)):
                yield name
