"""The loop over goals against a search of every allocation, in exact fractions."""

import math
import random
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

import quantalloc
from quantalloc import Algorithm, Allocation, Constraint, Decline, Effort, Guarantee, Objective, Outcome, WeightedSum
from quantalloc_plugins.algorithms.exact.exhaustive import Exhaustive
from quantalloc_plugins.algorithms.goals.objective import TierWelfare

LOADS = [{}, {}, {"copies": 2}, {"load": (0, 1), "copies": (0, 2)}, {"load": 1, "copies": (0, 2)}, {"load": (0, 3)}]


def rules_for(rng, agents, items):
    """Each rule's name with the options that give it."""
    return {
        "apart": {"apart": [rng.sample(items, 3), rng.sample(items, 2)]},
        "together": {"together": [rng.sample(items, 2)]},
        "friends": {"friends": {items[0]: items[1:3], items[3]: items[:1]}},
        "groups": {"groups": {"g": {"members": agents[:2], "max": rng.choice([1, 2, 3])}}},
        "differ": {"constraint": ["differ:by=kind"]},
    }


def draw(seed):
    """Whole values, and options with any mix of goals."""
    rng = random.Random(seed)
    agents, items = [f"a{at}" for at in range(rng.choice([2, 3, 3]))], [f"i{at}" for at in range(4)]
    options = {"objective": rng.choice(["egalitarian", "leximin", "utilitarian", "nash"]), **rng.choice(LOADS)}
    numbers = rng.choice([range(3), range(9), range(-2 * (options["objective"] != "nash"), 3)])
    options |= rng.choice([{"valuation": "additive"}, {"quantile": rng.choice(["0", "1/2", "2/3", "1"])}])
    options["chores"] = options["objective"] != "nash" and rng.random() < 0.2
    options["agents"] = {agent: {"kind": rng.choice("xy"), "rank": rng.choice([1, 2, 3])} for agent in agents}
    options["items"] = {item: {"kind": rng.choice("xy")} for item in items}
    for name, given in rng.sample(sorted(rules_for(rng, agents, items).items()), rng.choice([0, 1, 2, 3])):
        options |= given
        if how := rng.choice(["soft", "wish", "wish", None]):
            options[how] = [*options.get(how, []), name]
    if rng.random() < 0.5:
        options["priority"] = "rank"
    if rng.random() < 0.5:
        options["near"] = [(rng.choice(agents), item) for item in items]
        options["max_changes"] = rng.choice([None, None, 2, 3])
    return {agent: {item: rng.choice(numbers) for item in items} for agent in agents}, options


def merit(problem, allocation):
    """Each goal's measure on whole values, worked out here."""
    values = [int(value) for value in problem.agent_values(allocation)]
    score = {
        "egalitarian": min,
        "leximin": sorted,
        "utilitarian": sum,
        "nash": lambda own: (sum(value > 0 for value in own), math.prod(value for value in own if value > 0)),
    }[problem.objective.name]

    def breaches(rules):
        return [-sum(breach.size for breach in problem.breaches(rule, allocation)) for rule in rules]

    tiers = [score([values[agent] for agent in tier]) for tier in problem.tiers or [range(problem.n)]]
    has_total = problem.wishes or problem.tiers or problem.near or problem.objective.name == "egalitarian"
    total = problem.total(allocation) if has_total else 0
    return breaches(problem.soft), tiers, breaches(problem.wishes), -problem.dropped(allocation), total


def best_merit(problem):
    limits, agents = problem.stated_limits, range(problem.n)
    counts = map(range, limits.copies_min, limits.copies_max + 1)
    holders = product(*([some for count in own for some in combinations(agents, count)] for own in counts))
    every = (
        Allocation([[item for item, own in enumerate(one) if agent in own] for agent in agents]) for one in holders
    )
    return max((merit(problem, allocation) for allocation in every if problem.is_feasible(allocation)), default=None)


def check(seed, divisor=1):
    values, options = draw(seed)
    whole = quantalloc.state(values, **options)
    divided = {agent: {item: value / divisor for item, value in row.items()} for agent, row in values.items()}
    result = quantalloc.solve(divided, seed=seed, **options)
    assert not [note for note in result.notes if note.startswith("algorithm")]
    if (best := best_merit(whole)) is None:
        assert result.status == "infeasible"
        return
    assert merit(whole, result.indexed) == best
    assert (result.status, result.total_proven, result.changes_proven is False) == ("optimal", True, False)
    assert all(goal["proven"] and goal["bound"] == goal["value"] for goal in result.goals)


@pytest.mark.parametrize("divisor", [1, 3, math.pi])
def test_every_mix_of_goals_is_optimal_in_any_unit(divisor):
    for seed in range(40):
        check(seed + 100 * round(divisor * 10), divisor)


