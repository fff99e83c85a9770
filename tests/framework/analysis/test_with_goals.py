"""evaluate, compare and why-not under soft rules, wishes and tiers, against a search of every allocation."""

import marshal
from itertools import product

import numpy as np
import pytest

import quantalloc
from quantalloc import Allocation, DeclinedError, InputError
from quantalloc.reports.comparison_summary import findings
from quantalloc.solver import clashes
from quantalloc.wording import rounded

AGENTS, ITEMS = ["Ada", "Bo", "Cy"], list("uvwxyz")
# Four items cannot all be apart among three agents, so the soft rule is always broken.
RULES = {"apart": [ITEMS[:4]], "friends": {"u": ["v"], "w": ["z"], "y": ["x"]}}
RANKS = {"agents": {"Ada": {"rank": 2}, "Bo": {"rank": 1}, "Cy": {"rank": 2}}, "priority": "rank"}
SOFT, WISH = {"apart": RULES["apart"], "soft": "apart"}, {"friends": RULES["friends"], "wish": "friends"}
GOALS = {"soft": SOFT, "wish": WISH, "both": SOFT | WISH, "tiers": SOFT | WISH | RANKS}
EVERY = [
    Allocation([[item for item, holder in enumerate(holders) if holder == agent] for agent in range(3)])
    for holders in product(range(3), repeat=6)
    if all(holders.count(agent) == 2 for agent in range(3))
]
VALUES = {"Ada": {"w": 8, "x": 2, "y": 5, "z": 1}, "Bo": {"w": 1, "x": 3, "y": 8, "z": 9}}


def table(seed):
    rows = np.random.default_rng(seed).integers(0, 7, (3, 6)).tolist()
    return {agent: dict(zip(ITEMS, row, strict=True)) for agent, row in zip(AGENTS, rows, strict=True)}


def optima(problem, among=EVERY):
    ranks = {allocation: problem.rank(allocation)[:-2] for allocation in among}
    return [allocation for allocation in among if ranks[allocation] == max(ranks.values())]


@pytest.mark.parametrize("goals", GOALS)
@pytest.mark.parametrize(("seed", "objective"), [(0, "utilitarian"), (1, "egalitarian"), (2, "leximin")])
def test_a_comparison_holds_the_goals(goals, seed, objective):
    frontier = None if goals == "tiers" else 30
    comparison = quantalloc.compare(table(seed), quantile=0, objective=objective, frontier=frontier, **GOALS[goals])
    first, second = comparison.problems.values()
    for result in comparison.results.values():
        assert result.status == "optimal"
        assert result.indexed in optima(result.problem)
    assert list(findings(comparison, rounded))
    if goals == "tiers":
        assert comparison.tie_breaks == comparison.reverse_tie_breaks == {}
        return
    for ties, own, tied in ((comparison.tie_breaks, first, second), (comparison.reverse_tie_breaks, second, first)):
        result = ties["additive"]
        assert result.indexed in optima(tied)
        assert (result.status, own.score(result.indexed)) == ("optimal", max(map(own.score, optima(tied))))
        assert len(result.violations) == sum(goal["value"] for goal in result.goals if goal["name"] != objective)

    fewest = max(first.rank(one)[: len(first.soft)] for one in EVERY)
    allowed = [one for one in EVERY if first.rank(one)[: len(first.soft)] == fewest]
    scores = {one: (first.score(one), second.score(one)) for one in allowed}
    undominated = {
        own
        for own in scores.values()
        if not any(a >= own[0] and b >= own[1] and (a, b) != own for a, b in scores.values())
    }
    points = [quantalloc.read_allocation(point.allocation, first.instance) for point in comparison.frontier]
    assert {scores[one] for one in points} == undominated
    assert all(point.proven for point in comparison.frontier)
    for one, point in zip(points, comparison.frontier, strict=True):
        assert one in optima(first, [other for other in allowed if scores[other] == scores[one]])
        assert list(point.breaches) == [rule.spec() for rule in (*first.soft, *first.wishes)]


def test_what_a_comparison_cannot_do_is_refused():
    with pytest.raises(InputError, match="--frontier: with --priority each tier has its own value"):
        quantalloc.compare(table(0), frontier=3, **RANKS)
    with pytest.raises(DeclinedError):
        quantalloc.compare(table(0), algorithm="round-robin", **SOFT)


@pytest.mark.parametrize("goals", GOALS)
def test_an_improvement_is_no_worse_on_any_rule(goals):
    problem = quantalloc.state(table(3), valuation="additive", **GOALS[goals])

    def merits(allocation):
        rules = (*problem.soft, *problem.wishes)
        return problem.agent_values(allocation), [len(problem.breaches(rule, allocation)) for rule in rules]

    def improves(new, old):
        (values, breaches), (before, known) = merits(new), merits(old)
        return (values >= before).all() and (values > before).any() and all(np.less_equal(breaches, known))

    for allocation in (*EVERY[::23], *optima(problem)[:1]):
        evaluation = quantalloc.evaluate(problem, allocation, audit="pareto")
        finding = evaluation.audits["pareto"]
        assert evaluation.feasible
        assert finding.holds is not any(improves(other, allocation) for other in EVERY)
        assert finding.holds or improves(finding.improvement, allocation)


