"""Making a rule hard, soft or a wish, and ordering those that may be broken."""

from quantalloc.errors import InputError
from quantalloc.web import strengths
from quantalloc.web.actions.data import change_options
from quantalloc.web.forms import Form, Reply
from quantalloc.web.strengths import GOALS, HeldRule
from quantalloc.web.workspace import Workspace


def _picked(workspace: Workspace, form: Form) -> tuple[list[HeldRule], HeldRule]:
    rules = strengths.held_rules(workspace.need_problem(), workspace.registry)
    by_name = {rule.name: rule for rule in rules}
    return rules, by_name[form.choice("name", by_name)]


def _keep(workspace: Workspace, rules: list[HeldRule], action: str) -> None:
    constraints = workspace.stated.options.get("constraint")
    change_options(workspace, strengths.settings_for(rules, constraints, workspace.registry), action)


def set_strength(workspace: Workspace, form: Form) -> Reply:
    rules, rule = _picked(workspace, form)
    strength = form.choice("strength", strengths.choices_for(rule, rules, workspace.registry))
    if strength != rule.strength:
        _keep(workspace, strengths.with_strength(rules, rule, strength), "a change of how strictly a rule is kept")
    return Reply()


def move_up(workspace: Workspace, form: Form) -> Reply:
    """Put a soft rule or a wish before the one above it."""
    rules, rule = _picked(workspace, form)
    at = rules.index(rule)
    if rule.strength not in GOALS or at == 0 or rules[at - 1].strength != rule.strength:
        raise InputError("that rule comes first already")
    rules[at - 1 : at + 1] = rule, rules[at - 1]
    _keep(workspace, rules, "a change of the rules' order")
    return Reply()
