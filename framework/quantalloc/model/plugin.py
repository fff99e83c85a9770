"""What every plugin has: a name, parameters, and a line about itself."""

import inspect
from typing import Any, ClassVar

import attrs

from quantalloc.model.plugin_option import PluginOption


class Plugin:
    """The base of all plugin kinds. A plugin's parameters are its attrs fields."""

    name: ClassVar[str]
    """What users type."""
    version: ClassVar[str | None] = None
    """Change it to make experiments run again. By default the package's version stands for it."""
    agent_columns: ClassVar[tuple[str, ...]] = ()
    """The columns of `--agents` that it reads from `instance.agent_attributes`."""
    item_columns: ClassVar[tuple[str, ...]] = ()
    """The columns of `--items` that it reads from `instance.item_attributes`."""
    quantalloc_options: ClassVar[tuple[PluginOption, ...]] = ()
    """The options that a valuation, objective or constraint brings. The prefix keeps clear of a plugin's own names."""
    quantalloc_caption: ClassVar[tuple[str, str] | None] = None
    """A title and a sentence that offer it on the page, written as a `PluginOption`'s `label` and `hint` are."""

    @classmethod
    def summary(cls) -> str:
        """The first paragraph of the class's docstring, on one line."""
        return " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].split())

    @classmethod
    def parameters(cls) -> "dict[str, attrs.Attribute[Any]]":
        """The fields that users may set, by name. A field's `metadata["help"]` describes it."""
        if not attrs.has(cls):
            return {}
        return {parameter.alias: parameter for parameter in attrs.fields(cls) if parameter.init}

    def spec(self) -> str:
        """The plugin as a user would name it: `NAME` or `NAME:key=value,key=value`."""
        changed = [
            f"{key}={_text(value)}"
            for key, parameter in self.parameters().items()
            if _text(value := getattr(self, parameter.name)) != _text(_default(parameter))
        ]
        return f"{self.name}:{','.join(changed)}" if changed else self.name


def _default(parameter: "attrs.Attribute[Any]") -> object:
    default: Any = parameter.default
    return default.factory() if getattr(default, "takes_self", True) is False else default


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
