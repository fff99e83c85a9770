"""Under `auto`, a tie favours no row or column."""

import inspect
from collections import Counter

import numpy as np
import pytest

import quantalloc
from positional_plugins import (
    ByRank,
    FirstAgentIsPicky,
    FirstIsNoLighter,
    InTurn,
    LaterCountsMore,
    NotFirstAndLast,
    OnlyLimits,
    PickyByLadder,
    TwoWorst,
    best_score,
)
from quantalloc import (
    Algorithm,
    Allocation,
    Constraint,
    Decline,
    Guarantee,
    Instance,
    Objective,
    PairTable,
    Registry,
    Valuation,
)
from quantalloc.model.renumbering import Renumbering
from quantalloc.model.views.adapters import RenumberedConstraint, RenumberedObjective, RenumberedValuation
from quantalloc.model.views.view import View
from quantalloc.registry.released import is_shipped
from quantalloc.solver.alike import alike
from quantalloc_plugins.constraints.floor import Floor
from quantalloc_plugins.valuations.quantile import Quantile

SEEDS = 45
AGENTS, ITEMS = ["Ada", "Bo", "Cy"], ["x", "y", "z"]


def table(rows, agents=AGENTS, items=ITEMS):
    return {agent: dict(zip(items, row, strict=True)) for agent, row in zip(agents, rows, strict=True)}


ONE_PRIZE = table([[9, 1, 1]] * 3)


def holder(result, item="x"):
    return next(agent for agent, own in result.allocation.items() if item in own)


def assert_even(outcome, among, data, **options):
    """Each wins within 3.5 standard deviations of its share. The seeds are fixed, so the test does not vary."""
    wins = Counter(outcome(quantalloc.solve(data, seed=seed, **options)) for seed in range(SEEDS))
    share = 1 / len(among)
    assert set(wins) == set(among), wins
    assert all(abs(count - SEEDS * share) <= 3.5 * (SEEDS * share * (1 - share)) ** 0.5 for count in wins.values()), (
        wins
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"objective": "leximin"},
        {"objective": "utilitarian", "valuation": "additive"},
        {"objective": "nash"},
        {"objective": TwoWorst},
        {"chores": True},
        {"apart": [["x", "y"]]},
        {"near": {agent: ["x"] for agent in AGENTS}},
        {"start": Allocation([[0], [1], [2]])},
        {"together": [["y", "z"]], "soft": "together"},
    ],
    ids=str,
)
def test_identical_agents_win_equally_often(options):
    assert_even(holder, AGENTS, ONE_PRIZE, **options)


def test_identical_items_are_left_over_equally_often():
    assert_even(
        lambda result: result.allocation["Ada"][0], ITEMS, {"Ada": dict.fromkeys(ITEMS, 5)}, load=1, copies="0-1"
    )


def test_claims_that_are_symmetric_but_not_identical():
    data = table([[9, 2, 0], [9, 0, 2]], AGENTS[:2])
    assert_even(holder, AGENTS[:2], data, load=1, copies="0-1", objective="leximin")


def test_the_first_row_of_a_rule_is_not_favoured():
    data = table([[1, 1, 1, 1]] * 2, AGENTS[:2], ["w", *ITEMS])

    def with_w(result):
        return result.allocation[holder(result, "w")][1]

    assert_even(with_w, ITEMS, data, friends=[[item, "w"] for item in ITEMS], wish="friends")


def test_a_tier_draws_among_its_own():
    agents = {"Ada": {"year": 2}, "Bo": {"year": 1}, "Cy": {"year": 1}}
    assert_even(holder, ["Bo", "Cy"], ONE_PRIZE, agents=agents, priority="year", objective="utilitarian")


def test_those_who_count_draw_when_one_is_idle():
    assert_even(holder, ["Ada", "Cy"], table([[9, 1]] * 3, items=ITEMS[:2]), load={"Bo": 0})


def test_why_not_draws_who_gives_way():
    def with_the_rest(result):
        return next(agent for agent, item in result.why_not[0]["changes"]["added"] if item == "y")

    data = table([[1, 9, 1], [9, 1, 1], [9, 1, 1]])
    assert_even(with_the_rest, ["Bo", "Cy"], data, why_not="Ada,z", objective="utilitarian", load="1-2", quantile=1)


def test_a_seed_repeats_and_a_named_algorithm_makes_no_draw():
    assert len({holder(quantalloc.solve(ONE_PRIZE, seed=7)) for _ in range(5)}) == 1
    assert len({holder(quantalloc.solve(ONE_PRIZE, seed=seed, algorithm="exhaustive")) for seed in range(9)}) == 1


def test_a_comparison_draws_too():
    comparisons = (quantalloc.compare(ONE_PRIZE, seed=seed) for seed in range(12))
    assert {holder(result) for comparison in comparisons for result in comparison.results.values()} == set(AGENTS)


