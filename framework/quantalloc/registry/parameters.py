"""From `NAME:key=value,key=value` to a plugin object with typed, checked parameters."""

import inspect
import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from fractions import Fraction
from functools import cache
from types import NoneType, SimpleNamespace, UnionType
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import attrs

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place, PluginError
from quantalloc.model.plugin import Plugin
from quantalloc.model.settings import Range, parse_range
from quantalloc.registry.hooks import KINDS
from quantalloc.registry.side_files import FileAccess, SideFile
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
            raise InputError.at(place, f"write {name.strip()}:key=value, not {spec!r}")
        if key in parameters:
            raise InputError.at(place, f"{key} is given twice in {spec!r}")
        parameters[key] = value
    return name.strip(), parameters


def spec_text(spec: object) -> str:
    """A plugin as the command line names it, from any form that `Registry.create` takes.

    >>> spec_text({"name": "categories", "limit": 2})
    'categories:limit=2'
    """
    if isinstance(spec, Mapping):
        settings = ",".join(f"{key}={setting}" for key, setting in spec.items() if key != "name")
        return f"{spec.get('name')}:{settings}".removesuffix(":")
    if isinstance(spec, type) and issubclass(spec, Plugin):
        return spec.name
    return spec.spec() if isinstance(spec, Plugin) else str(spec)


def parse_truth(setting: object) -> bool:
    try:
        return _TRUTH[str(setting).strip().lower()]
    except KeyError:
        raise ValueError("expected true or false") from None


def _whole(setting: Any) -> int:
    if isinstance(setting, bool) or (not isinstance(setting, str) and setting != int(setting)):
        raise ValueError("expected a whole number")
    return int(setting)


def _real(setting: Any) -> float:
    if isinstance(setting, bool):
        raise ValueError("expected a number")
    if math.isnan(real := float(Fraction(setting) if "/" in str(setting) else setting)):
        raise ValueError("expected a number")
    return real


def _is_collection(wanted: Any) -> bool:
    return (get_origin(wanted) or wanted) in (list, tuple, set, frozenset, Sequence, Set, Collection, Iterable)


def _members(setting: object) -> object:
    """The members of a collection, as it is typed or as `spec` prints it. A text is split at its commas.

    >>> _members("12"), _members("1, 2"), _members("('a', 'b',)"), _members(3)
    (['12'], ['1', '2'], ['a', 'b'], [3])
    """
    if not isinstance(setting, str):
        return setting if isinstance(setting, Iterable) else [setting]
    return [part.strip().strip("'") for part in setting.strip("()[]{}").split(",") if part.strip()]


@cache
def _converter() -> "Converter":
    from cattrs import Converter

    converter = Converter(detailed_validation=False)
    converter.register_structure_hook(bool, lambda setting, _: parse_truth(setting))
    converter.register_structure_hook(int, lambda setting, _: _whole(setting))
    converter.register_structure_hook(float, lambda setting, _: _real(setting))
    converter.register_structure_hook(Fraction, lambda setting, _: Fraction(str(setting)))
    converter.register_structure_hook(Range, lambda setting, _: parse_range(setting))
    return converter


def _structured(setting: object, wanted: Any) -> object:
    if get_origin(wanted) in (Union, UnionType):
        choices = get_args(wanted)
        if NoneType in choices and (setting is None or (str not in choices and str(setting).lower() == "none")):
            return None
        if type(setting) in choices and not isinstance(setting, str):
            return setting
        # Anything can be read as a text, so that is tried last.
        for choice in sorted((choice for choice in choices if choice is not NoneType), key=lambda kind: kind is str):
            with suppress(Exception):
                return _structured(setting, choice)
        raise ValueError("it is none of these")
    if get_origin(wanted) is Literal:
        return {str(choice): choice for choice in get_args(wanted)}[str(setting)]
    return _converter().structure(_members(setting) if _is_collection(wanted) else setting, wanted)


def _type(plugin: type, parameter: "attrs.Attribute[Any]") -> Any:
    """The field's annotation. Without one that can be resolved, a plain default shows the type."""
    owner = next((base for base in plugin.__mro__ if parameter.name in inspect.get_annotations(base)), plugin)
    if parameter.type is not None:
        # Each field is resolved alone, since another's annotation may use a name that only type checkers import.
        alone = SimpleNamespace(__annotations__={"field": parameter.type})
        with suppress(NameError):
            return get_type_hints(alone, getattr(inspect.getmodule(owner), "__dict__", {}))["field"]
    return {bool: bool, int: int | float, float: float, Fraction: Fraction}.get(type(parameter.default), Any)


