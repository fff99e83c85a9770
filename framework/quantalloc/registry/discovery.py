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

from quantalloc.errors import InputError, PluginError
from quantalloc.model.plugin import Plugin
from quantalloc.registry import hooks
from quantalloc.wording import suggestion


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


def installed() -> Iterator[Entry | str]:
    """The plugins of every installed package, and a message for each fault. Ours come first."""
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
    kinds = {f"{hooks.PROJECT}_{noun}s": kind for kind, noun in hooks.KINDS.items()}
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
        return f"{origin.name}: {plugin!r} is not a subclass of quantalloc.{kind.__name__}"
    if not isinstance(getattr(plugin, "name", None), str):
        return f'{origin.name}: {plugin.__name__} needs a class attribute such as name = "my-{hooks.KINDS[kind]}"'
    if inspect.isabstract(plugin):
        lacking = ", ".join(sorted(vars(plugin)["__abstractmethods__"]))
        return f"{origin.name}: {plugin.__name__} does not define {lacking}"
    return Entry(kind, plugin, origin)


def load_file(path: Path) -> tuple[ModuleType, Origin]:
    """Run a Python file that the user named. The same text is run once in a process."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"--plugin {path}: {error.strerror}") from error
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
