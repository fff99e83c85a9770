"""From `NAME:key=value,key=value` to a plugin object with typed, checked parameters."""

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar, get_type_hints

import attrs

from quantalloc.errors import InputError
from quantalloc.model.plugin import Plugin
from quantalloc.model.settings import Range, parse_range
from quantalloc.wording import suggestion

if TYPE_CHECKING:
    from cattrs import Converter

P = TypeVar("P", bound=Plugin)

_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


def split_spec(spec: str, place: str) -> tuple[str, dict[str, str]]:
    """
    >>> split_spec("categories:limit=2, column=topic", "constraint")
    ('categories', {'limit': '2', 'column': 'topic'})
    """
    name, _, rest = spec.partition(":")
    parameters: dict[str, str] = {}
    # A comma ends a value only where the next key follows, so values may hold commas.
    for setting in re.split(r",(?=\s*[\w-]+\s*=)", rest) if rest.strip() else ():
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"{place}: write {name.strip()}:key=value, not {spec!r}")
        if key in parameters:
            raise InputError(f"{place}: {key} is given twice in {spec!r}")
        parameters[key] = value
    return name.strip(), parameters


def parse_truth(setting: object) -> bool:
    try:
        return _TRUTH[str(setting).strip().lower()]
    except KeyError:
        raise ValueError("expected true or false") from None


def _whole(setting: Any) -> int:
    if isinstance(setting, bool) or (not isinstance(setting, str) and setting != int(setting)):
        raise ValueError("expected a whole number")
    return int(setting)


@cache
def _converter() -> "Converter":
    from cattrs import Converter

    converter = Converter(detailed_validation=False)
    converter.register_structure_hook(bool, lambda setting, _: parse_truth(setting))
    converter.register_structure_hook(int, lambda setting, _: _whole(setting))
    converter.register_structure_hook(Fraction, lambda setting, _: Fraction(str(setting)))
    converter.register_structure_hook(Range, lambda setting, _: parse_range(setting))
    return converter


def _types(plugin: type) -> dict[str, Any]:
    try:
        return get_type_hints(plugin)
    except NameError:
        return {field.name: field.type for field in attrs.fields(plugin) if not isinstance(field.type, str)}


def build(plugin: type[P], settings: Mapping[str, object], place: str) -> P:
    """The plugin with the settings converted to its fields' types."""
    parameters = plugin.parameters()
    arguments = {}
    for typed_key, setting in settings.items():
        key = typed_key.replace("-", "_")
        if key not in parameters:
            hint = suggestion(key, parameters) or "; it has none"
            raise InputError(f"{place}: {plugin.name} has no parameter {typed_key!r}{hint}")
        # A field's own converter knows best how to read its setting.
        wanted = None if parameters[key].converter else _types(plugin).get(parameters[key].name)
        try:
            arguments[key] = setting if wanted is None else _converter().structure(setting, wanted)
        except Exception as error:
            expected = getattr(wanted, "__name__", wanted)
            raise InputError(f"{place}: {plugin.name}'s {key} cannot be {setting!r}; its type is {expected}") from error
    for key, parameter in parameters.items():
        if parameter.default is attrs.NOTHING and key not in arguments:
            raise InputError(f"{place}: {plugin.name} needs a parameter; write {plugin.name}:{key}=…")
    try:
        return plugin(**arguments)
    except ValueError as error:
        raise InputError(f"{place}: {plugin.name}: {error.args[0] if error.args else error}") from error
