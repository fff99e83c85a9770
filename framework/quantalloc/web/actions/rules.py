"""Adding and removing rules. A rule that the library refuses is not kept."""

from typing import Any

from attrs import evolve

from quantalloc.errors import InputError
from quantalloc.files import read
from quantalloc.files.options import Options
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Constraint
from quantalloc.registry import as_list
from quantalloc.registry.hooks import KINDS
from quantalloc.registry.options import declared_options
from quantalloc.solver.implied import configured
from quantalloc.tables import normalise_word
from quantalloc.tables.names import Names
from quantalloc.web.actions.data import change_options, options_in, with_changes, without_stale_names
from quantalloc.web.edits import SIDES, attributes_of
from quantalloc.web.forms import Form, Reply
from quantalloc.web.setup import Setup, guarded
from quantalloc.web.workspace import Workspace

_OWN_COLUMNS = {"agents": ("load", "quantile"), "items": ("copies",)}
_MARKS = {"forced": "Pinned {item} to {agent}.", "conflicts": "{agent} may not get {item}.", "": "Freed the pair."}


def _check(workspace: Workspace, setup: Setup) -> None:
    """Raise the error that the setup has, unless the present one has it too."""
    before = str(workspace.stated.error)
    if (error := workspace.state(setup).error) and str(error) != before:
        raise error


def _keep(workspace: Workspace, action: str, setup: Setup) -> None:
    _check(workspace, setup)
    workspace.change(action, setup=setup)


def picked(instance: Instance, form: Form, side: str) -> int:
    """The agent or item that the form gives by its index, or else by its name."""
    key = side.removesuffix("s")
    if key in form.fields:
        return form.index(key, getattr(instance, side))
    return _index(instance, side, form.text(f"{key}_name"))


def _index(instance: Instance, side: str, typed: str) -> int:
    names = Names(instance, side)
    if not typed:
        raise InputError(f"pick the {names.noun}")
    alike = [index for index, name in enumerate(getattr(instance, side)) if name.casefold() == typed.casefold()]
    return alike[0] if len(alike) == 1 else names.index(typed, "the name")


def _declared(workspace: Workspace, form: Form, *types: str) -> str:
    """The form's option, which a plugin must declare with one of these types."""
    declared = declared_options(workspace.registry)
    return form.choice("option", [name for name, (option, _) in declared.items() if option.type in types])


def add_rule(workspace: Workspace, form: Form) -> Reply:
    instance, edits = workspace.need_instance(), workspace.setup.edits
    option, side = _declared(workspace, form, "sets", "requests"), form.choice("side", SIDES)
    names = [getattr(instance, side)[_index(instance, side, typed)] for typed in form.texts("names")]
    if len(set(names)) < 2:
        raise InputError("pick at least two different names")
    setting: dict[str, Any] = {option: {side: [list(dict.fromkeys(names))]}}
    rule = read(evolve(instance, rules=()), registry=workspace.registry, **setting).rules[0]
    for other in instance.rules:
        if (other.option, other.of_items) != (rule.option, rule.of_items):
            continue
        if rule.type == "requests" and other.names[0] == rule.names[0]:
            edits, rule = edits.without_rule(other), evolve(rule, names=tuple(dict.fromkeys(other.names + rule.names)))
        elif rule.type == "sets" and set(other.names) == set(rule.names):
            raise InputError("that rule is there already")
    edits = evolve(edits, added=(*edits.added, evolve(rule, place="")))
    _keep(workspace, "adding a rule", evolve(workspace.setup, edits=edits))
    return Reply("Added the rule.")


def remove_rule(workspace: Workspace, form: Form) -> Reply:
    rules = workspace.need_instance().rules
    edits = workspace.setup.edits.without_rule(rules[form.index("rule", rules)])
    workspace.change("removing a rule", setup=without_stale_names(workspace, evolve(workspace.setup, edits=edits)))
    return Reply("Removed the rule.")


def set_column(workspace: Workspace, form: Form) -> Reply:
    """Add a column to an option that may repeat, or take it out."""
    option, column = _declared(workspace, form, "column"), form.text("column")
    columns = [
        own for own in as_list(workspace.stated.options.get(option)) if normalise_word(own) != normalise_word(column)
    ]
    change_options(workspace, {option: columns + [column] * bool(form.text("on")) or None}, "a change of a rule")
    return Reply()


def _spec(form: Form) -> str:
    """A plugin as the command line names it."""
    parameters = Form(form.mapping("parameters"))
    settings = ",".join(f"{key}={parameters.text(key)}" for key in parameters.fields if parameters.text(key))
    return form.text("name") + (f":{settings}" if settings else "")


