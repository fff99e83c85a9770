"""What users may rely on. A line of public_surface.txt may be added or extended, but never removed.

After a deliberate addition, run this file to write the list again.
"""

import ast
import importlib
import inspect
import textwrap
from pathlib import Path

import attrs
import typer

import quantalloc
from quantalloc.cli import app
from quantalloc.files.options import Options
from quantalloc.registry import hooks

LIST = Path(__file__).with_name("public_surface.txt")
ENGINES = [f"engines.{name}" for name in ("assignment", "cp_sat", "flow", "hall", "linear", "mip", "satisfying")]
MODULES = ["quantalloc"] + [
    f"quantalloc.{name}" for name in ("experiments", "reports", "tables", "testing", "wording", *ENGINES)
]


def arguments(function):
    """Names, kinds, and which are optional. Annotations and default values print differently between versions."""
    signature = inspect.signature(function)
    bare = [
        parameter.replace(
            annotation=parameter.empty, default=parameter.empty if parameter.default is parameter.empty else ...
        )
        for parameter in signature.parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=")


def assigned_to_self(cls):
    """The attributes that methods set, which the class itself does not show."""
    for method in filter(inspect.isfunction, vars(cls).values()):
        if method.__code__.co_filename.endswith(".py"):
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(method)))):
                if (
                    isinstance(node, ast.Attribute)
                    and isinstance(node.ctx, ast.Store)
                    and ast.unparse(node.value) == "self"
                ):
                    yield node.attr


def describe(path, thing):
    if inspect.isfunction(thing):
        yield path + arguments(thing)
        return
    if not (isinstance(thing, type) and thing.__module__.startswith("quantalloc")):
        yield path
        return
    yield path + (arguments(thing) if attrs.has(thing) else "")
    if (
        not attrs.has(thing)
        and inspect.isfunction(thing.__init__)
        and thing.__init__.__module__.startswith("quantalloc")
    ):
        yield f"{path}.__init__{arguments(thing.__init__)}"
    own = [cls for cls in thing.__mro__ if cls.__module__.startswith("quantalloc")]
    names = {name for cls in own for name in [*vars(cls), *inspect.get_annotations(cls), *assigned_to_self(cls)]}
    for name in (name for name in names if name[0] != "_"):
        member = getattr(thing, name, None)
        yield f"{path}.{name}" + (arguments(member) if inspect.isfunction(member) or inspect.ismethod(member) else "")


def surface():
    for name in MODULES:
        module = importlib.import_module(name)
        for public in module.__all__:
            yield from describe(f"{name}.{public}", getattr(module, public))
    yield from (f"hook {name}" for name in vars(hooks) if name.startswith("quantalloc_"))
    yield from (f"option {name}" for name in attrs.fields_dict(Options))
    for entry in quantalloc.Registry.installed().entries:
        if entry.origin.name == "quantalloc":
            yield f"{hooks.KINDS[entry.kind]} {entry.plugin.name}({', '.join(entry.plugin.parameters())})"
    program = typer.main.get_command(app._app())
    for name, command in {"": program, **program.commands}.items():
        yield from (" ".join(f"command {name} {flag}".split()) for option in command.params for flag in option.opts)


def test_the_surface_is_as_listed():
    assert sorted(surface()) == LIST.read_text(encoding="utf-8").splitlines()


def test_plugins_import_only_public_names():
    imported = {
        (node.module, alias.name)
        for path in (LIST.parent.parent / "plugins").rglob("*.py")
        if "tests" not in path.parts[-2:]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "quantalloc"
        for alias in node.names
    }
    public = {(name, public) for name in MODULES for public in importlib.import_module(name).__all__}
    public |= {tuple(name.rsplit(".", 1)) for name in MODULES}
    assert ("quantalloc", "Algorithm") in imported
    assert imported - public == set()


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in sorted(surface())), encoding="utf-8")
