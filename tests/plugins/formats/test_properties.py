"""Readers return an instance or raise InputError, and write-then-read loses nothing."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import quantalloc
from files import saved, table_of
from quantalloc.tables import tidy

quickly = settings(max_examples=120, suppress_health_check=list(HealthCheck))

WORDS = ["agent", "item", "value", "quantile", "load", "max", "paper", "email", "preference", "constraint", "A", "x"]
NUMBERS = [
    "",
    " ",
    "1",
    "2",
    "-1",
    "0.5",
    "1,234",
    "1/2",
    "1e400",
    "²",
    "yes",
    "conflict",
    '"',
    "\0",
    "\u200b",
    "sep=;",
]
tables = st.builds(
    lambda rows, delimiter: "\n".join(map(delimiter.join, rows)),
    st.lists(st.lists(st.sampled_from(WORDS + NUMBERS), max_size=4), max_size=5),
    st.sampled_from(",;\t"),
)
KEYS = ["values", "valuations", "quantile", "load", "copies", "agents", "items", "conflicts", "forced", "missing"]
KEYS += ["scores", "transpose", "agent_capacities", "item_capacities", "agent_conflicts", "item_weights", "A", "x"]
fields = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 3) | st.floats() | st.sampled_from(WORDS + NUMBERS),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["A", "x", "load"]), inner, max_size=2),
    max_leaves=6,
)
SAMPLES = {
    "a.cat": b"# NUMBER ALTERNATIVES: 3\n# NUMBER CATEGORIES: 2\n# NUMBER VOTERS: 3\n2: {1,2},3\n1: {},{1, 3}\n",
    "a.toi": b"2\n0,a\n1,b\n3,3,2\n2,{0,1},\n1,1,0\n",
    "a.csv": "Title\nagent,x,quantile\nZoë,1.5,1/2\nB,conflict,\n".encode(),
}

names = st.text("ab01 ,;\t\"'=+-@.ë\n#", min_size=1, max_size=4).filter(lambda name: name == tidy(name))
cells = st.none() | st.just("conflict") | st.integers(-9, 9) | st.floats(-1e99, 1e99).map(lambda x: float(f"{x:.15g}"))


@st.composite
def instances(draw):
    agents, items = (draw(st.lists(names, min_size=1, max_size=3, unique=True)) for _ in range(2))
    values = {agent: {item: draw(cells) for item in items} for agent in agents}
    return quantalloc.read(
        values, quantile=draw(st.dictionaries(st.sampled_from(agents), st.fractions(0, 1, max_denominator=99)))
    )


def states_or_refuses(data, **options):
    with suppress(quantalloc.InputError):
        assert np.isfinite(quantalloc.state(data, **options).instance.values).all()


@quickly
@given(tables)
def test_any_table(text):
    path = saved("a.csv", text)
    for format in (None, "matrix", "matrix:names=false", "list", "openreview", "hotcrp", "easychair", "preflib"):
        states_or_refuses(path, format=format)
    instance = quantalloc.read(saved("b.csv", "x,A,1\n"), format="openreview")
    for option in ("agents", "items", "conflicts"):
        states_or_refuses(instance, **{option: path})
    with suppress(quantalloc.InputError):
        quantalloc.read_allocation(path, instance)


@quickly
@given(st.sampled_from(["values", "valuations"]), st.dictionaries(st.sampled_from(KEYS), fields, max_size=2))
def test_any_json(key, more):
    states_or_refuses(saved("a.json", json.dumps({key: {"A": {"x": 1}}, **more})))


@pytest.mark.filterwarnings("ignore:Reading `.npy`")
@pytest.mark.parametrize("name", [*SAMPLES, "a.npy", "a.xlsx"])
def test_any_damage(name):
    if name not in SAMPLES:
        quantalloc.write(quantalloc.read([[1, 2], [3, 4]]), name)
    sample = SAMPLES.get(name) or Path(name).read_bytes()

    @quickly
    @given(st.integers(0, len(sample)), st.integers(0, 3), st.binary(max_size=2) | st.sampled_from([b"9", b",", b"\n"]))
    def check(start, length, patch):
        states_or_refuses(saved(name, sample[:start] + patch + sample[start + length :]))

    check()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.json", "a.xlsx"])
@settings(quickly, max_examples=60)
@given(instance=instances())
def test_instances_and_results_survive_writing(name, instance):
    quantalloc.write(instance, name)
    again = quantalloc.read(name)
    assert (again.agents, again.items, table_of(again)) == (instance.agents, instance.items, table_of(instance))
    assert again.agent_attributes == instance.agent_attributes
    result = quantalloc.solve(instance, valuation="additive", objective="utilitarian", load="0-3", copies="0-2")
    quantalloc.write(result, name)
    assert quantalloc.read_allocation(name, instance) == result.indexed


def test_json_keeps_every_setting():
    instance = quantalloc.read(
        saved("in.csv", "teacher,student,value\nA,x,0.30000000000000004\nB,y,2\n"),
        items={"x": {"copies": "0-1", "topic": "art"}},
        load=(1, 2),
        conflicts=[("B", "y")],
        forced=[("A", "x")],
        chores=True,
    )
    quantalloc.write(instance, "a.json")
    again = quantalloc.read("a.json")
    for table in ("values", "forbidden", "forced"):
        np.testing.assert_array_equal(getattr(again, table), getattr(instance, table))
    assert (again.item_attributes, again.item_noun) == (instance.item_attributes, "student")
    assert again.options == {"load": [1, 2], "chores": True}