def _check_plugin(workspace: Workspace, kind: type[Any], spec: str) -> None:
    configured(kind, spec, Options.of(workspace.stated.options), guarded(workspace.registry))


def add_constraint(workspace: Workspace, form: Form) -> Reply:
    spec, specs = _spec(form), as_list(workspace.stated.options.get("constraint"))
    _check_plugin(workspace, Constraint, spec)
    if spec in specs:
        raise InputError("that rule is there already")
    _keep(workspace, "adding a rule", workspace.setup.with_options(constraint=[*specs, spec]))
    return Reply("Added the rule.")


def remove_constraint(workspace: Workspace, form: Form) -> Reply:
    specs = as_list(workspace.stated.options.get("constraint"))
    del specs[form.index("constraint", specs)]
    change_options(workspace, {"constraint": specs or None}, "removing a rule")
    return Reply("Removed the rule.")


def set_plugin(workspace: Workspace, form: Form) -> Reply:
    """Choose a valuation or an objective that has parameters."""
    kinds = {key: kind for kind, key in KINDS.items() if key in ("valuation", "objective")}
    key, spec = form.choice("kind", kinds), _spec(form)
    _check_plugin(workspace, kinds[key], spec)
    change_options(workspace, {key: spec} | ({"quantile": None} if key == "valuation" else {}))
    return Reply(f"Chose {spec}.")


def set_own(workspace: Workspace, form: Form) -> Reply:
    """Give one agent or item a setting of its own, or clear it."""
    instance, side = workspace.need_instance(), form.choice("side", SIDES)
    column, name = form.choice("column", _OWN_COLUMNS[side]), getattr(instance, side)[picked(instance, form, side)]
    setting = form.text("setting") or None
    settings = {**workspace.setup.edits.settings, (side, name, column): setting}
    if setting is None and name not in attributes_of(workspace.stated.reading.instance or instance, side).get(
        column, ()
    ):
        del settings[side, name, column]
    _keep(workspace, f"a change for {name}", workspace.setup.with_edits(settings=settings))
    return Reply("Added the exception." if setting else "Removed the exception.")


def set_judging(workspace: Workspace, form: Form) -> Reply:
    """Choose the valuation. If the files give every agent a quantile, those are set aside, or else brought back."""
    setup = with_changes(workspace, options_in(workspace, form))
    in_files = workspace.stated.reading.instance or workspace.need_instance()
    if len(in_files.agent_attributes.get("quantile", ())) == len(in_files.agents):
        own = {("agents", name, "quantile"): None for name in in_files.agents}
        others = {key: setting for key, setting in setup.edits.settings.items() if key not in own}
        setup = setup.with_edits(settings=others if form.text("own") else others | own)
    workspace.change("a change of how to judge", setup=setup)
    return Reply()


def leave_out(workspace: Workspace, form: Form) -> Reply:
    instance, side = workspace.need_instance(), form.choice("side", SIDES)
    name = getattr(instance, side)[_index(instance, side, form.text("name"))]
    left_out = (*workspace.setup.edits.left_out, (side, name))
    _keep(
        workspace, f"leaving out {name}", without_stale_names(workspace, workspace.setup.with_edits(left_out=left_out))
    )
    return Reply(f"Left out {name}.")


def bring_back(workspace: Workspace, form: Form) -> Reply:
    left_out = list(workspace.setup.edits.left_out)
    _, name = left_out.pop(form.index("rule", left_out))
    workspace.change(f"bringing back {name}", setup=workspace.setup.with_edits(left_out=tuple(left_out)))
    return Reply(f"Brought back {name}.")


def mark_pair(workspace: Workspace, form: Form) -> Reply:
    """Pin a pair, forbid it, or free it."""
    instance, mark = workspace.need_instance(), form.choice("mark", _MARKS)
    agent, item = picked(instance, form, "agents"), picked(instance, form, "items")
    pair = instance.agents[agent], instance.items[item]
    if mark == "forced" and instance.forbidden_table.at(agent, item) and pair not in workspace.setup.edits.pairs:
        raise InputError(f"the data forbids {pair[0]} to get {pair[1]}")
    marks = {**workspace.setup.edits.pairs, pair: mark or None}
    in_files = workspace.stated.reading.instance or instance
    cell = in_files.agent_index[pair[0]], in_files.item_index[pair[1]]
    if not (mark or in_files.forced_table.at(*cell) or in_files.forbidden_table.at(*cell)):
        del marks[pair]
    _keep(workspace, f"a change for {pair[0]} and {pair[1]}", workspace.setup.with_edits(pairs=marks))
    return Reply(_MARKS[mark].format(agent=pair[0], item=pair[1]))
