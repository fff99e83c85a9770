import codecs
import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest

import quantalloc
import reference
from quantalloc import InputError, experiments
from quantalloc.model import pair_table

FILE = '[[instances]]\npath = "data.csv"\n'
CONFIGS = Path(__file__).parents[3] / "configs"


@pytest.mark.parametrize("chores", [False, True])
def test_a_recorded_comparison_matches_brute_force(drawing_lab, chores):
    lab, sign = drawing_lab, -1 if chores else 1
    values = np.random.default_rng(144 if chores else 125).integers(1, 40, (2, 8))
    np.save(lab.folder / "drawn.npy", values)
    (row,) = lab.table(
        'compare_with = "additive"\naudits = ["envy-free", "pareto"]\n[[instances]]\npath = "drawn.npy"\n'
        f'objective = "utilitarian"\nquantile = {int(chores)}\nchores = {str(chores).lower()}\ntime_limit = 600'
    )
    halves = [(list(own), sorted({*range(8)} - {*own})) for own in itertools.combinations(range(8), 4)]
    scores = [(values[0, a].min() + values[1, b].min(), values[0, a].sum() + values[1, b].sum()) for a, b in halves]
    own_best, reverse = max(scores, key=lambda pair: (sign * pair[0], sign * pair[1]))
    tie_break, best = max(scores, key=lambda pair: (sign * pair[1], sign * pair[0]))
    expected = {"own_best": own_best, "reverse_tie_break": reverse, "tie_break": tie_break, "best": best}
    expected |= {"gain": abs(own_best / tie_break - 1), "cost": abs(reverse / best - 1)}
    assert {key: float(row[f"versus_additive.{key}"]) for key in expected} == pytest.approx(expected)
    assert expected["gain"] > 0
    assert row["versus_additive.gain_proven"] == row["versus_additive.cost_proven"] == "true"
    assert row["audit_pareto"] == "holds"
    assert row["versus_additive.audit_envy-free"] in ("holds", "fails")
    page = (lab.out / "report.html").read_text(encoding="utf-8")
    assert f"{tie_break} → {own_best}" in page
    assert f"{best} → {reverse}" in page


def test_new_measures_make_new_runs(lab):
    assert [lab.run(head + FILE).reused for head in ("", "audits = 'ef1'\n", "audits = ['ef1']\n", "")] == [0, 0, 1, 1]


def test_the_data_may_lie_in_a_folder_that_the_user_names(lab):
    elsewhere = lab.folder / "elsewhere"
    elsewhere.mkdir()
    shutil.move(lab.folder / "data.csv", elsewhere)
    (elsewhere / "pairs.csv").write_text("agent,item\nAda,w\n")
    with pytest.raises(InputError, match=r"\.csv: there is no such file.*name that with --data"):
        lab.run(f'plugins = "unruly.py"\n{FILE}conflicts = "pairs.csv"\nquantile = 1')
    with pytest.raises(InputError, match="--data: there is no folder"):
        lab.run(data=lab.folder / "nowhere")
    assert lab.table(data=elsewhere)[0]["value"] == "6"


def test_the_conferences_config_fits_the_real_files():
    assert experiments.run(CONFIGS / "conferences.toml", data=reference.data_file(""), dry_run=True).runs == 18


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        (f"{FILE}agents = 'own.csv'\nquantile = [0, 1]", ["quantile has no effect, because the agents' own quantiles"]),
        (f"{FILE}agents = 'own.csv'\nload = [1, 2]", ["load has no effect, because the agents' own loads win"]),
        (f"{FILE}valuation = 'additive'\nquantile = [0, 1]", ["quantile has no effect on the additive valuation"]),
        (f"score_under = 'quantile'\n{FILE}valuation = 'additive'\nquantile = [0, 1]", []),
        (f"{FILE}missing = [0, 1]", ["missing has no effect, because no pair is blank"]),
        (f"repetitions = 3\n{FILE}", ["repetitions has no effect"]),
    ],
)
def test_a_setting_that_can_have_no_effect_is_noted_before_and_after(lab, text, notes):
    lab.write("own.csv", "agent,quantile,load\nAda,0,2\nBo,1,2\n")
    for experiment in (lab.run(f"{text}\nalgorithm = 'exhaustive'", dry_run=True), lab.run(), lab.run()):
        assert len(experiment.notes) == len(notes)
        assert all(part in note for part, note in zip(notes, experiment.notes, strict=True))


def test_an_axis_that_changed_nothing_is_noted(lab):
    experiment = lab.run(f"{FILE}quantile = [0, 1]\nload = ['2', '2-3']\nalgorithm = 'exhaustive'")
    assert experiment.notes == ("data.csv: load made no difference to any value",)


def test_the_table_is_safe_for_a_spreadsheet_and_reads_back_as_written(lab):
    seed = "9" * 30
    (row,) = lab.table(f"{FILE}name = '=1+1'\n[grid]\nname = 'Zoë'\nseed = '{seed}'\nalgorithm = 'exhaustive'")
    assert (row["grid"], row["instance"], row["seed"]) == ("Zoë", "=1+1", seed)
    written = (lab.out / "results.csv").read_bytes()
    assert written.startswith(codecs.BOM_UTF8 + b"grid,")
    assert "\nZoë,'=1+1," in written.decode()


@pytest.mark.parametrize("quantile", [0, "1/2"])
def test_a_comparison_leaves_a_sparse_table_sparse(monkeypatch, quantile):
    from scipy import sparse

    values = sparse.random_array((30, 60), density=0.4, rng=np.random.default_rng(0))
    values.data = np.ceil(9 * values.data)
    options = {"missing": "forbid", "quantile": quantile, "objective": "utilitarian"}
    best_sum = quantalloc.solve(values, valuation="additive", **options).value
    monkeypatch.setattr(pair_table, "MAX_CELLS", 0)
    comparison = quantalloc.compare(values, frontier=3, time_limit=1, **options)
    assert comparison.scores["additive"]["additive"] == best_sum
    assert comparison.tie_breaks["additive"].total == best_sum
