import json

import numpy as np
import pytest

import quantalloc


@pytest.mark.parametrize("ending", ["csv", "json", "xlsx", "npy"])
def test_the_file_holds_the_instance_of_that_seed(cli, ending):
    run = cli(f"generate correlated:agents=3,items=7 --seed 5 --out made.{ending}")
    assert (run.status, run.text) == (0, f"Wrote 3 agents and 7 items to made.{ending}")
    expected = quantalloc.generate("correlated", 5, agents=3, items=7)
    assert np.array_equal(quantalloc.read(f"made.{ending}").values, expected.values)


def test_a_reduction_in_json_states_its_own_problem(cli):
    run = cli("generate set-cover:agents=4,planted=2,answer=no --out hard.json")
    assert "the optimum is 3 under --quantile 0 --objective utilitarian" in " ".join(run.err.split())
    result = json.loads(cli("solve hard.json --json").out)
    assert (result["status"], result["value"], result["problem"]["chores"]) == ("optimal", 3, True)


def test_a_generator_can_come_from_a_plugin_file(cli, folder):
    (folder / "mine.py").write_text(
        "import quantalloc\n"
        "class Seven(quantalloc.Generator):\n"
        "    name = 'seven'\n"
        "    def generate(self, rng):\n"
        "        return quantalloc.Instance(agents=['a'], items=['g'], values=[[7]])\n"
        "@quantalloc.hookimpl\n"
        "def quantalloc_generators():\n"
        "    return [Seven]\n"
    )
    assert cli("generate seven --plugin mine.py --out made.csv").status == 0
    assert quantalloc.solve("made.csv").value == 7


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("uniform", "--out"),
        ("unifrom --out made.csv", "did you mean 'uniform'"),
        ("uniform:agents=0 --out made.csv", "agents"),
        ("uniform --seed -1 --out made.csv", "--seed"),
        ("uniform --out made.pdf", "made.pdf"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(cli, folder, line, message):
    run = cli(f"generate {line}")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err
    assert not list(folder.glob("made.*"))
