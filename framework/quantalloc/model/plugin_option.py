"""An option that a plugin declares. Its flag, keyword, JSON and config key, and control on the page all follow."""

from typing import Literal, get_args

from attrs import Factory, field, frozen, validators

RowType = Literal["sets", "requests", "limits"]
OptionType = Literal[RowType, "file", "column", "kind", "number", "text"]


def _keyword(name: str) -> str:
    return name.replace("-", "_")


@frozen
class PluginOption:
    """One entry of a valuation's, objective's or constraint's `quantalloc_options`.

    Giving a constraint's option adds the constraint. The first three types are side files whose rows the core reads
    into `instance.rules`. Each of the others sets a parameter of the plugin.

    | `type` | The setting |
    | --- | --- |
    | "sets" | Rows of names, in any order |
    | "requests" | Rows in which the first name asks for the others |
    | "limits" | A table of groups, each with its min and max |
    | "file" | A file that the plugin reads itself, through a parameter of type `SideFile` |
    | "column" | A column of the agents or items. As a constraint's first option it may repeat, and adds one for each. |
    | "kind" | One of the values in the plugin's column |
    | "number", "text" | Whatever the parameter's type takes |
    """

    name: str = field(converter=_keyword, validator=validators.matches_re("[a-z][a-z0-9_]*"))
    """The keyword and key. The flag has `-` for `_`."""
    type: OptionType = field(validator=validators.in_(get_args(OptionType)))
    help: str = ""
    """A sentence for `--help`."""
    label: str = field(default=Factory(lambda self: self.name.replace("_", " ").capitalize(), True), kw_only=True)
    """The title of its control on the page."""
    hint: str = field(default="", kw_only=True)
    """A few words beside the label. {agent}, {agents}, {item}, {items} and {bundle} stand for the user's own nouns."""
    prompts: tuple[str, ...] = field(default=(), kw_only=True)
    """The words before each box on the page. A row of names has three, such as "Keep", "apart from" and "and from"."""
    role: str | None = field(default=None, kw_only=True)
    """What a sheet's column is called that holds these rows' names, such as "friend"."""
    parameter: str = field(default=Factory(lambda self: self.name, True), kw_only=True)
    """The parameter that it sets, if that has another name."""
    has_flag: bool = field(default=True, kw_only=True)
    """False only describes the parameter, which is then given as in `NAME:key=value`."""

    @property
    def has_rows(self) -> bool:
        """Whether the core reads it into `instance.rules`."""
        return self.type in get_args(RowType)

    @property
    def names_a_file(self) -> bool:
        return self.has_rows or self.type == "file"
