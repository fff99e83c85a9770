"""The steps that state the goal and the rules."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from quantalloc.errors import InputError
from quantalloc.files.options import Options
from quantalloc.model.algorithm import Algorithm
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.plugin_option import PluginOption
from quantalloc.model.rule import Rule
from quantalloc.model.settings import parse_quantile, parse_range
from quantalloc.registry import as_list
from quantalloc.registry.parameters import spec_text
from quantalloc.reports.kinds import kind_columns
from quantalloc.reports.terms import Nouns
from quantalloc.solver.implied import configured
from quantalloc.web import choices, strengths
from quantalloc.web.edits import attributes_of, names_on
from quantalloc.web.forms import Form
from quantalloc.web.setup import guarded
from quantalloc.web.workspace import Workspace
from quantalloc.wording import counted, listed

_RULES_AT_ONCE = 12
_MOST_NAMES = 6


class Line(NamedTuple):
    """A rule in words, and the action and fields that remove it."""

    text: str
    action: str
    fields: dict[str, Any]


def _nouns(workspace: Workspace) -> Nouns:
    problem = workspace.stated.problem
    return Nouns(workspace.need_instance(), problem is not None and problem.chores)


def goal_step(workspace: Workspace, _: Form) -> dict[str, Any]:
    stated, registry, nouns = workspace.stated, workspace.registry, _nouns(workspace)
    in_files = stated.reading.instance or nouns.instance
    return {
        "valuations": list(choices.valuations(stated, nouns)),
        "objectives": list(choices.objectives(stated, nouns)),
        "quantile": choices.chosen_quantile(stated),
        "own_quantiles": len(nouns.instance.agent_attributes.get("quantile", ())),
        "all_have_own": len(in_files.agent_attributes.get("quantile", ())) == len(in_files.agents),
        "other_valuations": choices.offered(registry, Valuation, nouns),
        "other_objectives": choices.offered(registry, Objective, nouns),
        "columns": kind_columns(nouns.instance),
        "priorities": list(choices.priorities(nouns)),
        "algorithms": {name: entry.plugin.summary() for name, entry in registry.of_kind(Algorithm).items()},
    }


def rules_step(workspace: Workspace, form: Form) -> dict[str, Any]:
    instance = workspace.need_instance()
    constraints = choices.offered(workspace.registry, Constraint, _nouns(workspace))
    problem = workspace.stated.problem
    held = strengths.held_rules(problem, workspace.registry) if problem else []
    groups = {
        **{one.title: list(_option_lines(workspace, one.options)) for one in constraints},
        "Other rules": list(_constraint_lines(workspace, [rule.name for rule in held if rule.rows])),
        "May be broken": [] if problem else list(_goal_lines(workspace)),
        "Pinned": list(_pair_lines(instance, instance.forced_table.pairs().tolist(), "{item} goes to {agent}")),
        "Forbidden": list(_pair_lines(instance, workspace.stated.freeable, "{item} never goes to {agent}")),
        "Exceptions": list(_own_lines(_nouns(workspace))),
        "Left out": [
            Line(name, "bring-back", {"rule": index}) for index, (_, name) in enumerate(workspace.setup.edits.left_out)
        ],
    }
    return {
        "groups": {title: lines for title, lines in groups.items() if lines},
        "rules_at_once": form.number("shown") or _RULES_AT_ONCE,
        "forbidden_in_files": instance.forbidden_table.marked - len(groups["Forbidden"]),
        "constraints": constraints,
        "held": [(rule, strengths.choices_for(rule, held, workspace.registry)) for rule in held],
        "columns": kind_columns(instance),
    }


def _goal_lines(workspace: Workspace) -> Iterator[Line]:
    """The names of soft rules and wishes, so that one which keeps the problem from being stated can be removed."""
    for key in strengths.GOALS:
        names = as_list(workspace.stated.options.get(key))
        for name in names:
            yield Line(
                spec_text(name), "options", {"options": {key: [spec_text(other) for other in names if other != name]}}
            )


def _constraint_lines(workspace: Workspace, shown: list[str]) -> Iterator[Line]:
    stated = workspace.stated
    for index, spec in enumerate(as_list(stated.options.get("constraint"))):
        if spec in shown:
            continue
        text = str(spec)
        with suppress(InputError):
            spec = stated.plugin_spec(Constraint, spec)
            constraint = configured(Constraint, spec, Options.of(stated.options), guarded(workspace.registry))
            text = constraint.describe(stated.problem) if stated.problem else constraint.spec()
        yield Line(text[:1].upper() + text[1:], "remove-constraint", {"constraint": index})


def _option_lines(workspace: Workspace, options: list[PluginOption]) -> Iterator[Line]:
    """What a constraint's own options have been given."""
    for option in options:
        setting, path = workspace.stated.options.get(option.name), workspace.setup.files.get(option.name)
        if option.has_rows:
            for index, rule in enumerate(workspace.need_instance().rules):
                if rule.option == option.name:
                    yield Line(_rule_text(rule, option), "remove-rule", {"rule": index})
        elif workspace.known_options[option.name].many:
            for column in as_list(setting):
                yield Line(f"By {column}", "column", {"option": option.name, "column": column})
        elif path is not None:
            yield Line(path.name, "remove-file", {"option": option.name})
        elif setting is not None:
            yield Line(f"{option.label}: {setting}", "options", {"options": {option.name: None}})


def _rule_text(rule: Rule, option: PluginOption) -> str:
    if rule.type == "requests":
        link = option.prompts[1] if len(option.prompts) > 1 else "asks for"
        return f"{rule.names[0]} {link} {listed(rule.names[1:], _MOST_NAMES, 'or')}"
    if rule.type == "limits":
        return f"{rule.group}: " + (f"at least {rule.least}" if rule.most is None else f"{rule.least} to {rule.most}")
    return listed(rule.names, _MOST_NAMES)


def _pair_lines(instance: Instance, pairs: list[int], wording: str) -> Iterator[Line]:
    for agent, item in (divmod(pair, len(instance.items)) for pair in pairs):
        text = wording.format(agent=instance.agents[agent], item=instance.items[item])
        yield Line(text, "mark", {"agent": agent, "item": item, "mark": ""})


def _own_lines(nouns: Nouns) -> Iterator[Line]:
    instance = nouns.instance
    for side, column in (("agents", "load"), ("items", "copies"), ("agents", "quantile")):
        for name, own in attributes_of(instance, side).get(column, {}).items():
            fields = {"side": side, "column": column, side.removesuffix("s"): names_on(instance, side)[name]}
            noun = nouns.agent if side == "agents" else nouns.item
            yield Line(f"{noun.capitalize()} {name} {_own_text(nouns, column, own)}", "own-setting", fields)


def _own_text(nouns: Nouns, column: str, own: Any) -> str:
    if column == "quantile":
        return f"judges by the {nouns.item_at(parse_quantile(own))}"
    least, most = parse_range(own)
    verb, noun = ("gets", nouns.item) if column == "load" else ("goes to", nouns.agent)
    return f"{verb} {'' if least == most else f'{least} to '}{counted(most, noun)}"
