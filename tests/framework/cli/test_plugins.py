import json

import quantalloc

PLUGIN = '''
import attrs
import quantalloc

@attrs.frozen
class Top(quantalloc.Objective):
    """The [bold]best few."""

    name = "top"
    count: int = attrs.field(metadata={"help": "how many"})
    strict: bool = False

    def score(self, values):
        return sum(sorted(values)[-self.count:])

@quantalloc.hookimpl
def quantalloc_objectives():
    return [Top]
'''


def test_everything_registered_is_listed(cli):
    names = [entry.plugin.name for entry in quantalloc.Registry.installed().entries]
    assert sorted(plugin["name"] for plugin in json.loads(cli("plugins --json").out)["plugins"]) == sorted(names)
    text = cli("plugins").out
    assert all(f"\n  {name} " in text for name in names)


def test_a_files_plugin_shows_its_origin_and_parameters(cli, folder):
    (folder / "mine.py").write_text(PLUGIN)
    assert (
        "Objectives from mine.py: top The [bold]best few. count=… (required): how many strict=false"
        in cli("plugins --plugin mine.py").text
    )
    listed = json.loads(cli("plugins --plugin mine.py --json").out)["plugins"]
    (top,) = (plugin for plugin in listed if plugin["origin"] == "mine.py")
    assert top["parameters"] == [
        {"name": "count", "required": True, "default": None, "help": "how many"},
        {"name": "strict", "required": False, "default": "false", "help": None},
    ]
    assert json.loads(cli("solve tiny.csv --plugin mine.py --objective top:count=1 --json").out)["value"] == 8


def test_a_summary_describes_a_plugin_by_its_docstring_and_rounds(cli, folder):
    (folder / "mine.py").write_text(
        "import quantalloc\nclass Share(quantalloc.Objective):\n"
        '    """The sum, shared among thirteen."""\n    name = "share"\n'
        "    def score(self, values): return float(values.sum() / 13)\n"
        "@quantalloc.hookimpl\ndef quantalloc_objectives(): return [Share]"
    )
    (folder / "one.csv").write_text(",x,y\nAda,100,0\nBo,0,8\n")
    command = "solve one.csv --plugin mine.py --objective share"
    text = cli(command).text
    assert "Optimal: value 8.30769. " in text
    assert "Objective maximise share (The sum, shared among thirteen) " in text
    assert json.loads(cli(f"{command} --json").out)["value"] == 108 / 13
