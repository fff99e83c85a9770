import copy
import json
import pickle

import pytest

import quantalloc
from quantalloc import Violation


def test_it_is_a_string_that_keeps_its_facts_when_copied():
    violation = Violation("too many", agents=[1], items=[2, 3], size=2)
    assert json.dumps([violation]) == '["too many"]'
    for twin in (copy.deepcopy(violation), pickle.loads(pickle.dumps(violation))):
        assert (twin, twin.agents, twin.items, twin.size) == ("too many", (1,), (2, 3), 2)


@pytest.mark.parametrize("size", [0, -1, float("nan"), float("inf")])
def test_a_size_is_above_zero(size):
    with pytest.raises(ValueError, match="above 0"):
        Violation("wrong", size=size)


def test_the_shipped_constraints_say_who_and_by_how_much():
    pairs = {"conflicts": [("0", "1")], "forced": [("1", "0")]}
    found = quantalloc.evaluate([[1] * 4] * 2, {"0": ["0", "1", "2"], "1": []}, audit="none", **pairs).violations
    assert {(violation.agents, violation.items, violation.size) for violation in found} == {
        ((), (3,), 1),
        ((0,), (1,), 1),
        ((1,), (0,), 1),
        ((0,), (), 1),
        ((1,), (), 2),
    }
