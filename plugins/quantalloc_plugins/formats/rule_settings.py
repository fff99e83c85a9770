"""An instance's rules as the settings that would give them again."""

from typing import Any

from quantalloc import Instance, Rule


def rule_settings(instance: Instance) -> dict[str, Any]:
    """By option. Names that both an agent and an item have are put under "items" or "agents"."""
    settings: dict[str, Any] = {}
    for option in dict.fromkeys(rule.option for rule in instance.rules):
        rules = [rule for rule in instance.rules if rule.option == option]
        if rules[0].type == "limits":
            settings[option] = _groups(instance, rules)
        elif any(_is_ambiguous(instance, rule) for rule in rules):
            sides = dict.fromkeys(map(_side, rules))
            settings[option] = {side: [list(rule.names) for rule in rules if _side(rule) == side] for side in sides}
        elif rules[0].type == "requests":
            settings[option] = {rule.names[0]: list(rule.names[1:]) for rule in rules}
        else:
            settings[option] = [list(rule.names) for rule in rules]
    return settings


def _groups(instance: Instance, rules: list[Rule]) -> dict[str, Any]:
    groups: dict[str, Any] = {}
    for rule in rules:
        name = rule.group
        while name in groups:
            name += " again"
        members = _side(rule) if _is_ambiguous(instance, rule) else "members"
        groups[name] = {members: list(rule.names), "min": rule.least, "max": rule.most}
        if rule.each:
            groups[name]["each"] = True
    return groups


def _side(rule: Rule) -> str:
    return "items" if rule.of_items else "agents"


def _is_ambiguous(instance: Instance, rule: Rule) -> bool:
    others = instance.agent_index if rule.of_items else instance.item_index
    return all(name in others for name in rule.names)
