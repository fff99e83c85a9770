"""A message keeps its advice as data wherever it goes."""

import ast
import copy
import json
import pickle
import re
import traceback
from pathlib import Path

import pytest

import quantalloc
from quantalloc import Advice, Algorithm, Decline, DeclinedError, Guarantee, InputError, Outcome, Violation, experiments
from quantalloc.advice import advice_in, joined, pieces, reworded
from quantalloc.errors import Place
from quantalloc.wording import listed

SLOW = "it is slow; raise " + Advice("time_limit") + ", or use " + Advice(algorithm="auto", seed=None)
DATA = [("time_limit", {}), ("algorithm", {"algorithm": "auto", "seed": None})]


def data(message):
    assert "".join(pieces(message)) == message
    return [(advice.option, advice.settings) for advice in advice_in(message)]


def test_it_reads_as_plain_text_with_flags():
    assert SLOW == "it is slow; raise --time-limit, or use --algorithm auto"
    assert json.loads(json.dumps(SLOW)) == SLOW
    assert reworded(SLOW, lambda advice: advice.option.upper()) == "it is slow; raise TIME_LIMIT, or use ALGORITHM"


@pytest.mark.parametrize(
    "carry",
    [
        lambda message: "so " + message + ".",
        lambda message: joined("; ", ["first", message, "last"]),
        lambda message: listed(["first", message, "last"]),
        lambda message: Violation(message, agents=[1]),
        lambda message: Place(message).at_row(3).within("cell 2"),
        lambda message: str(InputError.at(Place("a.csv").at_row(2), message)),
        lambda message: str(DeclinedError("mine", message)),
    ],
)
@pytest.mark.parametrize("send", [lambda same: same, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_the_data_is_kept(carry, send):
    assert data(send(carry(SLOW))) == DATA


def test_text_that_looks_like_a_flag_is_not_advice():
    assert data("the name '--load 3' is unknown; see " + Advice("names")) == [("names", {})]


@pytest.mark.parametrize("error", [InputError.in_option("load", SLOW), DeclinedError("mine", SLOW)])
def test_an_error_has_its_advice_and_shows_it_as_keywords(error):
    for each in (error, pickle.loads(pickle.dumps(error))):
        assert [(advice.option, advice.settings) for advice in each.advice] == DATA
        assert traceback.format_exception_only(each)[1:] == [
            "In Python, --time-limit is time_limit=…; --algorithm auto is algorithm='auto', seed=None\n"
        ]


def test_an_error_without_advice_has_no_note():
    error = InputError.in_option("load", "it is no number")
    assert (str(error), error.advice, hasattr(error, "__notes__")) == ("--load: it is no number", (), False)


def test_advice_comes_through_from_an_algorithm():
    class Shy(Algorithm):
        name = "shy"

        def guarantee(self, problem):
            return Guarantee() if problem.n == 1 else Decline(SLOW)

        def solve(self, problem, search):
            return Outcome(reason=SLOW, notes=(SLOW,))

    result = quantalloc.solve([[1, 2]], algorithm=Shy())
    assert data(result.reason) == data(result.notes[-1]) == DATA
    with pytest.raises(DeclinedError) as caught:
        quantalloc.solve([[1, 2], [2, 1]], algorithm=Shy())
    assert data(caught.value.reason) == DATA


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ('copies = "0-1"', 'copies: a range .* add load instead, as in load = "1"'),
        ("time_limit = -1", "time_limit: -1"),
    ],
)
def test_a_configs_error_names_keys(tmp_path, grid, words):
    config = tmp_path / "experiment.toml"
    config.write_text(f'[[instances]]\ngenerator = "uniform"\nagents = 2\nitems = 4\n[grid]\n{grid}\n')
    with pytest.raises(InputError, match=words) as caught:
        experiments.run(config, dry_run=True)
    assert "--" not in str(caught.value).replace(str(config), "")


def sentences_with_flags(source):
    """The lines of the strings that have a flag among other words, apart from docstrings and help texts."""
    tree, exempt = ast.parse(source), []
    for node in ast.walk(tree):
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        if is_docstring or (
            isinstance(node, ast.Call) and ast.unparse(node.func) in ("_option", "PluginOption", "field")
        ):
            exempt.append(node)
    skipped = {inner for node in exempt for inner in ast.walk(node)}
    texts = (node for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in skipped)
    return [node.lineno for node in texts if re.search(r" --([a-z]|$)|^--[a-z-]*:? ", str(node.value))]


def test_a_flag_in_a_sentence_is_found():
    source = '"""See --load."""\nf("raise --load")\ng(f"use --{option}")\nh("--near: gone")\nwords = ["--out"]'
    assert sorted(sentences_with_flags(source)) == [2, 3, 4]


def test_no_sentence_embeds_a_flag():
    """Only the command line itself may speak of flags. Elsewhere, write `"raise " + Advice("load")`."""
    root = Path(__file__).parent.parent
    paths = [path for folder in ("framework", "plugins") for path in (root / folder).rglob("*.py")]
    assert len(paths) > 100
    found = {
        f"{path.relative_to(root).as_posix()}:{line}"
        for path in paths
        if not {"cli", "tests"} & {*path.relative_to(root).parts}
        for line in sentences_with_flags(path.read_text(encoding="utf-8"))
    }
    assert sorted(found) == []
