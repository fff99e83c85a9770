import numpy as np
import pytest

import quantalloc
from files import table_of
from quantalloc.files.leaving import without_names

RULES = {"apart": [["w", "x", "y"], ["x", "z"]], "friends": {"x": ["y"], "y": ["x", "z"], "w": ["x"]}}


@pytest.mark.parametrize("sparse", [False, True])
def test_it_is_as_if_the_names_had_never_been_there(sparse):
    values = quantalloc.PairTable.sparse((3, 4), [0, 1, 6, 11], [1.0, 2.0, 3.0, 4.0], np.nan)
    whole = quantalloc.read(
        quantalloc.Instance(agents="ABC", items="wxyz", values=values if sparse else values.dense),
        forced=[("A", "x"), ("C", "z")],
        conflicts=[("B", "w"), ("C", "w")],
        items={"x": {"level": "low"}, "y": {"level": "high"}},
        **RULES,
    )
    left = without_names(without_names(whole, "items", {"x"}), "agents", {"B"})
    assert table_of(left) == {"A": {"w": 1, "y": None, "z": None}, "C": {"w": "conflict", "y": None, "z": 4}}
    assert np.argwhere(left.forced).tolist() == [[1, 2]]
    assert left.item_attributes == {"level": {"y": "high"}}
    assert [(rule.option, rule.names) for rule in left.rules] == [("apart", ("w", "y")), ("friends", ("y", "z"))]
