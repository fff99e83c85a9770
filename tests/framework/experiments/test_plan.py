import re

import pytest

from quantalloc import InputError
from quantalloc.experiments import counting
from quantalloc.experiments.config import read_config
from quantalloc.experiments.plan import Plan

UNIFORM = '[[instances]]\ngenerator = "uniform"\n'
LONG = list(range(1, 1001))
FILE = '[[instances]]\npath = "data.csv"\n'


@pytest.fixture
def runs(lab, monkeypatch):
    def planned(text):
        lab.write(lab.config.name, text)
        plan = Plan(read_config(lab.config))
        found = list(plan.runs())
        assert len(found) == plan.count()
        # The count that is made beforehand is exact too.
        with monkeypatch.context() as patch:
            patch.setattr(counting, "MAX_RUNS", len(found) - 1)
            with pytest.raises(InputError, match=f"asks for {len(found)} runs"):
                Plan(plan.config)
        return found

    return planned


def test_grid_order_and_files_run_once(runs):
    found = runs(f'repetitions = 2\n{UNIFORM}agents = [5, 10]\n{FILE}[grid]\nquantile = ["0", "1"]')
    assert [(run.settings.get("agents"), run.settings["quantile"], run.repetition) for run in found] == [
        *((agents, quantile, repetition) for agents in ("5", "10") for quantile in "01" for repetition in (0, 1)),
        (None, "0", 0),
        (None, "1", 0),
    ]


@pytest.mark.parametrize(
    ("key", "written", "settings"),
    [
        ("load", "[2, 6]", [2, 6]),
        ("load", "[[2, 6]]", [[2, 6]]),
        ("copies", '["even", 1]', ["even", 1]),
        ("load", '"2-6"', ["2-6"]),
        ("constraint", '["balanced", "unconstrained"]', ["balanced", "unconstrained"]),
        ("constraint", '[["balanced", "conflicts"]]', [["balanced", "conflicts"]]),
        ("constraint", '[[{name = "load", load = [1, 2]}]]', [[{"name": "load", "load": n}] for n in (1, 2)]),
        ("quantile", "{Ada = 0, Bo = 1}", [{"Ada": 0, "Bo": 1}]),
        ("conflicts", '[[["Ada", "x"]], []]', [[["Ada", "x"]], []]),
    ],
)
def test_the_outermost_list_is_the_axis(runs, key, written, settings):
    assert [run.task.options[key] for run in runs(f"{FILE}[grid]\n{key} = {written}")] == settings


def test_grids_choose_their_instances(runs):
    found = runs(f'{UNIFORM}name = "u"\n{FILE}[[grid]]\nname = "A"\ninstances = "u"\n[[grid]]\ntime-limit = 1')
    assert [(run.settings["grid"], run.settings["instance"]) for run in found] == [
        ("A", "u"),
        ("2", "u"),
        ("2", "data.csv"),
    ]


def test_keys_and_seeds_ignore_order_spelling_and_the_rest_of_the_grid(runs):
    small = runs(f'repetitions = 2\n{UNIFORM}agents = 3\nitems = 6\n[grid]\nquantile = "1/2"\nload = "1-3"')
    large = runs(
        f"repetitions = 3\n{FILE}{UNIFORM}items = [9, 6]\nagents = 3\n[grid]\nload = [[1, 3]]\nquantile = [0, 0.5]"
    )

    def identities(found):
        return {(run.key, run.task.instance_seed, run.task.search["seed"]) for run in found}

    assert len(identities(small)) == 2
    assert identities(small) < identities(large)
    assert len(identities(large)) == len(large)


def test_every_setting_sees_the_same_instances_and_another_seed_does_not(runs):
    text = f'repetitions = 3\n{UNIFORM}[grid]\nalgorithm = ["auto", "exhaustive"]\nquantile = [0, 1]'
    seeds = {(run.repetition, run.task.instance_seed) for run in runs(text)}
    assert len(seeds) == len({seed for _, seed in seeds}) == 3
    assert not seeds & {(run.repetition, run.task.instance_seed) for run in runs(f"seed = 5\n{text}")}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_saved_on_windows(lab, encoding):
    lab.config.write_bytes(f'title = "Café"\n{FILE}'.replace("\n", "\r\n").encode(encoding))
    assert read_config(lab.config).title == "Café"


def test_a_config_in_a_doubtful_code_page_is_not_told_to_give_an_option_that_run_lacks(lab):
    lab.config.write_bytes(f'title = "Геме Пабасе"\n{FILE}'.encode("cp1251"))
    with pytest.raises(InputError, match=r"; save it as UTF-8$"):
        read_config(lab.config)