def test_the_result_is_in_the_users_order():
    data = table([[5, 5, 1, 1]] * 3 + [[1, 1, 7, 7]], [*AGENTS, "Di"], ["w", *ITEMS])
    problem = quantalloc.state(data, near={"Di": ["w", "x"]}, copies="0-1", load=1)
    for seed in range(8):
        result = quantalloc.solve(problem, seed=seed)
        assert result.problem is problem
        assert list(result.allocation) == list(result.agent_values) == list(problem.agents)
        assert result.indexed.named(problem.agents, problem.items) == result.allocation
        assert [agent for agent, _ in result.changes["added"]][:3] == AGENTS
        assert result.bottleneck.startswith("items y and z must be assigned")


@pytest.mark.parametrize(
    "options",
    [
        {"conflicts": [(agent, item) for agent in AGENTS for item in ITEMS[1:] if agent != "Cy"]},
        {"together": [["x", "y"]]},
        {"constraint": "floor:value=5"},
    ],
    ids=str,
)
def test_the_reason_for_infeasibility_does_not_depend_on_the_seed(options):
    results = [quantalloc.solve(ONE_PRIZE, seed=seed, **options) for seed in range(5)]
    assert {(result.status, result.reason) for result in results} == {("infeasible", results[0].reason)}


class ThirdIsPicky(Quantile):
    """A subclass of a shipped valuation that goes by position."""

    def value(self, problem, agent, bundle):
        return super().value(problem, agent, bundle) - 3 * (agent == 2)


POSITIONAL = {
    "declared valuation": {"valuation": FirstAgentIsPicky()},
    "ladder": {"valuation": PickyByLadder()},
    "linear valuation": {"valuation": LaterCountsMore()},
    "subclass": {"valuation": ThirdIsPicky()},
    "weights": {"objective": ByRank()},
    "weights on a sum": {"objective": ByRank(), "valuation": "additive"},
    "stages": {"objective": InTurn()},
    "stages under a floor": {"objective": InTurn(), "constraint": ["unconstrained", "floor:value=9"]},
    "rows": {"constraint": [NotFirstAndLast(), FirstIsNoLighter()], "objective": "utilitarian"},
    "limits": {"constraint": OnlyLimits(), "objective": "leximin"},
    "floor by allocation": {"constraint": Floor(value=Allocation([[0, 1], [2], [3]])), "objective": "leximin"},
    "floor by a valuation": {"constraint": Floor(value=4, valuation=LaterCountsMore())},
}


@pytest.mark.parametrize("parts", POSITIONAL)
def test_plugins_that_go_by_position_are_still_right(parts):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        problem = quantalloc.state(rng.integers(1, 9, (3, 4)), **POSITIONAL[parts])
        best, result = best_score(problem), quantalloc.solve(problem, seed=seed)
        assert (result.status, problem.score(result.indexed)) == ("optimal", best)
        assert not any("went on without" in note for note in result.notes)
        # At this size `auto` enumerates, so the adapters' rows are put to the test apart.
        view = View.of(problem, Renumbering(np.roll(range(3), 1 + seed % 2), rng.permutation(4), 3))
        if problem.valuation.has_rows(problem):
            by_rows = quantalloc.solve(view.problem, algorithm="mip")
            assert (by_rows.status, problem.score(view.back(by_rows.indexed))) == ("optimal", best)


YEARS = {"0": {"year": 2}, "1": {"year": 1}, "2": {"year": 2}, "3": {"year": 3}}
GOALS = {
    "soft": {"constraint": ["unconstrained", NotFirstAndLast(), FirstIsNoLighter()], "soft": "no-lighter"},
    "wish": {"constraint": ["unconstrained", OnlyLimits(), NotFirstAndLast(2)], "wish": ["not-both", "only-limits"]},
    "shipped rules": {"apart": {"agents": [["0", "1"]]}, "together": {"agents": [["1", "2"]]}, "soft": "together"},
    "a quota that idle agents breach": {
        "items": {"0": {"kind": "a"}, "1": {"kind": "a"}},
        "constraint": "quota:by=kind,min=1",
        "soft": "quota",
    },
    "tiers": {"agents": YEARS, "priority": "year", "objective": "leximin"},
    "tiers and a valuation": {"agents": YEARS, "priority": "year", "valuation": PickyByLadder()},
    "tiers and an objective": {"agents": YEARS, "priority": "year", "objective": InTurn()},
}


@pytest.mark.parametrize("idle", [{}, {"1": 0}], ids=["all count", "one is idle"])
@pytest.mark.parametrize("goals", GOALS)
def test_every_goal_survives_the_renumbering(goals, idle):
    for seed in range(3):
        values, loads = np.random.default_rng(seed).integers(1, 5, (4, 4)), dict.fromkeys("0123", "0-3") | idle
        problem = quantalloc.state(values, load=loads, near={"1": ["0"], "3": ["2"]}, **GOALS[goals])
        result = quantalloc.solve(problem, seed=seed)
        assert (result.status, problem.rank(result.indexed)[:-1]) == ("optimal", best_score(problem, problem.rank)[:-1])
        assert not any("went on without" in note for note in result.notes)


