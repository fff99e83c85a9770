"""A rule that comes with the data: a row of a side file that a constraint declares as a `PluginOption`."""

from attrs import Factory, field, frozen

from quantalloc.model.plugin_option import RowType

# Programs made rules for these options before a rule had a type.
_RELEASED_TYPES: dict[str, RowType] = {"friends": "requests", "groups": "limits"}


@frozen(kw_only=True)
class Rule:
    """Some items, or some agents, by name. The constraint that declares the option keeps it."""

    option: str
    of_items: bool
    names: tuple[str, ...]
    """In a request, the first asks for the others."""
    place: str = ""
    """Where the user gave it, such as "apart.csv, row 2"."""
    group: str = ""
    """In a table of limits, the group's name. The next four fields are also for limits alone."""
    least: int = 0
    most: int | None = None
    each: bool = False
    """Whether the limits hold for each agent or item of the other side, not for the group's pairs in all."""
    column: str | None = None
    """The column that gave the members, if one did."""
    type: RowType = field(default=Factory(lambda self: _RELEASED_TYPES.get(self.option, "sets"), takes_self=True))
    """That of its option."""
