import dataclasses
import sys
from fractions import Fraction
from typing import Literal

import pytest
from attrs import field, frozen

import quantalloc
from quantalloc import Algorithm, Constraint, InputError, Objective, PluginError, PluginWarning, Registry, Valuation

PLUGIN = """
import quantalloc

class Best(quantalloc.Objective):
    name = "{name}"

    def score(self, values):
        return float(values.max())

@quantalloc.hookimpl
def {hook}():
    return [Best]
"""


def source(name="best", hook="quantalloc_objectives"):
    return PLUGIN.format(name=name, hook=hook)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a package out as an installer would."""
    modules = []

    def install(package, text):
        module = package.replace("-", "_")
        modules.append(module)
        info = tmp_path / f"{module}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[quantalloc]\nplugin = {module}\n")
        (tmp_path / f"{module}.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)

    yield install
    for module in modules:
        sys.modules.pop(module, None)


def test_an_installed_package_is_found(install):
    install("outsider", source())
    registry = Registry.discover()
    origin = registry.entry(Objective, "best").origin
    assert (origin.name, origin.version) == ("outsider", "1.2")
    assert quantalloc.solve([[1, 5], [2, 3]], objective="best", registry=registry).value == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("import nowhere_at_all", "a-broken: a_broken failed to import: ModuleNotFoundError"),
        ("raise SystemExit(3)", "a-broken: a_broken failed to import"),
        (source(name="egalitarian"), "a-broken: its objective 'egalitarian' is left out, because quantalloc already"),
        (source(hook="quantalloc_objective"), "a-broken: there is no hook .* did you mean 'quantalloc_objectives'"),
        (source(hook="quantalloc_valuations"), "a-broken: .* is not a subclass of quantalloc.Valuation"),
        (source().replace("def score", "def scores"), "a-broken: Best does not define score"),
        (source().replace("@quantalloc.hookimpl", ""), "a-broken: quantalloc_objectives lacks the decorator"),
        (source().replace("[Best]", "1 / 0"), "a-broken: quantalloc_objectives failed: ZeroDivisionError"),
    ],
)
def test_a_faulty_package_is_named_and_the_others_work(install, text, message):
    install("a-broken", text)
    install("sound", source())
    with pytest.warns(PluginWarning, match=message):
        registry = Registry.discover()
    assert quantalloc.solve([[1, 5], [2, 3]], registry=registry).value == 2
    assert registry.entry(Objective, "best").origin.name == "sound"


def test_a_file_is_loaded_only_when_named_and_only_for_that_call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(source())
    assert quantalloc.solve([[1, 5], [2, 3]], objective="best", plugins=["mine.py"]).value == 5
    with pytest.raises(InputError, match="there is no objective 'best'"):
        quantalloc.solve([[1, 5], [2, 3]], objective="best")


@pytest.mark.parametrize(
    ("text", "message"), [("x = 1\n1 / 0", r"mine\.py, line 2: failed to import"), ("x = 2", "registers nothing")]
)
def test_a_faulty_file_is_named(tmp_path, text, message):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(PluginError, match=message):
        Registry().with_plugins(tmp_path / "mine.py")


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(InputError, match=r"--algorithm: there is no algorithm 'treshold'; did you mean 'threshold-f"):
        Registry.installed().create(Algorithm, "treshold")


@frozen
class Tuned(Valuation):
    name = "tuned"

    depth: int
    share: Fraction = Fraction(1, 2)
    strict: bool = True
    mode: Literal["low", "high"] = "low"
    ceiling: float | None = None

    def value(self, problem, agent, bundle):
        return 0.0


TUNED = Registry().with_plugins(Tuned)


def test_parameters_take_their_fields_types_and_print_back():
    tuned = TUNED.create(Valuation, "tuned:depth=3,share=0.4,strict=false,mode=high,ceiling=2.5")
    assert tuned == Tuned(3, Fraction(2, 5), False, "high", 2.5)
    assert TUNED.create(Valuation, tuned.spec()) == tuned
    assert TUNED.create(Valuation, {"name": "tuned", "depth": 3}).spec() == "tuned:depth=3"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("tuned", "needs a parameter; write tuned:depth="),
        ("tuned:dept=1", "no parameter 'dept'; did you mean 'depth'"),
        ("tuned:depth=1.5", "depth cannot be '1.5'"),
        ({"name": "tuned", "depth": 1.5}, "depth cannot be 1.5"),
        ("tuned:depth=1,strict=maybe", "strict cannot be 'maybe'"),
        ("tuned:depth=1,mode=mid", "mode cannot be 'mid'; choose from low, high"),
        ("tuned:depth=1,ceiling=nan", "ceiling cannot be 'nan'"),
        ({"name": "tuned", "depth": 1, "ceiling": True}, "ceiling cannot be True"),
        ("tuned:depth=1,depth=2", "given twice"),
        ("tuned:3", "write tuned:key=value"),
    ],
)
def test_bad_parameters_are_named(spec, message):
    with pytest.raises(InputError, match=message):
        TUNED.create(Valuation, spec)


@frozen
class Loose(Tuned):
    name = "loose"

    depth: "int" = 1
    unresolved: "OnlyForTypeCheckers" = None  # noqa: F821
    weights: tuple[float, ...] = ()
    words: list[str] | None = None
    size: int | str = 1
    side: Literal[1, 2] = 1


@frozen
class Untyped(Valuation):
    name = "untyped"

    most = field(default=4)
    strict = field(default=True)

    def value(self, problem, agent, bundle):
        return 0.0


@pytest.mark.parametrize(
    ("spec", "wanted"),
    [
        ("loose:depth=2,ceiling=1/4,side=2", Loose(depth=2, ceiling=0.25, side=2)),
        ("loose:weights=12,words=ab", Loose(weights=(12.0,), words=["ab"])),
        ("loose:weights=1,2.5,words=a,b", Loose(weights=(1.0, 2.5), words=["a", "b"])),
        ({"name": "loose", "weights": 3, "size": 2}, Loose(weights=(3.0,), size=2)),
        ("loose:size=all,ceiling=none", Loose(size="all")),
        ("untyped:most=17,strict=false", Untyped(17, False)),
        ("untyped:most=2.5", Untyped(2.5)),
    ],
)
def test_a_typed_setting_is_never_left_as_text_or_split_into_letters(spec, wanted):
    registry = Registry().with_plugins(Loose, Untyped)
    assert registry.create(Valuation, spec) == wanted
    assert registry.create(Valuation, wanted.spec()) == wanted


def test_a_class_without_attrs_is_told_how_to_take_parameters():
    @dataclasses.dataclass
    class Plain(Objective):
        name = "plain"
        power: int

        def score(self, values):
            return 0.0

    registry = Registry().with_plugins(Plain)
    with pytest.raises(InputError, match=r"no parameter 'power'; .*@attrs\.frozen"):
        registry.create(Objective, "plain:power=2")
    with pytest.raises(PluginError, match=r"plain could not be made: TypeError: .*'power'"):
        registry.create(Objective, "plain")


def test_a_parameter_that_is_a_plugin_comes_from_the_same_registry():
    floor = Registry.installed().with_plugins(Tuned).create(Constraint, "floor:value=1,valuation=tuned:depth=3")
    assert floor.valuation == Tuned(3)


def test_a_file_without_a_hook_is_told_the_one_for_its_class(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("from quantalloc import Algorithm\n" + source().partition("@quantalloc.hookimpl")[0])
    with pytest.raises(PluginError, match=r"nothing; add `def quantalloc_objectives\(\): return \[Best\]`, with"):
        Registry().with_plugins(path)
    path.write_text(source(hook="quantalloc_algorithms"))
    with pytest.raises(PluginError, match="return it from quantalloc_objectives"):
        Registry().with_plugins(path)
