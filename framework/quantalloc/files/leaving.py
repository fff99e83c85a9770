"""An instance without some of its agents or items, as if their rows or columns had been deleted from the files."""

from collections.abc import Collection, Iterator

from attrs import evolve

from quantalloc.model.instance import Instance
from quantalloc.model.rule import Rule
from quantalloc.tables import with_names


def without_names(instance: Instance, side: str, gone: Collection[str]) -> Instance:
    """`side` is "agents" or "items"."""
    rules = tuple(_rules_left(instance, side == "items", gone))
    kept = [name for name in getattr(instance, side) if name not in gone]
    return with_names(evolve(instance, rules=rules), **{side: kept})


def _rules_left(instance: Instance, of_items: bool, gone: Collection[str]) -> Iterator[Rule]:
    """Each rule on those who remain, unless it no longer asks anything of them."""
    for rule in instance.rules:
        names = tuple(name for name in rule.names if rule.of_items != of_items or name not in gone)
        asker_has_gone = rule.type == "requests" and rule.names[0] not in names
        if names == rule.names or (len(names) >= (1 if rule.type == "limits" else 2) and not asker_has_gone):
            yield evolve(rule, names=names)