def test_an_adapter_sizes_a_move_and_names_a_violation_in_the_new_numbering():
    problem = quantalloc.state(np.ones((3, 4)), constraint=NotFirstAndLast())
    view = View.of(problem, Renumbering(np.array([1, 2, 0]), np.array([1, 0, 3, 2]), 3))
    (rule,) = view.problem.beyond_limits
    broken = Allocation([[0], [3], [1, 2]])
    (violation,) = rule.violations(view.problem, broken)
    assert (violation, violation.agents, violation.items) == ("it has both", (2,), (1, 2))
    sizes = [rule.violation_size(view.problem, broken.bundles, [[0], [2], [2], [1]], [(agent, 1)]) for agent in (0, 2)]
    assert sizes == [0, 1]


@pytest.mark.parametrize(
    ("kind", "adapter"),
    [(Valuation, RenumberedValuation), (Objective, RenumberedObjective), (Constraint, RenumberedConstraint)],
)
def test_the_adapters_forward_all_that_an_algorithm_may_ask(kind, adapter):
    follow_from_the_rest = {"deciding_item", "goals", "require_value"}
    asked = {name for name in vars(kind) if name[0] != "_"} - follow_from_the_rest
    assert {name for name in asked if inspect.getattr_static(adapter, name) is vars(kind)[name]} == set()


def test_no_shipped_part_needs_an_adapter():
    shipped = [entry for entry in Registry.installed().entries if is_shipped(entry)]
    assert [e.name for e in shipped if e.kind in (Valuation, Constraint) and not e.plugin.ignores_positions] == []
    problem = quantalloc.state(ONE_PRIZE, apart=[["x", "y"]], constraint="floor:value=1", objective="nash")
    view = View.of(problem, Renumbering(np.array([2, 0, 1]), np.array([1, 2, 0]), 3)).problem
    assert (view.valuation, view.objective, view.constraints) == (
        problem.valuation,
        problem.objective,
        problem.constraints,
    )


def test_an_algorithm_that_knows_its_own_valuation_gets_the_original_and_a_draw_by_exchanges():
    class OnlyPicky(Algorithm):
        name = "only-picky"

        def guarantee(self, problem):
            return Guarantee(1, seconds=-1) if isinstance(problem.valuation, FirstAgentIsPicky) else Decline("no")

        def solve(self, problem, search):
            return Allocation([[0], [1], [2]])

    options = {"valuation": FirstAgentIsPicky(), "plugins": [OnlyPicky]}
    assert quantalloc.solve(ONE_PRIZE, **options).found_by == "only-picky"
    assert_even(holder, AGENTS, ONE_PRIZE, **options)


@pytest.fixture
def no_copy(monkeypatch):
    """Every table counts as large, and to copy one is a fault."""
    monkeypatch.setattr("quantalloc.model.pair_table._LARGE_DENSE", 0)
    monkeypatch.delattr(Renumbering, "table")


@pytest.mark.usefixtures("no_copy")
def test_a_large_table_is_not_copied_and_those_alike_still_draw():
    data = table([[9, 1, 1], [8, 1, 1], [9, 1, 1]])
    assert_even(holder, ["Ada", "Cy"], data)
    assert_even(lambda result: result.allocation["Bo"][0], ["y", "z"], data)
    # The rule and the load go with the name, not with the row.
    for seed in range(6):
        result = quantalloc.solve(data, seed=seed, load={"Ada": 2, "Bo": "0-1", "Cy": "0-1"}, together=[["x", "z"]])
        assert result.allocation["Ada"] == ["x", "z"]


@pytest.mark.usefixtures("no_copy")
@pytest.mark.parametrize("objective", ["egalitarian", "leximin", "utilitarian", "nash"])
def test_on_a_large_table_the_flow_draws_between_claims_that_are_only_symmetric(objective):
    # Each of 100 prizes has two claimants, and each claimant has a second choice of its own.
    values, first = np.zeros((200, 300)), np.arange(100)
    values[first, first] = values[first + 100, first] = 9
    values[np.arange(200), np.arange(100, 300)] = 2
    options = {"load": 1, "copies": "0-1", "objective": objective}
    results = [quantalloc.solve(values, seed=seed, **options) for seed in range(4)]
    wins = np.array([result.problem.agent_values(result.indexed)[first] == 9 for result in results])
    assert 0.42 < wins.mean() < 0.58
    assert (wins.any(0) & ~wins.all(0)).mean() > 0.7


@pytest.mark.parametrize("is_sparse", [False, True])
def test_who_is_alike(is_sparse, monkeypatch):
    monkeypatch.setattr("quantalloc.solver.alike._BLOCK", 16)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rows, columns = rng.integers(0, 5, 9), rng.integers(0, 30, 70)
        values, forbidden = rng.integers(0, 2, (5, 30))[np.ix_(rows, columns)] * 1.0, rng.random((9, 70)) < 0.004
        given = [values, forbidden]
        if is_sparse:
            given = [PairTable.sparse((9, 70), np.flatnonzero(own), own[own > 0], own.dtype.type(0)) for own in given]
        instance = Instance(agents=range(9), items=range(70), values=given[0], forbidden=given[1])
        for of_items, lines in enumerate((values + 2 * forbidden, (values + 2 * forbidden).T)):
            expected = [lines.tolist().index(line) for line in lines.tolist()]
            assert alike(instance, bool(of_items)).tolist() == expected
