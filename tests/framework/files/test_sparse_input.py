import io
import zipfile

import numpy as np
import pytest
from scipy import sparse

import quantalloc
from files import refused, saved, table_of
from quantalloc.files import load
from quantalloc.files.options import Options
from quantalloc.model.pair_table import SparseTable
from quantalloc.tables import sparse as sparse_tables

SIDE = 11_000
"""A square of this side is too large to be built whole, so any step that tries will fail."""
DIAGONAL = "agent,item,value\n" + "".join(f"a{at},g{at},{at % 7}\n" for at in range(SIDE))


def loaded(data, **options):
    return load(data, Options(**options), quantalloc.Registry.installed())[0]


def everything(instance):
    return instance.agents, instance.items, table_of(instance), instance.forced.tolist()


@pytest.mark.parametrize("seed", range(30))
def test_sparse_and_dense_reading_agree(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    cells = {
        (f"a{rng.integers(5)}", f"g{rng.integers(7)}"): rng.choice(["0", "2", "-1.5", "", "conflict"])
        for _ in range(12)
    }
    cells["a0", "g0"] = "4"
    nested = {}
    for (agent, item), cell in cells.items():
        nested.setdefault(agent, {})[item] = str(cell)
    rows = [f"{agent},{item},{cell}\n" for (agent, item), cell in cells.items()]
    path = saved("a.csv", "agent,item,value\n" + "".join(rows + rows[:2]))
    flip = bool(seed % 2)
    side = -1 if flip else 1
    options = {"transpose": flip, "missing": [None, "forbid", 3][seed % 3], "forced": [("a0", "g0")[::side]]}
    rosters = {"agents": ["new"], "items": ["other"], "conflicts": [("new", "other")]}

    def outcomes():
        return [
            loaded(path, **options, **rosters),
            quantalloc.read(path, **options, **rosters),
            loaded(nested, **options),
        ]

    dense = outcomes()
    with monkeypatch.context() as patch:
        patch.setattr(sparse_tables, "SMALL_CELLS", 0)
        patch.setattr(sparse_tables, "WELL_FILLED", 2)
        listed = outcomes()
    for one, other in zip(dense, listed, strict=True):
        assert isinstance(other.value_table, SparseTable)
        assert not isinstance(one.value_table, SparseTable)
        assert (everything(one), one.notes) == (everything(other), other.notes)
        quantalloc.write(other, "back.json")
        assert everything(loaded("back.json")) == everything(loaded(other))


def test_a_list_stays_sparse_through_every_step():
    options = {
        "agents": ["late"],
        "items": ["idle"],
        "conflicts": [("g1", "a1"), ("g1", "a2")],
        "forced": [("g3", "a3")],
    }
    instance = loaded(saved("a.csv", DIAGONAL), transpose=True, missing="forbid", **options)
    assert instance.value_table.shape == (SIDE + 1, SIDE + 1)
    assert (~instance.forbidden_table).marked == SIDE - 1
    assert instance.value_table.listing is instance.forbidden_table.listing
    assert instance.value_table.at([1, 3], [1, 3]).tolist() == [0, 3]
    assert quantalloc.read_allocation({"g3": ["a3"]}, instance).pairs[1].tolist() == [3]


@pytest.mark.filterwarnings("ignore:.*cannot hold")
@pytest.mark.parametrize("name", ["b.json", "b.csv", "b.npz"])
def test_a_sparse_instance_is_written_as_its_pairs(name):
    instance = quantalloc.read(saved("a.csv", DIAGONAL), agents=["late"], items=["idle"])
    quantalloc.write(instance, name)
    back = quantalloc.read(name)
    assert back.value_table.shape == instance.value_table.shape
    assert name == "b.npz" or (back.agents, back.items) == (instance.agents, instance.items)
    given = (~back.value_table.map(np.isnan)).pairs()
    assert given.tolist() == [at * (SIDE + 2) for at in range(SIDE)]
    assert back.value_table.take(given).tolist() == [at % 7 for at in range(SIDE)]


def test_a_pair_given_twice_in_a_sparse_list():
    with refused(f"a.csv, rows 7 and {SIDE + 2}", "given twice"):
        quantalloc.read(saved("a.csv", DIAGONAL + "a5,g5,9\n"))


@pytest.mark.parametrize("kind", ["csr_array", "csc_matrix", "coo_array", "coo_matrix", "lil_array", "dok_array"])
def test_scipy_arrays_tell_a_stored_zero_from_a_blank(kind):
    array = getattr(sparse, kind)(sparse.csr_array(([0, 5], ([0, 1], [1, 2])), shape=(2, 3)))
    expected = {"0": {"0": None, "1": 0, "2": None}, "1": {"0": None, "1": None, "2": 5}}
    instance = quantalloc.read(array)
    assert (table_of(instance), instance.value_table.stored) == (expected, 2)
    if kind[0] == "c":
        sparse.save_npz("a.npz", array)
        assert table_of(quantalloc.read("a.npz")) == expected


def test_an_npz_file_with_one_array():
    np.savez_compressed("a.npz", scores=np.array([[1, np.nan]]))
    assert table_of(quantalloc.read("a.npz")) == {"0": {"0": 1, "1": None}}


def test_bad_npz_files():
    parts = {"format": b"csr", "shape": (1, 2), "data": [1.0], "indices": [0], "indptr": [0, 1]}
    for arrays, message in [
        ({"a": [[1]], "b": [[2]]}, "it holds 2 arrays"),
        ({"a": np.array([[None]])}, "never unpickled"),
        (parts | {"data": np.array([None])}, "never unpickled"),
        (parts | {"indices": [7]}, "damaged"),
        (parts | {"shape": (1, 10**9)}, "over the limit of 5,000,000 a side"),
    ]:
        np.savez("a.npz", **arrays)
        with refused("a.npz", message):
            quantalloc.read("a.npz")
    with refused("not a .npz file"):
        quantalloc.read(saved("a.npz", "agent,x\n"))


def test_an_npz_file_is_judged_by_its_headers_before_it_is_unpacked():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**10,)})
    np.savez("a.npz", format=b"csr", shape=(2, 2))
    with zipfile.ZipFile("a.npz", "a") as archive:
        archive.writestr("data.npy", header.getvalue())
    with refused("10,000,000,000 pairs is over the limit of 100,000,000"):
        quantalloc.read("a.npz")


def test_a_list_past_the_limit_is_refused_before_it_is_parsed(monkeypatch):
    for module in ("tables.lists", "model.instance"):
        monkeypatch.setattr(f"quantalloc.{module}.MAX_PAIRS", 100)
    with refused(f"{SIDE:,} pairs is over the limit of 100"):
        quantalloc.read(saved("a.csv", DIAGONAL.replace("g0,0", "g0,oops")))
