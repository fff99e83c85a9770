"""Finding plugin classes: in installed packages, and in files and modules that the user names."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from types import ModuleType

import pluggy
from attrs import frozen

from quantalloc.advice import Advice
from quantalloc.errors import InputError, PluginError
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.plugin import Plugin
from quantalloc.model.plugin_option import PluginOption
from quantalloc.registry import hooks
from quantalloc.registry.parameters import side_file_parameters
from quantalloc.wording import listed, suggestion


@frozen
class Origin:
    """The package or file that a plugin comes from. A file's version is a digest of its text."""

    name: str
    version: str | None = None


@frozen
class Entry:
    """A registered plugin class."""

    kind: type[Plugin]
    plugin: type[Plugin]
    origin: Origin
    alias: str | None = None
    """The name that it is registered under, if an outside plugin has its own."""

    @property
    def name(self) -> str:
        return self.alias or self.plugin.name


def installed() -> Iterator[Entry | str]:
    """The plugins of every installed package, and a message for each fault. Quantalloc's own come first."""
    points = [
        (Origin(point.dist.name, point.dist.version) if point.dist else Origin(point.module), point)
        for point in metadata.entry_points(group=hooks.PROJECT)
    ]
    for origin, point in sorted(points, key=lambda pair: (pair[0].name != hooks.PROJECT, pair[0].name)):
        try:
            provider = point.load()
        except (Exception, SystemExit) as error:
            yield f"{origin.name}: {point.value} failed to import: {_brief(error)}"
        else:
            yield from provided(provider, origin)


def provided(provider: object, origin: Origin) -> Iterator[Entry | str]:
    """What a module or object offers through its hooks, and a message for each fault."""
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    kinds = {_hook_name(kind): kind for kind in hooks.KINDS}
    try:
        manager.register(provider)
    except Exception as error:
        yield f"{origin.name}: {' '.join(str(error).split())}"
        return
    called = {caller.name: caller for caller in manager.get_hookcallers(provider) or ()}
    for name in sorted(kinds.keys() & set(dir(provider)) - called.keys()):
        yield f"{origin.name}: {name} lacks the decorator @quantalloc.hookimpl"
    for name, caller in called.items():
        if name not in kinds:
            yield f"{origin.name}: there is no hook {name!r}{suggestion(name, kinds)}"
            continue
        try:
            offered = [plugin for group in caller() for plugin in group]
        except Exception as error:
            yield f"{origin.name}: {name} failed: {_brief(error)}"
        else:
            yield from (checked(kinds[name], plugin, origin) for plugin in offered)


def checked(kind: type[Plugin], plugin: object, origin: Origin) -> Entry | str:
    if not (isinstance(plugin, type) and issubclass(plugin, kind)):
        hint = f"; return it from {_hook_name(own)}" if (own := _kind_of(plugin)) else ""
        return f"{origin.name}: {plugin!r} is not a subclass of quantalloc.{kind.__name__}{hint}"
    if not isinstance(getattr(plugin, "name", None), str):
        return f'{origin.name}: {plugin.__name__} needs a class attribute such as name = "my-{hooks.KINDS[kind]}"'
    if inspect.isabstract(plugin):
        lacking = ", ".join(sorted(vars(plugin)["__abstractmethods__"]))
        return f"{origin.name}: {plugin.__name__} does not define {lacking}"
    if fault := _fault_in_options(kind, plugin):
        return f"{origin.name}: {plugin.__name__}'s quantalloc_options {fault}"
    return Entry(kind, plugin, origin)


def _fault_in_options(kind: type[Plugin], plugin: type[Plugin]) -> str | None:
    options: object = plugin.quantalloc_options
    if not (isinstance(options, tuple | list) and all(isinstance(option, PluginOption) for option in options)):
        return "must be a tuple of quantalloc.PluginOption"
    for option in options:
        if kind not in ((Constraint,) if option.has_rows else (Valuation, Objective, Constraint)):
            return f"has {option.name!r} of type {option.type}, which no {hooks.KINDS[kind]} can declare"
        if not option.has_rows and option.parameter not in plugin.parameters():
            return f"sets {option.parameter!r}, which is no parameter of the plugin"
        if not option.has_rows and (option.type == "file") != (option.parameter in side_file_parameters(plugin)):
            return f'sets {option.parameter!r}; the type "file" goes with a parameter of type SideFile'
    return None


def missing_hooks(provider: object) -> str:
    """Advice for a module without hooks: the hook to add for each kind of plugin class that it defines."""
    home = getattr(provider, "__name__", None)
    classes: dict[type[Plugin], list[type]] = {}
    for member in getattr(provider, "__dict__", {}).values():
        if (kind := _kind_of(member)) and member.__module__ == home:
            classes.setdefault(kind, []).append(member)
    if not classes:
        return "it needs a plugin class, such as a subclass of quantalloc.Algorithm, and a hook that returns it"
    functions = []
    for kind, members in classes.items():
        # A class without a name is only a base for the others.
        usable = [member for member in members if hasattr(member, "name")] or members
        functions.append(f"`def {_hook_name(kind)}(): return [{', '.join(member.__name__ for member in usable)}]`")
    return f"add {listed(functions, most=len(functions))}, with `@quantalloc.hookimpl` on the line above"


def _kind_of(plugin: object) -> type[Plugin] | None:
    return next((kind for kind in hooks.KINDS if isinstance(plugin, type) and issubclass(plugin, kind)), None)


def _hook_name(kind: type[Plugin]) -> str:
    return f"{hooks.PROJECT}_{hooks.KINDS[kind]}s"


def load_file(path: Path) -> tuple[ModuleType, Origin]:
    """Run a Python file that the user named. The same text is run once in a process."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(
            Advice("plugin", str(path)) + f": {error.strerror}", option="plugins", file=str(path)
        ) from error
    origin = Origin(path.name, hashlib.sha256(source).hexdigest()[:16])
    name = f"quantalloc_file_{origin.version}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == str(path)]
            place = f"{path}, line {lines[-1]}" if lines else path
            raise PluginError(f"{place}: failed to import: {_brief(error)}") from error
    return sys.modules[name], origin


def _brief(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())