def test_an_evaluation_tells_breaches_from_violations():
    options = {"apart": [["w", "x"]], "soft": "apart", "audit": "none"}
    document = quantalloc.evaluate(VALUES, {"Ada": ["w", "x"], "Bo": ["y", "z"]}, **options).to_dict()
    assert (document["feasible"], len(document["violations"])) == (True, 1)
    assert document["breaches"] == document["violations"]
    assert [(goal["name"], goal["value"], goal["proven"]) for goal in document["goals"]] == [
        ("apart", 1, False),
        ("egalitarian", 2, False),
    ]
    invalid = quantalloc.evaluate(VALUES, {"Ada": ["w", "x", "y"], "Bo": ["z"]}, **options)
    assert (invalid.feasible, len(invalid.violations), len(invalid.breaches)) == (False, 3, 1)


def test_an_evaluation_leaves_out_an_agent_with_a_load_of_0():
    evaluation = quantalloc.evaluate(VALUES, {"Ada": list("wxyz")}, load={"Bo": 0}, audit="none")
    assert evaluation.value == evaluation.welfare["nash"] == 2


@pytest.mark.parametrize("goals", GOALS)
def test_a_forced_pair_gets_the_best_that_is_left(goals):
    questions = [("Ada", "u"), ("Bo", "v"), ("Cy", "u")]
    result = quantalloc.solve(table(4), why_not=questions, **GOALS[goals])
    for (agent, item), answer in zip(questions, result.why_not, strict=True):
        best, *_ = optima(
            result.problem, [one for one in EVERY if ITEMS.index(item) in one.bundles[AGENTS.index(agent)]]
        )
        wanted = quantalloc.evaluate(result.problem, best, audit="none").goals
        assert answer["status"] == "optimal"
        assert [goal["value"] for goal in answer["goals"]] == [goal["value"] for goal in wanted]


def test_an_answer_names_the_breach_even_where_the_value_would_rise():
    values = {"Ada": {"w": 9, "x": 9, "y": 1, "z": 1}, "Bo": {"w": 1, "x": 1, "y": 9, "z": 9}}
    options = {"forced": [("Ada", "w")], "apart": [["w", "x"]], "soft": "apart", "why_not": "Ada,x"}
    result = quantalloc.solve(values, **options)
    (answer,) = result.why_not
    assert (result.value, answer["value"], answer["status"]) == (1, 9, "optimal")
    assert answer["reason"].startswith(
        "Ada could have x, but the breaches of the soft rule apart would rise from 0 to 1 (w"
    )
    assert "Besides, the value of the worst-off agent would rise from 1 to 9." in answer["reason"]


def test_an_answer_names_the_tier_that_would_lose():
    values, ranks = {"Ada": {"x": 3, "y": 2}, "Bo": {"x": 9, "y": 1}}, {"Ada": {"rank": 1}, "Bo": {"rank": 2}}
    (answer,) = quantalloc.solve(values, agents=ranks, priority="rank", why_not="Bo,x").why_not
    assert "but the value of Ada, in tier 1, would fall from 3 to 2" in answer["reason"]


def test_documents_hold_plain_text():
    # Notes that advise are of a subclass of str, which marshal, like YAML's safe dumper, refuses.
    evaluation = quantalloc.evaluate(VALUES, {"Ada": ["w"]}, valuation="additive", quantile=0).to_dict()
    comparison = quantalloc.compare(VALUES, valuation=["additive", "quantile:quantile=1"], quantile=0).to_dict()
    assert evaluation["violations"]
    for document in (evaluation, comparison["notes"]):
        assert "--quantile" in str(marshal.loads(marshal.dumps(document)))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"load": {"Ada": 0}}, "Ada cannot have w: that agent has a load of 0."),
        (
            {"agents": {"Ada": {"town": "Rye"}}, "items": {"w": {"town": "Rye"}}, "constraint": "differ:by=town"},
            "Ada cannot have w: each agent's town must not match the item's.",
        ),
    ],
)
def test_why_not_names_the_rule_that_bars_the_pair(options, reason):
    (answer,) = quantalloc.solve(VALUES, why_not=("Ada", "w"), **options).why_not
    assert (answer["status"], answer["reason"]) == ("infeasible", reason)


def test_only_the_stated_problem_is_searched_for_a_rule_to_soften(monkeypatch):
    searched, search = [], clashes._fewest_to_soften
    monkeypatch.setattr(clashes, "_fewest_to_soften", lambda *asked: searched.append(asked) or search(*asked))
    options = {"apart": [["w", "x"]], "forced": [("Ada", "w")]}
    (answer,) = quantalloc.solve(VALUES, why_not=("Ada", "x"), **options).why_not
    assert (answer["status"], searched) == ("infeasible", [])
    assert "--soft apart" in quantalloc.solve(VALUES, apart=[["w", "x", "y"]]).reason