def _named(wanted: Any) -> str:
    if get_origin(wanted) is Literal:
        return f"choose from {', '.join(map(str, get_args(wanted)))}"
    return f"its type is {wanted.__name__ if isinstance(wanted, type) else wanted}"


def _mentions(wanted: Any, kind: type) -> bool:
    """Whether an annotation is of this kind, or has it among its choices or members."""
    base = get_origin(wanted) or wanted
    return (isinstance(base, type) and issubclass(base, kind)) or any(_mentions(arg, kind) for arg in get_args(wanted))


def side_file_parameters(plugin: type[Plugin]) -> list[str]:
    """The parameters whose type is `SideFile` or `SideFile | None`."""
    return [key for key, field in plugin.parameters().items() if _type(plugin, field) in (SideFile, SideFile | None)]


def file_parameters(plugin: type[Plugin]) -> list[str]:
    """The parameters that name a file: side files, and plain paths, which the plugin opens itself."""
    return [key for key, field in plugin.parameters().items() if _mentions(_type(plugin, field), os.PathLike)]


def converted(plugin: type[Plugin], key: str, setting: object, place: str) -> object:
    """A plain setting as its parameter's type."""
    parameter = plugin.parameters()[key]
    wanted = _type(plugin, parameter)
    try:
        # A field's own converter knows best how to read its setting.
        return setting if parameter.converter else _structured(setting, wanted)
    except Exception as error:
        raise InputError.at(place, f"{plugin.name}'s {key} cannot be {setting!r}; {_named(wanted)}") from error


def build(
    plugin: type[P], settings: Mapping[str, object], place: str, create: Callable[..., Plugin], files: FileAccess
) -> P:
    """The plugin with the settings converted to its fields' types. `create` makes those that are plugins too."""
    parameters = plugin.parameters()
    arguments: dict[str, object] = {}
    for typed_key, setting in settings.items():
        key = typed_key.replace("-", "_")
        if key not in parameters:
            hint = suggestion(key, parameters) or "; it has none"
            if hasattr(plugin, key) or key in inspect.signature(plugin).parameters:
                hint = "; parameters are annotated fields of a class that is decorated with @attrs.frozen"
            raise InputError.at(place, f"{plugin.name} has no parameter {typed_key!r}{hint}")
        if key in arguments:
            raise InputError.at(place, f"{plugin.name}'s {key} is given twice")
        wanted = _type(plugin, parameters[key])
        if kinds := [kind for kind in KINDS if kind is wanted or kind | None == wanted]:
            inner = Place(place + f": {plugin.name}", option=Place(place).option)
            arguments[key] = None if setting is None else create(kinds[0], setting, place=inner)
            continue
        is_at_hand = isinstance(setting, SideFile | Mapping) and key in side_file_parameters(plugin)
        if files.refusal and setting is not None and key in file_parameters(plugin) and not is_at_hand:
            raise InputError.at(place, f"{plugin.name}'s {key} names a file; {files.refusal}")
        if wanted == SideFile or (wanted == SideFile | None and setting is not None):
            try:
                arguments[key] = files.open(setting)
            except InputError as error:
                raise InputError.at(Place(place, file=error.file), f"{plugin.name}'s {key}: " + str(error)) from error
            continue
        if _mentions(wanted, SideFile) and setting is not None:
            raise PluginError(f"{place}: {plugin.name}'s {key} must have the type SideFile or SideFile | None")
        arguments[key] = converted(plugin, key, setting, place)
    for key, parameter in parameters.items():
        if parameter.default is attrs.NOTHING and key not in arguments:
            flags = [Advice(own.name) for own in plugin.quantalloc_options if own.has_flag and own.parameter == key]
            spelled = f"a parameter; write {plugin.name}:{key}=…"
            raise InputError.at(place, f"{plugin.name} needs " + (flags[0] if flags else spelled))
    try:
        return plugin(**arguments)
    except ValueError as error:
        raise InputError.at(place, f"{plugin.name}: {error.args[0] if error.args else error}") from error
    except Exception as error:
        raise PluginError(f"{place}: {plugin.name} could not be made: {type(error).__name__}: {error}") from error
