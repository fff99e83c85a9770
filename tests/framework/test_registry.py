import sys
from fractions import Fraction
from typing import Literal

import pytest
from attrs import frozen

import quantalloc
from quantalloc import Algorithm, InputError, Objective, PluginError, PluginWarning, Registry, Valuation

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
        ("tuned:depth=1,mode=mid", "mode cannot be 'mid'"),
        ("tuned:depth=1,depth=2", "given twice"),
        ("tuned:3", "write tuned:key=value"),
    ],
)
def test_bad_parameters_are_named(spec, message):
    with pytest.raises(InputError, match=message):
        TUNED.create(Valuation, spec)