def test_quoted_numbers_and_decomposed_accents(lab, runs):
    lab.write("caf\u00e9.csv", "who,x\nAda,1\n")
    plain = runs('seed = 7\n[[instances]]\npath = "caf\u00e9.csv"\nrepetitions = 2')
    typed = runs('seed = "7"\n[[instances]]\npath = "cafe\u0301.csv"\nrepetitions = "2"')
    assert [run.key for run in typed] == [run.key for run in plain]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"repetitions = 2_000_000_000\n{UNIFORM}", "asks for 2,000,000,000 runs, over the limit of 10,000,000"),
        (f"{UNIFORM}agents = {LONG}\nitems = {LONG}\n[grid]\nseed = {LONG}", "1,000 agents × 1,000 items × 1,000 seed"),
        (f"{FILE}algorithm = {{name = 'mine', a = {LONG}, b = {LONG}, c = {LONG}}}", "1,000,000,000 algorithm"),
        (f'audits = ["ef2"]\n{FILE}', "audits: there is no audit 'ef2'"),
        (f'compare_with = "aditive"\n{FILE}', "did you mean 'additive'"),
        (f'{FILE}why_not = "Ada,q"', "there is no item 'q'"),
        ("", "there is no [[instances]]"),
        (f"format = 2\nnovelty = 1\n{FILE}", "it has format 2"),
        (f"repetitons = 2\n{FILE}", "did you mean 'repetitions'"),
        (f"repetitions = 0\n{FILE}", "repetitions is 0"),
        (f"seed = [1, 2]\n{FILE}", "not one whole number"),
        (f"grace = 0\n{FILE}", "grace is 0"),
        (f"chores = true\n{FILE}", "go under [grid]"),
        (f'score_under = ["aditive"]\n{FILE}', "did you mean 'additive'"),
        (f'plugins = ["none.py"]\n{FILE}', "none.py: there is no such file"),
        (f'{FILE}plugins = ["unruly.py"]', "above the first table"),
        ('instances = "data.csv"', "write instances as a table"),
        ('[[instances]]\ngenrator = "uniform"', "did you mean 'generator'"),
        ("[[instances]]\nagents = 3", "either a generator or a path"),
        (f'{FILE}generator = "uniform"', "either a generator or a path"),
        ('[[instances]]\npath = "none.csv"', "none.csv: there is no such file"),
        ("[[instances]]\npath = 3", "path is 3"),
        ('[[instances]]\ngenerator = "unifrom"', "did you mean 'uniform'"),
        (f"{UNIFORM}agnets = 3", "did you mean 'agents'"),
        (f"{FILE}{UNIFORM}agents = [3, 0]", "[[instances]] 2: uniform"),
        (f"{UNIFORM}[grid]\nagents = [3, 4]", "a generator's parameters go under [[instances]]"),
        (f"{UNIFORM}[grid]\ndensity = 3", "a generator's parameters go under [[instances]]"),
        (f"{FILE}[grid]\nquantlie = 0", "[grid]: there is no key 'quantlie'; did you mean 'quantile'"),
        (f"{FILE}[grid]\nquantile = [0, 2]", "outside [0, 1]"),
        (f"{FILE}[grid]\nquantile = []", "empty list"),
        (f"{FILE}[grid]\nquantile = [0, 0]", "more than once"),
        (f"{FILE}[grid]\nquantile = 1/2", "in quotes"),
        (f"{FILE}[grid]\nobjective = “nash”", "straight quotes"),
        (f"seed =\u00a01\n{FILE}", "special space"),
        (f"{FILE}[grid]\n[grid]", "write [[grid]]"),
        (f"{FILE}[grid]\ntime_limit = [1, -1]", "time_limit: -1"),
        (f"{FILE}[grid]\ntime_limit = 1\ntime-limit = 2", "given twice"),
        (f'{FILE}[grid]\nalgorithm = ["auto", "atuo"]', "did you mean 'auto'"),
        (f'{FILE}[grid]\nalgorithm = [["auto"]]', "does not name one algorithm"),
        (f'{FILE}[grid]\nvaluation = {{name = "quantile", quantil = [0]}}', "did you mean 'quantile'"),
        (f"{FILE}load = 2\n[grid]\nload = 2", "load is set here and in the grid"),
        (f'{FILE}[grid]\ninstances = ["dta.csv"]', "did you mean 'data.csv'"),
        (f'{FILE}{UNIFORM}[grid]\ninstances = ["uniform"]', "no grid runs on it"),
    ],
    ids=lambda text: text[-40:],
)
def test_a_bad_config_gets_one_line_and_no_folder(lab, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        lab.run(text)
    assert str(refusal.value).startswith(str(lab.config))
    assert "\n" not in str(refusal.value)
    assert not lab.out.exists()
