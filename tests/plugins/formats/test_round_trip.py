"""Whatever we write reads back as the same problem, unless the writer has said what the file cannot hold."""

import json
import random
import warnings

import numpy as np
import pytest

import quantalloc
from quantalloc import InputError, Instance, PairTable

NAMES = ["Ann", "Bo Li", "Zoë", "007", "7", "1.0", "=A1", "'x", "a,b", 'say "hi"', "Total", "agents", "items", "name"]
NAMES += ["Max", "load", "yes", "conflict", "Note:", "*Cy", "Example", "value", "李", "x;y", "Friend 1", "Email"]
NAMES += ["Seats", "Rank 1", "First choice", "Comments", "Average", "ID"]
HEADINGS = ["Friend 1", "Keep apart", "Together with", "Conflicts", "Teaching load", "Lead", "Road", "Class size"]
HEADINGS += ["Seats", "Max papers", "Copy", "Quantiles", "House", "Email", "Rooms needed", "Capacité", "Copies"]
STORED = """{
  "agents": {"Ann": {"load": "1", "%s": "%s"}, "Bo": {"load": "1"}},
  "values": {"Ann": {"Red": 3, "Blue": 1}, "Bo": {"Red": 1, "Blue": 2}}
}"""


def write_as_released(path, document):
    path.write_text(json.dumps(document, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def essentials(data):
    problem = quantalloc.state(data)
    instance, limits = problem.instance, problem.limits
    arrays = (problem.values, limits.load_min, limits.load_max, limits.copies_min, limits.copies_max)
    return problem.to_dict() | {
        "source": None,
        "names": (problem.agents, problem.items),
        "arrays": [array.tolist() for array in (*arrays, instance.forbidden, instance.forced)],
        "rules": sorted((r.option, r.of_items, r.names, r.least, str(r.most), r.each) for r in instance.rules),
        "goals": (
            [goal.spec() for goal in (*problem.soft, *problem.wishes)],
            [tier.tolist() for tier in problem.tiers],
        ),
        "near": problem.near and problem.near.named(problem.agents, problem.items),
    }


def random_instance(rng):
    agents, items = rng.sample(NAMES, rng.randint(2, 4)), rng.sample(NAMES, rng.randint(2, 5))
    cells = [0, 1, 2, 3, 2.5, -1, 1000, 0.125, np.nan]
    values = [[rng.choice(cells) for _ in items] for _ in agents]
    if rng.random() < 0.4:
        nouns = rng.choice([{}, {"agent_noun": "reviewer", "item_noun": "paper"}])
        table = np.array(values)
        pairs = np.flatnonzero(~np.isnan(table))
        sparse = PairTable.sparse(table.shape, pairs, table.ravel()[pairs], np.nan)
        return Instance(agents=agents, items=items, values=rng.choice([values, sparse]), **nouns)

    def columns(names):
        texts = rng.choice([["1", "2", "3"], ["2", "n/a"], NAMES])
        return {key: {name: rng.choice(texts) for name in names[1:]} for key in rng.sample(HEADINGS, rng.randint(0, 2))}

    side, names = rng.choice([("agents", agents), ("items", items)])
    options = {
        "objective": "leximin",
        "quantile": rng.choice(["1/3", {agents[0]: "2/3"}]),
        "load": rng.choice(["0-3", {agents[1]: "1-2"}]),
        "agents": {agents[0]: {rng.choice(["min", "max", "capacity"]): 1}},
        "items": {items[0]: {"capacity": rng.choice([2, "unlimited"])}},
        "missing": rng.choice([-2, 0.5]),
        "conflicts": [(agents[0], items[0])],
        "forced": [(agents[1], items[1])],
        "near": {agents[0]: items[1:]},
        "apart": {side: [names[:2]]},
        "together": {side: [names[-2:]]},
        "friends": {side: [names]},
        "groups": {"some": {side: names[:2], "max": 2, "each": rng.random() < 0.5}},
    }
    chosen = {key: setting for key, setting in options.items() if rng.random() < 0.25}
    rules = sorted(chosen.keys() & {"apart", "together", "friends", "groups"})
    chosen |= dict(zip(rng.sample(["soft", "wish"], 2), rules[: rng.randint(0, 2)], strict=False))
    if rng.random() < 0.2:
        chosen |= {"priority": "Year", "agents": {name: {"Year": rng.randint(1, 2)} for name in agents}}
    if rng.random() < 0.2:
        chosen |= {"spread": "Kind", "items": {name: {"Kind": rng.choice(NAMES)} for name in items}}
    instance = Instance(
        agents=agents, items=items, values=values, agent_attributes=columns(agents), item_attributes=columns(items)
    )
    return quantalloc.read(instance, constraint="unconstrained", **chosen)


def is_written_whole(instance, path):
    with warnings.catch_warnings(record=True) as losses:
        warnings.simplefilter("always")
        try:
            quantalloc.write(instance, path)
        except InputError as error:
            assert "write a .json file" in str(error)  # noqa: PT017
            return False
    return not losses


@pytest.mark.parametrize(("suffix", "times", "least"), [("json", 300, 300), ("csv", 300, 40), ("xlsx", 60, 8)])
def test_an_instance_reads_back_as_the_same_problem(tmp_path, suffix, times, least):
    path, whole = tmp_path / f"instance.{suffix}", 0
    for seed in range(times):
        instance = random_instance(random.Random(seed))
        if is_written_whole(instance, path):
            whole += 1
            assert essentials(path) == essentials(instance), seed
    assert whole >= least


@pytest.mark.parametrize("suffix", ["json", "csv", "tsv", "xlsx"])
def test_a_result_reads_back_as_the_same_allocation(tmp_path, suffix):
    path = tmp_path / f"result.{suffix}"
    for seed in range(25):
        drawn = random_instance(random.Random(seed))
        instance = Instance(agents=drawn.agents, items=drawn.items, values=drawn.values)
        result = quantalloc.solve(instance, algorithm="round-robin", out=path)
        assert quantalloc.read_allocation(path, instance).named(instance.agents, instance.items) == result.allocation


@pytest.mark.parametrize("heading", HEADINGS)
@pytest.mark.parametrize("cells", [("Bo", "Ann"), ("2", "n/a")])
def test_a_skipped_column_reads_back_with_or_without_the_list_of_attributes(tmp_path, heading, cells):
    sheet, path = tmp_path / "class.csv", tmp_path / "class.json"
    sheet.write_text(f"Name,{heading},Red,Blue\nAnn,{cells[0]},3,1\nBo,{cells[1]},1,2\n", encoding="utf-8")
    instance = quantalloc.read(sheet, skip="2")
    quantalloc.write(instance, path)
    assert essentials(path) == essentials(instance)
    document = json.loads(path.read_text(encoding="utf-8"))
    del document["attributes"]
    write_as_released(path, document)
    assert essentials(path) == essentials(instance)


def test_a_file_without_the_list_keeps_its_limits(tmp_path):
    path = tmp_path / "stored.json"
    write_as_released(path, json.loads(STORED % ("friend 1", "Bo")))
    assert quantalloc.solve(path).allocation == {"Ann": ["Red"], "Bo": ["Blue"]}
    write_as_released(path, json.loads(STORED.replace('"load": "1", ', "") % ("seats", "2")))
    assert str(quantalloc.read(path).agent_attributes["load"]["Ann"]) == "0-2"


@pytest.mark.parametrize("indent", [None, 2, 4])
@pytest.mark.parametrize(("column", "cause"), [("quantil", "did you mean 'quantile'"), ("friend 1", "like a rule")])
def test_a_doubtful_column_is_refused_in_a_file_that_was_written_otherwise(tmp_path, column, cause, indent):
    path = tmp_path / "typed.json"
    path.write_text(json.dumps(json.loads(STORED % (column, "0")), indent=indent))
    with pytest.raises(InputError, match=cause):
        quantalloc.read(path)


@pytest.mark.parametrize("attributes", [["house"], {"rows": ["house"]}, {"agents": "house"}, {"items": ["house"]}])
def test_a_wrong_list_of_attributes_is_refused(tmp_path, attributes):
    path = tmp_path / "stored.json"
    path.write_text(json.dumps(json.loads(STORED % ("house", "Elm")) | {"attributes": attributes}))
    with pytest.raises(InputError, match=r"stored\.json.*attributes"):
        quantalloc.read(path)
