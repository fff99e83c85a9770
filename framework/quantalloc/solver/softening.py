"""`--soft` and `--wish`: from the names of rules to goals."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.model.interfaces import Constraint
from quantalloc.model.problem import Problem
from quantalloc.registry import Registry, as_list
from quantalloc.registry.lookup import plugin_named
from quantalloc.registry.options import declared_options
from quantalloc.registry.parameters import spec_text, split_spec
from quantalloc.registry.released import qualified
from quantalloc.rules.combined import Combined, each_rule
from quantalloc.tables import normalise_word
from quantalloc.wording import listed, suggestion

_STATES = {"soft": "soft", "wish": "a wish"}


def can_be_soft(rule: Constraint | type[Constraint]) -> bool:
    # An outside plugin may have a parameter or a method of that name.
    kind = rule if isinstance(rule, type) else type(rule)
    return not (rule.governs_loads or kind.always_hard is True)


def softened(problem: Problem, soft: object, wish: object, registry: Registry, kept: object = None) -> Problem:
    """The problem with the rules of these names taken out of its constraints, and made goals.

    `kept` is the setting of `--constraint`. A rule that it names is never lifted for a stricter one.
    """
    given, taken = list(problem.constraints), list[tuple[Constraint, str]]()
    goals: dict[str, list[Constraint]] = {option: [] for option in _STATES}
    for option, setting in zip(_STATES, (soft, wish), strict=True):
        for name in _names(setting):
            rules = _named(name, given, registry, option)
            if not rules:
                rules = [_from_rows(name, problem, registry, option)]
                given += rules
            for rule in rules:
                _check(rule, option, [earlier for other, earlier in taken if other is rule])
                taken.append((rule, option))
            # A rule that is given twice has its breaches counted once.
            rules = [rule for at, rule in enumerate(rules) if rule not in rules[:at]]
            goals[option].append(rules[0] if len(rules) == 1 else Combined(spec_text(name), tuple(rules)))
    if not taken:
        return problem
    lifted = {plugin for rule, _ in taken for plugin in _implied_by_rows(type(rule), problem, registry)}
    lifted -= {plugin_named(registry, Constraint, spec)[0] for spec in as_list(kept)}
    lifted -= {type(rule) for rule, _ in taken}
    hard = (rule for rule in problem.constraints if all(rule is not other for other, _ in taken))
    constraints = tuple(rule for rule in hard if type(rule) not in lifted)
    return evolve(problem, constraints=constraints, soft=tuple(goals["soft"]), wishes=tuple(goals["wish"]))


def soft_names(problem: Problem, registry: Registry) -> dict[str, list[Constraint]]:
    """For the hard rules that could be soft: the shortest names that `--soft` takes, and what each covers."""
    every = [*problem.constraints, *each_rule((*problem.soft, *problem.wishes))]
    covered: dict[str, list[Constraint]] = {}
    for rule in filter(can_be_soft, problem.constraints):
        for name in (rule.name, rule.spec(), qualified(rule.spec())):
            # A stated problem may hold a constraint whose `spec` is no name at all.
            with suppress(InputError):
                rules = _named(name, every, registry, "soft")
                if rules and all(type(other) is type(rule) and other.spec() == rule.spec() for other in rules):
                    covered[name] = rules
                    break
    return covered


def _names(setting: object) -> Iterator[object]:
    """Plain names may also be given at once, with commas between them."""
    for name in as_list(setting):
        yield from map(str.strip, name.split(",")) if isinstance(name, str) and ":" not in name else [name]


def _named(name: object, given: Sequence[Constraint], registry: Registry, option: str) -> list[Constraint]:
    """The given rules that a name covers: the one that it spells out, or else all that have its parameters."""
    if isinstance(name, Constraint) and (equal := [rule for rule in given if rule == name]):
        return equal
    if isinstance(name, type):
        return [rule for rule in given if type(rule) is name]
    plugin, settings = split_spec(spec_text(name), Place.of_option(option))
    registered = _registered(plugin, registry)
    rules = [rule for rule in given if type(rule) is registered] or [rule for rule in given if rule.name == plugin]
    if not (settings and rules):
        return rules
    with suppress(InputError):
        spelled_out = registry.create(Constraint, type(rules[0]), settings)
        if equal := [rule for rule in rules if _has(rule, split_spec(spelled_out.spec(), option)[1], only=True)]:
            return equal
    return [rule for rule in rules if _has(rule, settings)]


def _has(rule: Constraint, settings: Mapping[str, str], only: bool = False) -> bool:
    """Whether the rule has these parameters, in any letter case, and perhaps no others beyond the defaults."""
    own = {key: str(getattr(rule, parameter.name)) for key, parameter in rule.parameters().items()}
    if only and split_spec(rule.spec(), "")[1].keys() != settings.keys():
        return False
    return all(
        key.replace("-", "_") in own and normalise_word(own[key.replace("-", "_")]) == normalise_word(setting)
        for key, setting in settings.items()
    )


def _registered(name: str, registry: Registry) -> type[Constraint] | None:
    try:
        return registry.entry(Constraint, name).plugin  # type: ignore[return-value]
    except InputError:
        return None


def _implied_by_rows(plugin: type[Any], problem: Problem, registry: Registry) -> set[type[Any]]:
    """For the given rows that a plugin reads, the constraints that they imply, as `friends` is for `all-friends`."""
    given = {rule.option for rule in problem.instance.rules}
    declared = (own for name, own in declared_options(registry).items() if name in given)
    return {own.entry.plugin for own in declared if own.option in plugin.quantalloc_options}


def _from_rows(name: object, problem: Problem, registry: Registry, option: str) -> Constraint:
    """A rule that is not among the constraints, but reads rows that were given."""
    place, text = Place.of_option(option), spec_text(name)
    readers = [own.plugin for own in registry.entries if _implied_by_rows(own.plugin, problem, registry)]
    plugin = _registered(split_spec(text, place)[0], registry)
    is_absent = all(type(rule) is not plugin for rule in problem.constraints)
    if plugin in readers and is_absent:
        return registry.create(Constraint, name, place=place)
    if plugin is not None and not can_be_soft(plugin):
        raise _stays_hard(plugin.name, option)
    known = [rule.spec() for rule in problem.constraints if can_be_soft(rule)] + [plugin.name for plugin in readers]
    hint = suggestion(text, known) or "; this problem has none that may be broken"
    if plugin is not None and is_absent:
        flag = next((own for own in plugin.quantalloc_options if own.has_flag), None)
        # A file without rows gives no rule.
        what = "at least one row" if flag and flag.has_rows else "it"
        hint = f"; give {what} with " + (Advice(flag.name) if flag else Advice("constraint", text))
        hint += f", or name {listed(dict.fromkeys(known), joiner='or')}" if known else ""
    raise InputError.at(place, f"the rule {text!r} is not given" + hint)


def _check(rule: Constraint, option: str, named_before: list[str]) -> None:
    if not can_be_soft(rule):
        raise _stays_hard(rule.name, option)
    if option in named_before:
        raise InputError.in_option(option, f"{rule.spec()} is named twice; name it once")
    if named_before:
        cause = f"{rule.spec()} cannot be both soft and a wish; name it here or under " + Advice(named_before[0])
        raise InputError.in_option(option, cause)


def _stays_hard(name: str, option: str) -> InputError:
    return InputError.in_option(option, f"{name} cannot be {_STATES[option]}: it always stays hard")
