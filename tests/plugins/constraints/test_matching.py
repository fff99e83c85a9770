import numpy as np
import pytest

import quantalloc
from quantalloc import Instance, PairTable


def stated(own, theirs, rule, values=None, **options):
    agents, items = ([str(at) for at in range(len(cells))] for cells in (own, theirs))
    instance = Instance(
        agents=agents,
        items=items,
        values=np.ones((len(own), len(theirs))) if values is None else values,
        agent_attributes={"year": {name: cell for name, cell in zip(agents, own, strict=True) if cell}},
        item_attributes={"year": {name: cell for name, cell in zip(items, theirs, strict=True) if cell}},
    )
    return quantalloc.state(instance, constraint=f"{rule}:by=Year", **options)


@pytest.mark.parametrize(
    ("own", "theirs", "shares"),
    [
        ("EN", "fr; en", True),
        ("new york", "New  York,Paris", True),
        ("york", "New York", False),
        ("4", "3-5", True),
        ("4.0", "04", True),
        ("6", "3–5", False),
        ("1-3", "3 to 5", True),
        ("1-2, 6", "3-5", False),
        ("123456789", "1-999999999999", True),
        ("2024-25", "2024-25", True),
        ("2024-25", "2024", False),
        (["a", 2], "1-2", True),
    ],
)
def test_cells_share_a_value(own, theirs, shares):
    assert stated([own], [theirs], "same").stated_limits.allowed.item() == shares
    assert stated([own], [theirs], "differ").stated_limits.allowed.item() != shares


def test_anyone_may_have_an_item_with_a_blank_but_a_blank_agent_matches_nothing():
    cells = ["a", ""]
    assert stated(cells, cells, "same").stated_limits.allowed.tolist() == [[True, True], [False, True]]
    assert stated(cells, cells, "differ").stated_limits.allowed.tolist() == [[False, True], [True, True]]


@pytest.mark.parametrize("rule", ["same", "differ"])
@pytest.mark.parametrize("missing", [0, "forbid"])
def test_sparse_values_stay_sparse_and_allow_the_same_pairs(rule, missing):
    rng, n, m = np.random.default_rng(0), 60, 400
    own, theirs = [*map(str, rng.integers(0, 99, n - 2)), "1-99", ""], [*map(str, rng.integers(0, 99, m - 1)), ""]
    values = PairTable.sparse((n, m), np.unique(rng.integers(0, n * m, 900)), 1.0, np.nan)
    sparse, dense = (stated(own, theirs, rule, table, missing=missing) for table in (values, values.dense))
    assert sparse.stated_limits.allowed_table.stored < n * m / 16
    assert not sparse.beyond_limits
    assert (sparse.stated_limits.allowed == dense.stated_limits.allowed).all()


def test_a_missing_column_is_named_with_its_side():
    with pytest.raises(quantalloc.InputError, match="--constraint: there is no column 'lang' in --items"):
        quantalloc.state([[1]], agents={"0": {"lang": "en"}}, constraint="same:by=lang")


def test_an_outside_plugin_keeps_the_name():
    class Same(quantalloc.Constraint):
        name = "same"

        def violations(self, problem, allocation):
            return ()

    columns = {side: {"0": {"lang": "en"}} for side in ("agents", "items")}
    options = {"constraint": ["same", "quantalloc-same:by=lang"], "soft": "same", "wish": "quantalloc-same"}
    problem = quantalloc.state([[1]], plugins=[Same], **columns, **options)
    assert ([*map(type, problem.soft)], [rule.spec() for rule in problem.wishes]) == ([Same], ["same:by=lang"])
