import json

import numpy as np
import pytest

import quantalloc
from quantalloc import Algorithm, Allocation, Guarantee, InputError, Outcome, PluginError

VALUES = {"Ada": {"x": 5, "y": 1, "z": 3}, "Bo": {"x": 4, "y": 4, "z": 0}}
BEST = Allocation([[0, 2], [1]])
POOR = Allocation([[1], [0, 2]])


def scripted(solve, factor=None):
    members = {
        "name": "scripted",
        "guarantee": lambda self, problem: Guarantee(factor),
        "solve": lambda self, problem, search: solve(search),
    }
    return type("Scripted", (Algorithm,), members)


def test_the_document_of_a_result():
    result = quantalloc.solve(
        VALUES, quantile={"Ada": "1/2", "Bo": 0}, objective="utilitarian", load=(1, 2), conflicts=[("Bo", "z")]
    )
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    expected = {
        "format": 1,
        "status": "optimal",
        "value": 7,
        "bound": 7,
        "gap": 0,
        "allocation": {"Ada": ["x", "z"], "Bo": ["y"]},
        "agent_values": {"Ada": 3, "Bo": 4},
        "total": 12,
        "reason": None,
        "algorithm": "auto",
        "seed": 0,
    }
    assert document.items() >= expected.items()


def test_chores_are_reported_as_costs():
    result = quantalloc.solve(VALUES, chores=True, quantile=0)
    assert (result.value, result.bound, result.total, result.agent_values) == (4, 4, 5, {"Ada": 1, "Bo": 4})


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Allocation([[0], [1]]), "invalid allocation: item z goes to 0 agents, but must go to 1"),
        (Allocation([[0, 1, 2], []]), "agent Ada has 3 items, but must have 1-2"),
        (Allocation([[0, 0], [1]]), "Ada gets x twice"),
        (Allocation([[0, -1], [1]]), "no item with index -1"),
        (Allocation([[0, 1, 2]]), "1 bundles for 2 agents"),
        ({"Ada": ["x"]}, "returned dict, not an Allocation"),
        (Outcome(BEST, bound=2), "gave the bound 2, but an allocation reaches 3"),
        (Outcome(infeasible=True), "called the problem infeasible, but there is an allocation"),
    ],
)
def test_a_wrong_answer_is_caught_and_named(answer, message):
    with pytest.raises(PluginError, match=f"algorithm scripted .*{message}"):
        quantalloc.solve(VALUES, algorithm=scripted(lambda search: answer))


def test_a_crash_is_named():
    with pytest.raises(PluginError, match="algorithm scripted failed: ZeroDivisionError"):
        quantalloc.solve(VALUES, algorithm=scripted(lambda search: 1 / 0))


def test_a_crash_in_another_plugin_is_not_blamed_on_the_algorithm():
    broken = type("Broken", (quantalloc.Constraint,), {"name": "broken", "violations": lambda self, *_: 1 / 0})
    with pytest.raises(PluginError, match="constraint broken failed: ZeroDivisionError"):
        quantalloc.solve(VALUES, constraint=broken)


@pytest.mark.parametrize(("chores", "value", "bound"), [(False, 3, 6), (True, 5, 2.5)])
def test_a_factor_gives_a_bound(chores, value, bound):
    result = quantalloc.solve(VALUES, chores=chores, algorithm=scripted(lambda search: BEST, factor=np.float32(2)))
    assert (result.status, result.value, result.bound, result.gap, result.guarantee) == (
        "feasible",
        value,
        bound,
        0.5,
        2,
    )


def test_an_exact_algorithm_that_is_cut_short_proves_nothing():
    result = quantalloc.solve(VALUES, algorithm=scripted(lambda search: Outcome(POOR, cut_short=True), factor=1))
    assert (result.status, result.guarantee, result.bound) == ("feasible", None, None)


@pytest.mark.parametrize(("objective", "status"), [("egalitarian", "optimal"), ("leximin", "feasible")])
def test_a_met_bound_is_a_proof_only_where_the_value_is_the_whole_score(objective, status):
    algorithm = scripted(lambda search: Outcome(BEST, bound=3))
    assert quantalloc.solve(VALUES, objective=objective, algorithm=algorithm).status == status


def test_an_interrupt_returns_and_writes_the_best_so_far(tmp_path):
    def solve(search):
        search.report(BEST, bound=4)
        search.report(POOR, bound=9)
        raise KeyboardInterrupt

    seen = []
    result = quantalloc.solve(VALUES, algorithm=scripted(solve, 1), out=tmp_path / "out.json", progress=seen.append)
    assert (result.status, result.value, result.bound, result.interrupted) == ("feasible", 3, 4, True)
    assert json.loads((tmp_path / "out.json").read_text())["allocation"] == result.allocation
    assert (seen[-1].value, seen[-1].bound, seen[-1].gap) == (3, 4, 0.25)


def test_no_allocation_is_unknown_and_not_infeasible():
    result = quantalloc.solve(VALUES, algorithm=scripted(lambda search: Outcome()))
    assert result.status == "unknown"
    assert "--time-limit" in result.reason


def test_the_callers_array_stays_writable_and_unchanged():
    values = np.array([[1.0, 2], [3, 4]])
    result = quantalloc.solve(values, chores=True)
    assert values.flags.writeable
    assert values.tolist() == [[1, 2], [3, 4]]
    assert not result.problem.values.flags.writeable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantil": 0}, "no option 'quantil'; did you mean 'quantile'"),
        ({"time_limit": -1}, "--time-limit"),
        ({"seed": 1.5}, "--seed"),
        ({"copies": (0, 1)}, "--copies: a range .* add --load"),
        ({"constraint": ["balanced", "unconstrained"]}, "not both"),
        ({"objective": "nash", "chores": True}, "not defined for chores"),
        ({"algorithm": "threshold-flow", "valuation": "additive"}, "threshold-flow declines this problem"),
        ({"start": Allocation([[0], [1]])}, "start: item z goes to 0 agents"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        quantalloc.solve(VALUES, **options)


def test_a_setting_without_effect_gets_a_note():
    assert "no effect" in quantalloc.solve(VALUES, valuation="additive", quantile=0).notes[0]


@pytest.mark.parametrize(
    ("load", "expected"), [({"0": 5}, [5, 2, 2]), ({"0": 0}, [0, 4, 5]), ({"0": (0, 9)}, [7, 1, 1])]
)
def test_agents_without_a_load_share_the_rest_evenly(load, expected):
    values = [[9] * 9, [5] + [1] * 8, [1, 5] + [1] * 7]
    if load["0"] == (0, 9):
        values[1][0] = values[2][1] = 50
    result = quantalloc.solve(values, load=load, valuation="additive", objective="utilitarian")
    first, *others = map(len, result.allocation.values())
    assert [first, *sorted(others)] == expected


@pytest.mark.parametrize(
    "setting",
    [{"time_limit": -1}, {"seed": "x"}, {"objective": "none"}, {"algorithm": "mip:x=1"}, {"load": "a"}, {"chores": 7}],
)
def test_an_error_carries_its_option(setting):
    with pytest.raises(quantalloc.InputError) as caught:
        quantalloc.solve([[1]], **setting)
    assert [caught.value.option] == list(setting)


def test_a_quantile_that_every_agent_overrides_is_noted():
    own = {"0": {"quantile": 0}, "1": {"quantile": 1}}
    note = "--quantile has no effect, because the agents' own quantiles win"
    assert quantalloc.state([[1], [2]], agents=own, quantile="1/3").notes == (note,)
    assert quantalloc.state([[1], [2]], agents={"0": own["0"]}, quantile="1/3").notes == ()