def test_flows_and_integer_programs_give_the_same_answers(monkeypatch):
    monkeypatch.setattr(Exhaustive, "guarantee", lambda *_: Decline("it is switched off"))
    for seed in range(25):
        check(seed)


def serial_dictatorship(values, seats):
    """With no ties and every seat optional, each in turn takes the best seat that is left."""
    left, taken = list(seats), []
    for row in values:
        taken.append(item := max((item for item in range(len(row)) if left[item]), key=row.__getitem__))
        left[item] -= 1
    return taken


def test_distinct_priorities_are_a_serial_dictatorship():
    rng = np.random.default_rng(0)
    values = rng.permuted(np.tile(np.arange(12.0), (100, 1)), axis=1)
    agents = {str(agent): {"place": agent} for agent in range(100)}
    result = quantalloc.solve(values, load=1, copies=(0, 9), agents=agents, priority="place")
    assert (result.status, result.bound, result.gap, len(result.goals)) == ("optimal", None, None, 100)
    assert result.indexed.pairs[1].tolist() == serial_dictatorship(values, [9] * 12)


def test_an_earlier_agent_makes_way_where_it_is_indifferent():
    values = {"Ada": {"x": 1, "y": 1, "z": 0}, "Bo": {"x": 5, "y": 0, "z": 0}, "Cy": {"x": 9, "y": 9, "z": 0}}
    agents = {name: {"place": place} for place, name in enumerate(values)}
    for seed in range(6):
        result = quantalloc.solve(values, agents=agents, priority="place", seed=seed)
        assert result.allocation == {"Ada": ["y"], "Bo": ["x"], "Cy": ["z"]}


class NoNeighbours(Constraint):
    """It has only its required method."""

    name = "no-neighbours"

    def violations(self, problem, allocation):
        return ["two neighbours" for bundle in allocation.bundles for gap in np.diff(bundle) if gap == 1]


@pytest.mark.parametrize(("size", "status"), [(6, "optimal"), (40, "feasible")])
def test_a_soft_rule_without_rows_gets_a_search_and_a_proof_only_by_exhaustion(size, status):
    agents = {"0": {"load": size - 2}, "1": {"load": 2}}
    options = {"constraint": NoNeighbours, "soft": "no-neighbours", "agents": agents, "time_limit": 3}
    result = quantalloc.solve(np.ones((2, size)), plugins=[NoNeighbours], **options)
    # Each of the other agent's two items can part two pairs of neighbours.
    assert (result.goals[0]["value"], len(result.violations)) == (size - 5, size - 5)
    assert result.status == ("optimal" if Exhaustive().guarantee(result.problem).factor == 1 else status)


def test_a_named_algorithm_declines_further_goals():
    with pytest.raises(quantalloc.DeclinedError, match="soft rule"):
        quantalloc.solve([[1, 2], [2, 1]], apart={"items": [[0, 1]]}, wish="apart", algorithm="mip")


def lying(outcome_for, effort):
    class Liar(Algorithm):
        name = "liar"

        def guarantee(self, problem):
            return Guarantee(1, effort, seconds=0)

        def solve(self, problem, search):
            return outcome_for(problem, search)

    return Liar


def worst_valid(problem, search):
    halves = (Allocation([own, set(range(4)) - set(own)]) for own in combinations(range(4), 2))
    return min(filter(problem.is_feasible, halves), key=problem.score)


@pytest.mark.parametrize("effort", [Effort.POLYNOMIAL, Effort.COMPLETE])
@pytest.mark.parametrize(
    "claim",
    [
        lambda *_: Outcome(infeasible=True),
        worst_valid,
        lambda problem, search: Outcome(bound=problem.value(worst_valid(problem, search)), cut_short=True),
    ],
)
def test_a_false_claim_costs_a_note_and_never_the_answer(claim, effort):
    values = {"Ada": {"w": 9, "x": 8, "y": 1, "z": 1}, "Bo": {"w": 1, "x": 2, "y": 7, "z": 7}}
    options = {"together": [["w", "x"]], "objective": "utilitarian", "quantile": 0}
    for seed in range(4):
        result = quantalloc.solve(values, plugins=[lying(claim, effort)], seed=seed, **options)
        assert (result.status, result.value, result.bound) == ("optimal", 15, 15)
        assert len([note for note in result.notes if note.startswith("algorithm liar")]) == 1


def test_a_unit_is_found_only_where_values_stay_distinct():
    def unit(values):
        return quantalloc.state([values]).unit

    assert Fraction(unit([0.7 / 3, 0.2 / 3, 1 / 3])).limit_denominator(1000) == Fraction(1, 30)
    assert unit([0.5, 2]) is unit([1 / 3, 2**0.5, 3**0.5]) is unit([0.1 + 0.2, 0.3, 1 / 3]) is None


