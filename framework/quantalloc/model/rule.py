"""A rule that comes with the data: a row of `--apart`, `--together`, `--friends` or `--groups`."""

from attrs import frozen


@frozen(kw_only=True)
class Rule:
    """Some items, or some agents, by name. The shipped constraint that is named as the option keeps it."""

    option: str
    of_items: bool
    names: tuple[str, ...]
    """Under `friends`, the first asks for the others."""
    place: str = ""
    """Where the user gave it, such as "apart.csv, row 2"."""
    group: str = ""
    """Under `groups`, the group's name. The fields below are also for `groups` alone."""
    least: int = 0
    most: int | None = None
    each: bool = False
    """Whether the limits hold for each agent or item of the other side, not for the group's pairs in all."""
    column: str | None = None
    """The column that gave the members, if one did."""
