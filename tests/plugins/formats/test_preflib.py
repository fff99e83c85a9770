import numpy as np
import pytest

import quantalloc
from files import refused, saved, table_of
from reference import data_file

ITEMS = "# NUMBER ALTERNATIVES: 3\n# ALTERNATIVE NAME 1: a: x\n# ALTERNATIVE NAME 2: b\n# ALTERNATIVE NAME 3: c\n"
CATEGORIES = ITEMS + "# CATEGORY NAME 1: Yes\n# CATEGORY NAME 2: Conflict\n# CATEGORY NAME 3: No\n"


def rows(name, text, **options):
    return [list(row.values()) for row in table_of(quantalloc.read(saved(name, text), **options)).values()]


def test_rankings():
    assert rows("a.soc", ITEMS + "2: 3,1,2\n") == [[2, 1, 3]] * 2
    assert rows("a.soi", ITEMS + "1: 2\n") == [[None, 3, None]]
    assert rows("a.toc", ITEMS + "1: {1, 3}, 2\n") == [[3, 1, 3]]
    assert rows("a.toi", "3\n0,a\n1,b\n2,c\n3,3,2\n2,{},{1,2},\n1,2,0,\n") == [[None, 3, 3]] * 2 + [[2, None, 3]]
    instance = quantalloc.read("a.soc")
    assert (instance.agents, instance.items) == (("1", "2"), ("a: x", "b", "c"))


def test_categories():
    text = CATEGORIES + "1: 3,{},{1}\n1: {},2,{1,3}\n"
    assert rows("a.cat", text) == [[1, "conflict", 2], [1, "conflict", 1]]
    assert rows("a.cat", text, scores="YES=0.5,no=forbid")[0] == ["conflict", "conflict", 0.5]


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("a.soi", ITEMS + "1: 1,4\n", {}, "line 5: there is no item 4"),
        ("a.soi", ITEMS + "1: 1,1\n", {}, "item 1 is repeated"),
        ("a.soi", ITEMS + "1: 1 2\n", {}, "expected item numbers"),
        ("a.toi", ITEMS + "1: {1,2\n", {}, "expected item numbers"),
        ("a.soc", ITEMS + "1: 1,2\n", {}, "ranks 2 of 3"),
        ("a.soi", "# NUMBER VOTERS: 2\n" + ITEMS + "1: 1\n", {}, "says 2 voters, but its lines hold 1"),
        ("a.soi", ITEMS + "99999999999: 1\n", {}, "over the limit of 1,000,000"),
        ("a.soi", "# NUMBER ALTERNATIVES: 1000\n999999: 1\n", {}, "over the limit of 100,000,000 cells"),
        ("a.soi", "5\n1,a\n", {}, "ends before"),
        ("a.cat", CATEGORIES + "1: 1,2\n", {}, "2 categories, but the header has 3"),
        ("a.cat", CATEGORIES + "1: 1,2,3\n", {"scores": "yse=1"}, "no category 'yse'"),
        ("a.soi", ITEMS + "1: 1\n", {"scores": "yes=1"}, "--scores: it does not apply"),
    ],
)
def test_bad_files(name, text, options, message):
    with refused(message):
        rows(name, text, **options)


@pytest.mark.parametrize("name", ["00009-00000001.soc", "00038-00000001.soi"])
def test_legacy_files_hold_the_rankings_of_their_twins(name):
    def rankings(path):
        instance = quantalloc.read(path)
        return instance.items, sorted(np.nan_to_num(instance.values).tolist())

    assert rankings(data_file("legacy/" + name)) == rankings(data_file(name))


def test_the_legacy_toi_leaves_out_the_conflicts_of_its_cat():
    values = quantalloc.read(data_file("legacy/00039-00000001.toi")).values
    assert (values.shape, np.isnan(values).sum()) == ((31, 54), 45)


@pytest.mark.parametrize(("quantile", "value"), [("0", 1), ("1/2", 1), ("1", 2)])
def test_the_list_of_bids_has_the_optima_of_its_cat(quantile, value):
    path = data_file("00037-00000003.csv")
    result = quantalloc.solve(path, scores="yes=3,maybe=2", missing=1, copies=3, quantile=quantile)
    assert (result.status, result.value, result.total) == ("optimal", value, 4612)


def test_categories_and_ranks_label_their_values():
    categories = "# NUMBER ALTERNATIVES: 2\n# CATEGORY NAME 1: Yes\n# CATEGORY NAME 2: No\n1: 1,2\n"
    assert quantalloc.read(saved("a.cat", categories)).labels == {2: "yes", 1: "no"}
    ranks = quantalloc.state(saved("a.soi", "# NUMBER ALTERNATIVES: 2\n1: 2\n")).instance
    assert [ranks.label(value) for value in ranks.values[0]] == ["not chosen", "1st choice"]