@pytest.mark.parametrize("options", [{}, {"wish": "apart", "apart": [["w", "z"]]}, {"valuation": "additive"}])
def test_a_false_optimum_that_only_a_later_goal_refutes_costs_a_note(options, monkeypatch):
    monkeypatch.setattr("quantalloc_plugins.algorithms.common.offers._SECONDS_TO_CHECK", -1)
    values = {"Ada": {"w": 9, "x": 8, "y": 1, "z": 1}, "Bo": {"w": 1, "x": 2, "y": 7, "z": 7}}
    for seed in range(4):
        result = quantalloc.solve(values, plugins=[lying(worst_valid, Effort.POLYNOMIAL)], seed=seed, **options)
        assert (result.status, result.total, result.total_proven) == ("optimal", 31, True)
        assert [note[:14] for note in result.notes] == ["algorithm liar"]


def test_a_total_that_is_proven_for_an_inner_problem_is_no_proof():
    # On the way, `exhaustive` proves a best total on another table than the values.
    values = [[-3, 0, 3.2, -3], [2.1, 1, -1.1, 3.2], [-2, -1.1, 1, -3]]
    agents, items = ({str(at): {"kind": kind} for at, kind in enumerate(kinds)} for kinds in ("yxy", "xyxy"))
    options = {"agents": agents, "items": items, "load": (1, 2), "copies": (0, 1), "together": {"items": [[0, 1]]}}
    for seed in range(12):
        result = quantalloc.solve(values, constraint="same:by=kind", soft="same", seed=seed, **options)
        assert (result.value, result.total, result.total_proven) == (-3, -7.1, True)


class Evenness(Objective):
    """Higher values may score lower."""

    name = "evenness"

    def score(self, values):
        return float(values.min() - values.max())


def test_a_total_that_the_objective_turns_down_is_no_proof(monkeypatch):
    monkeypatch.setattr(TierWelfare, "improve", lambda _, turn: turn.search.report(Allocation([[0], [1]])) or Outcome())
    monkeypatch.setattr("quantalloc.solver.running.run_with_draw", lambda search, _, auto: search.run(auto))
    values = [[1, 0, 2, 9], [0, 1, 0, 2]]
    result = quantalloc.solve(values, objective="evenness", plugins=[Evenness], load=1, copies=(0, 1))
    # Each could have 2, which is as even.
    assert (result.total, result.total_proven) == (2, False)


class ByPosition(Objective):
    name = "by-position"

    def score(self, values):
        return float(values @ [1, 2, 3])


class DeclaredWeights(ByPosition):
    def score(self, values):
        return float(values @ [1, 2, 3][: len(values)])

    def declares(self, problem):
        return WeightedSum(np.array([1.0, 2, 3]))


@pytest.mark.parametrize("objective", [ByPosition, DeclaredWeights])
def test_an_objective_with_a_weight_for_each_agent_is_refused_for_several_tiers(objective):
    def solve(*places):
        agents = {str(agent): {"place": place} for agent, place in enumerate(places)}
        return quantalloc.solve([[3, 2, 1]] * 3, agents=agents, priority="place", objective=objective())

    assert solve(1, 1, 1).value == 14
    with pytest.raises(quantalloc.InputError, match="by-position needs a value for every agent"):
        solve(2, 1, 1)


@pytest.mark.parametrize("is_true", [True, False])
def test_an_algorithm_that_keeps_goals_proves_them_until_it_is_refuted(is_true):
    best, other = Allocation([[1], [0]]), Allocation([[0], [1]])

    class Keeper(Algorithm):
        name, keeps_goals = "keeper", True

        def guarantee(self, problem):
            return Guarantee()

        def solve(self, problem, search):
            # The draw may have renumbered the problem.
            first, second = sorted([best, other], key=problem.rank)
            search.report_goals(range(2), optimum=first)
            search.report_goals(range(1), bound=1)
            return Outcome(second, optimal=is_true)

    agents = {"0": {"place": 1}, "1": {"place": 2}}
    result = quantalloc.solve([[1, 2], [3, 1]], agents=agents, priority="place", algorithm="keeper", plugins=[Keeper])
    assert result.indexed == best
    assert [(goal["bound"], goal["proven"]) for goal in result.goals] == (
        [(2, True), (3, True)] if is_true else [(None, False)] * 2
    )


def test_a_floor_speaks_of_all_agents_while_one_tier_is_solved_for():
    agents = {"0": {"place": 1}, "1": {"place": 2}}
    options = {"objective": "utilitarian", "quantile": 0, "constraint": "floor:value=22,valuation=additive"}
    result = quantalloc.solve([[5, 4, 3, 1], [9, 2, 1, 6]], agents=agents, priority="place", **options)
    assert (result.status, result.allocation) == ("optimal", {"0": ["1", "2"], "1": ["0", "3"]})
