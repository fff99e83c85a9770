"""What users may rely on.

surface/release-N.txt is what a release offered. It is never edited, and today's code must serve every line of it.
surface/added.txt is what has come since. After a deliberate addition, run this file to write that list again.
To release, save `surface()` as the next release's file, and add its checksum to RELEASES.
"""

import ast
import hashlib
import importlib
import inspect
import textwrap
from pathlib import Path

import attrs
import pytest
import typer

import quantalloc
from quantalloc.cli import app
from quantalloc.files.options import all_options
from quantalloc.registry import hooks

LISTS = Path(__file__).with_name("surface")
RELEASES = {"release-1": "4fedd073f872d93b", "release-2": "a196efaf85873be9"}
ENGINES = [f"engines.{name}" for name in ("assignment", "cp_sat", "flow", "hall", "linear", "mip", "satisfying")]
MODULES = ["quantalloc"] + [
    f"quantalloc.{name}" for name in ("experiments", "reports", "rules", "tables", "testing", "wording", *ENGINES)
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
    shipped = tuple(entry for entry in quantalloc.Registry.installed().entries if entry.origin.name == "quantalloc")
    yield from (f"option {name}" for name in all_options(quantalloc.Registry(shipped)))
    for entry in shipped:
        yield f"{hooks.KINDS[entry.kind]} {entry.plugin.name}({', '.join(entry.plugin.parameters())})"
    program = typer.main.get_command(app._app())
    # The flags of other installed plugins, such as the example, are not ours to keep.
    foreign = all_options(quantalloc.Registry.installed()).keys() - all_options(quantalloc.Registry(shipped)).keys()
    for name, command in {"": program, **program.commands}.items():
        flags = {flag for option in command.params for flag in option.opts} - set(map(quantalloc.Advice, foreign))
        yield from (" ".join(f"command {name} {flag}".split()) for flag in flags)


def listed(name):
    return (LISTS / f"{name}.txt").read_text(encoding="utf-8").splitlines()


def added():
    return set(surface()).difference(*map(listed, RELEASES))


def parameters(line):
    """Each parameter as (position, name, is optional). A keyword has no position, and one before "/" no name."""
    name, _, signature = line.partition("(")
    words = signature.removesuffix(")").split(", ") if signature.removesuffix(")") else []
    if " " in name:
        # A plugin's parameters are given by name, and the list does not say which are optional.
        return [(None, word, True) for word in words]
    found, by_position = [], True
    for word in words:
        if word == "/":
            found = [(position, None, is_optional) for position, _, is_optional in found]
        elif word.startswith("*"):
            by_position = False
            found += [(None, "*" * word.count("*"), True)] * (word != "*")
        else:
            found.append((len(found) if by_position else None, word.rstrip("="), word.endswith("=")))
    return found


def serves(new, old):
    """Whether every call that fitted the old line fits the new one."""
    if "(" not in new or "(" not in old:
        return new == old
    left = parameters(new)
    for position, name, was_optional in parameters(old):
        same = [each for each in left if position in (None, each[0]) and name in (None, each[1])]
        if not same or (was_optional and not same[0][2]):
            return False
        left.remove(same[0])
    return all(is_optional for _, _, is_optional in left)


def broken(released, present):
    by_name = {line.partition("(")[0]: line for line in present}
    return [line for line in released if not serves(by_name.get(line.partition("(")[0], ""), line)]


@pytest.mark.parametrize("release", RELEASES)
def test_every_line_of_a_release_is_still_served(release):
    lines = listed(release)
    assert hashlib.sha256("".join(f"{line}\n" for line in lines).encode()).hexdigest()[:16] == RELEASES[release]
    assert broken(lines, surface()) == []


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ("q.f(a, b=)", "q.f(a, b=, c=, *, d=, **more)", True),
        ("q.f(a, *, b)", "q.f(a=, b=)", True),
        ("q.f(*, a, b=)", "q.f(*, b=, c=, a)", True),
        ("q.f(a, /, *rest, **more)", "q.f(b, /, *others, **options)", True),
        ("algorithm a()", "algorithm a(limit)", True),
        ("q.f(a)", "q.g(a)", False),
        ("q.f(a)", "q.f", False),
        ("q.C.size", "q.C.size(self)", False),
        ("q.f(a, b=)", "q.f(a)", False),
        ("q.f(a)", "q.f(b)", False),
        ("q.f(a)", "q.f(a, b)", False),
        ("q.f(a)", "q.f(a, *, b)", False),
        ("q.f(a=)", "q.f(a)", False),
        ("q.f(a, b)", "q.f(b, a)", False),
        ("q.f(a, b=)", "q.f(a, c=, b=)", False),
        ("q.f(a, b=)", "q.f(a, *, b=)", False),
        ("q.f(a)", "q.f(a, /)", False),
        ("q.f(a, **more)", "q.f(a)", False),
        ("algorithm a(limit)", "algorithm a(most)", False),
        ("command solve --seed", "command solve --draw", False),
    ],
)
def test_only_optional_additions_keep_a_line(old, new, is_kept):
    assert broken([old], [new]) == ([] if is_kept else [old])


def test_a_removal_is_caught(monkeypatch):
    monkeypatch.setattr(quantalloc, "__all__", [name for name in quantalloc.__all__ if name != "exact_sum"])
    assert [line.partition("(")[0] for line in broken(listed("release-2"), surface())] == ["quantalloc.exact_sum"]


def test_additions_are_deliberate():
    assert added() == set(listed("added"))


def test_plugins_import_only_public_names():
    imported = {
        (node.module, alias.name)
        for path in (LISTS.parent.parent / "plugins").rglob("*.py")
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
    (LISTS / "added.txt").write_text("".join(f"{line}\n" for line in sorted(added())), encoding="utf-8")
