import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import quantalloc
from files import refused, saved, table_of

VALUATIONS = {"A": {"x": 5, "y": 4, "z": 1}, "B": {"x": 9, "y": 1, "z": 2}}


def fairpyx(**fields):
    path = saved("a.json", json.dumps({"valuations": VALUATIONS, **fields}))
    return quantalloc.solve(path, valuation="additive", objective="utilitarian")


def test_json_with_options():
    document = {"Values": {"A": {"x": "good", "y": None}}, "scores": {"good": 2}, "missing": 7, "time-limit": 1}
    result = quantalloc.solve(saved("a.json", json.dumps(document), "utf-16"))
    assert (result.total, result.time_limit) == (9, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"values": {"A": {"x": 1,}}}', "a.json, line 1, column"),
        ('{"values": {"A": {"x": 1, "x": 2}}}', "'x' is repeated"),
        ('{"values": {"A": {"x": Infinity}}}', "agent 'A', item 'x': infinity"),
        ('{"values": {"A": {"x": true}}}', "is not a number"),
        ('{"values": {"\\ud800": {"x": 1}}}', "not a character"),
        ('{"values": [[' + "1" * 5000 + "]]}", "too many digits"),
        ("[" * 100_000, "nested deeper than the limit"),
        ('{"valeus": [[1]]}', "there is 'valeus'"),
        ('{"values": [[1]], "quantil": 1}', "did you mean 'quantile'?"),
        ('{"values": [[1]], "out": "b.csv"}', "there is no option 'out'"),
        ('{"values": [[1]], "plugins": ["b.py"]}', "there is no option 'plugins'"),
        ('{"values": [[1]], "sheet": 1}', "sheet cannot be set"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_json(text, message):
    with refused(message):
        quantalloc.read(saved("a.json", text))


def test_fairpyx_capacities_are_upper_limits():
    assert fairpyx().value == 15
    assert fairpyx(agent_capacities=1).allocation == {"A": ["y"], "B": ["x"]}
    assert fairpyx(agent_capacities={"A": 2, "B": 1}, item_capacities=[2, 0, 1]).value == 15
    assert fairpyx(item_capacities={"x": 2, "y": 1, "z": 1, "new": 1}, agent_conflicts={"B": ["x"]}).value == 11
    assert fairpyx(item_conflicts={"x": []}, item_weights=1, agent_entitlements={"A": 2, "B": 2}).value == 15


def test_fairpyx_item_conflicts_and_categories_become_rules():
    clash = {"x": ["y", "z"], "y": ["x", "z"]}
    by_item, as_lists = dict.fromkeys("xyz", "c"), {"c": ["x", "y", "z"]}
    one_each = fairpyx(agent_capacities=1).allocation
    assert fairpyx(item_conflicts=clash).allocation == one_each
    for categories in (by_item, as_lists):
        assert fairpyx(item_categories=categories, category_capacities={"c": 1}).allocation == one_each


@pytest.mark.parametrize(
    ("key", "field"),
    [
        ("item_conflicts", {"x": "y"}),
        ("category_capacities", {"c": 1}),
        ("item_weights", {"x": 2}),
        ("agent_entitlements", [1, 2]),
        ("agent_capacities", 1.5),
        ("item_capacities", {"x": 1}),
        ("agent_target_weights", 1),
    ],
)
def test_fairpyx_fields_that_cannot_be_honoured_are_named(key, field):
    with refused(key):
        fairpyx(**{key: field})


def test_npy():
    np.save("a.npy", np.asfortranarray(np.array([[1, np.nan], [3, 4]], dtype=">f4")))
    assert table_of(quantalloc.read("a.npy")) == {"0": {"0": 1, "1": None}, "1": {"0": 3, "1": 4}}


def test_npy_is_never_unpickled(monkeypatch):
    np.save("a.npy", np.array([[1, None]], dtype=object))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("it was unpickled"))
    with refused("never unpickled"):
        quantalloc.read("a.npy")


@pytest.mark.parametrize(("shape", "message"), [((10**6, 10**6), "over the limit"), ((9, 9), "cut short")])
def test_npy_headers_are_checked_before_allocating(shape, message):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": shape})
    with refused(message):
        quantalloc.read(saved("a.npy", stream.getvalue()))


def test_xls():
    instance = quantalloc.read(Path(__file__).with_name("small.xls"))
    assert table_of(instance) == {"Zoë": {"x": 1.5, "7": "conflict"}, "007": {"x": None, "7": 4}}
