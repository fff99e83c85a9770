"""The names in a rule: whether they are those of items or of agents."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import cast

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.model.instance import Instance
from quantalloc.model.plugin_option import PluginOption, RowType
from quantalloc.model.rule import Rule
from quantalloc.tables import normalise_word, quoted
from quantalloc.tables.headers import stem
from quantalloc.tables.names import Names
from quantalloc.wording import plural

SIDES = {"items": True, "agents": False}
"""The words for `of_items`."""


class Sides:
    """Looks up the names in one option's rules among both the items and the agents."""

    def __init__(self, instance: Instance, option: PluginOption) -> None:
        self.instance, self.option = instance, option
        self.rule = partial(Rule, option=option.name, type=cast(RowType, option.type))
        """Makes a rule of that option."""
        self._names = {of_items: Names(instance, side) for side, of_items in SIDES.items()}

    def names(self, of_items: bool) -> Names:
        return self._names[of_items]

    def knows(self, name: object) -> bool:
        return any(names.find(name) is not None for names in self._names.values())

    def named_by(self, headings: Iterable[str]) -> bool | None:
        """Whether a header speaks of the items or of the agents, if it speaks of just one of them."""
        words = {word for heading in headings for word in heading_words(heading)}
        said = [own for side, own in SIDES.items() if words & {stem(side), stem(self.names(own).noun)}]
        return said[0] if len(said) == 1 else None

    def resolve(self, given: Sequence[object], place: str, of_items: bool | None) -> tuple[bool, tuple[str, ...]]:
        """The side of a row's names, unless that is given, and the names as the instance spells them."""
        if not given:
            raise InputError.at(place, "it names nobody")
        known = {own: [name for name in given if names.find(name) is not None] for own, names in self._names.items()}
        item, agent = self.names(True).noun, self.names(False).noun
        only_items, only_agents = ([name for name in known[own] if name not in known[not own]] for own in (True, False))
        if only_items and only_agents:
            raise InputError.at(
                place,
                f"it mixes the {item} {quoted(str(only_items[0]))} with the {agent} {quoted(str(only_agents[0]))}; a "
                f"row names only {plural(item)} or only {plural(agent)}, and "
                + Advice("conflicts")
                + " and "
                + Advice("forced")
                + " take such pairs",
            )
        if of_items is None and len(known[True]) == len(known[False]) == len(given):
            in_file = Place(place).file is not None and Place(place).row is not None
            remedy = f"add a header that says {item} or {agent}" if in_file else 'put them under "items" or "agents"'
            raise InputError.at(place, f"these are names of both {plural(item)} and {plural(agent)}; {remedy}")
        if of_items is None:
            of_items = len(known[True]) >= len(known[False])
        elif misfits := only_agents if of_items else only_items:
            raise InputError.at(place, f"{quoted(str(misfits[0]))} is none of the {plural(self.names(of_items).noun)}")
        spelled = self.instance.items if of_items else self.instance.agents
        return of_items, tuple(spelled[self.names(of_items).index(name, place)] for name in given)


def heading_words(heading: str) -> list[str]:
    """
    >>> heading_words("Student1"), heading_words("2nd of the partners")
    (['student'], ['nd', 'of', 'the', 'partner'])
    """
    return [stem(word) for word in re.findall(r"[^\W\d]+", normalise_word(heading))]


def brief(place: str) -> str:
    """A row's place without its folders, for the messages about its rule. One that is in no file has none."""
    at = Place(place)
    return "" if at.file is None else str(at).replace(at.file, Path(at.file).name, 1)


def is_collection(thing: object) -> bool:
    return isinstance(thing, Iterable) and not isinstance(thing, str | bytes | Mapping | os.PathLike)
