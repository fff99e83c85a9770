from pathlib import Path

import numpy as np
import pytest
from attrs import evolve

import quantalloc
import reference
from quantalloc.advice import advice_in
from quantalloc.solver.clashes import plain_contradiction

NAMES = ["Ann", "Ben", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Ida"]
VALUES = {teacher: dict.fromkeys(NAMES, 1) for teacher in ("Lee", "Roy", "Sue")}
EXHAUSTIVE = quantalloc.Registry.installed().create(quantalloc.Algorithm, "exhaustive")
GENDERS = {name: {"gender": "F" if name in ("Ann", "Di", "Flo") else "M"} for name in NAMES}


def reason(values=VALUES, **options):
    result = quantalloc.solve(values, time_limit=600, **options)
    assert result.status == "infeasible"
    return result.reason.partition("; with --soft")[0]


def test_a_chain_of_together_against_apart_is_named_with_its_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("together.csv").write_text("Ann,Ben\nGus,Hal\nCy,Ben\n")
    Path("apart.csv").write_text("Di,Ed\nAnn,Cy\n")
    problem = quantalloc.state(VALUES, together=tmp_path / "together.csv", apart="apart.csv")
    assert reason(problem) == plain_contradiction(problem)
    assert reason(problem) == (
        "Ann and Ben must be together (together.csv, row 1), and Cy and Ben must be together (together.csv, row 3), "
        "but Ann and Cy must be apart (apart.csv, row 2)"
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"friends": {"Ann": ["Ben", "Cy"]}, "apart": [["Ann", "Ben"], ["Ann", "Di"]], "together": [["Di", "Cy"]]},
            "Ann must be with Ben or Cy, but Ann and Ben must be apart, Di and Cy must be together, and Ann and Di",
        ),
        ({"together": [NAMES[:3], NAMES[2:4]]}, "Cy and Di must be together, but no agent may have more than 3 items"),
        ({"apart": [NAMES[:4]]}, "must be apart, which leaves 3 places with 3 agents, but the 4 items need 4"),
        ({"constraint": "quota:by=gender,min=2"}, "gender F, which takes 6 assignments for 3 agents, but the 3 items"),
        ({"groups": {"G": {"members": ["Lee"], "max": 2}}}, "but the other limits give its agents at least 3"),
        ({"groups": {"G": {"members": ["Lee"], "min": 3, "max": 2}}}, "its minimum is above its maximum"),
    ],
)
def test_plain_contradictions_need_no_solver(options, words):
    assert words in plain_contradiction(quantalloc.state(VALUES, items=GENDERS, **options))


def test_those_who_may_stay_unassigned_can_be_both_together_and_apart():
    pair = [["Ann", "Ben"]]
    assert quantalloc.solve(VALUES, together=pair, apart=pair, copies=(0, 1), load=2).status == "optimal"


def test_a_clash_that_takes_a_search_is_cut_down_to_its_cause():
    clique = [[first, second] for first in NAMES[:4] for second in NAMES[:4] if first < second]
    told = reason(apart=[["Ed", "Flo"], *clique, ["Gus", "Ann"]], together=[["Hal", "Ida"]])
    assert told == "these cannot all hold: " + "; ".join(f"{a} and {b} must be apart" for a, b in clique)


def test_forced_pairs_kinds_and_loads_are_named_where_they_matter():
    forced = [("Lee", "Ann"), ("Roy", "Cy"), ("Lee", "Ben")]
    assert reason(forced=forced, apart=[["Ann", "Ben"], ["Cy", "Di"]]) == (
        "these cannot all hold: Lee is forced to have Ann; Lee is forced to have Ben; Ann and Ben must be apart"
    )
    assert reason(items=GENDERS, spread="gender", together=[["Ben", "Cy"], ["Ann", "Di"]]) == (
        "these cannot all hold: the items with gender F must be spread evenly (1 for each agent); "
        "Ann and Di must be together"
    )
    assert reason(together=[NAMES[:2], NAMES[2:4], NAMES[4:6], NAMES[6:8]]).endswith("together; balanced loads of 3")


def test_a_clash_among_hundreds_of_rows():
    rng, values = np.random.default_rng(0), np.ones((4, 120))
    apart = [[a, b] for a, b in rng.integers(10, 120, (80, 2)).tolist() if a % 4 != b % 4]
    friends = {4: [5, 6]} | {item: [item + 4] for item in range(10, 100, 7)}
    conflicts = [(agent, item) for item, agents in {4: (0, 1), 5: (2, 3), 6: (2, 3)}.items() for agent in agents]
    told = reason(values, apart=apart, friends=friends, conflicts=conflicts)
    assert (told.count("may not have"), told.count("must be")) == (6, 1)
    assert told.endswith("4 must be with 5 or 6")


@pytest.mark.parametrize("case", reference.known_answers("rules", "rules.jsonl")[::2])
def test_the_rows_that_are_named_clash_without_the_others(case):
    problem = quantalloc.state(case["values"], **case["options"])
    if case["expected"]["status"] != "infeasible":
        assert plain_contradiction(problem) is None
        return
    told = reason(problem)
    assert "not together with" not in told
    clauses = [clause for rule in problem.beyond_limits for clause in rule.split_into_clauses(problem)]
    others = [rule for rule in problem.constraints if all(rule is not own for own in problem.beyond_limits)]
    named = [clause for clause in clauses if clause.describe(problem) in told]
    cut_down = evolve(problem, constraints=(*others, *named))
    assert quantalloc.Search.begin(cut_down).run(EXHAUSTIVE).infeasible


def test_a_clash_names_the_conflicts_that_leave_too_few_for_a_quorum():
    told = reason(copies=(1, 3), load=(0, 9), conflicts=[("Lee", "Ann"), ("Roy", "Ann")], constraint="quorum:min=2")
    assert "Ann must go to nobody or to at least 2" in told
    assert "Lee may not have Ann" in told
    assert "Roy may not have Ann" in told


def offered(values=VALUES, **options):
    """The settings that the reason advises, which must give an answer."""
    result = quantalloc.solve(values, time_limit=600, **options)
    assert result.status == "infeasible"
    advice = [advice.settings for advice in advice_in(result.reason) if advice.option == "soft"]
    if advice:
        assert quantalloc.solve(values, **options | advice[0]).status == "optimal"
    return advice[0] if advice else None


class NotAnn(quantalloc.Constraint):
    name = "not-ann"

    def violations(self, problem, allocation):
        return ["Lee has Ann"] if 0 in allocation.bundles[0] else []


def test_a_clash_offers_the_fewest_rules_to_make_soft():
    pair, other = [["Ann", "Ben"]], [["Cy", "Di"]]
    assert offered(apart=pair + other, together=pair, friends={"Cy": ["Di"]}) == {"soft": ["apart"]}
    assert offered(apart=[NAMES[:4]], together=[NAMES[4:]], spread="gender", items=GENDERS) == {
        "soft": ["apart", "together"]
    }
    assert quantalloc.solve(VALUES, apart=[NAMES[:4]]).reason.endswith(
        "; with --soft apart there is an answer, with as few breaches as possible"
    )


def test_the_offer_keeps_the_soft_rules_that_there_are_and_names_one_quota_of_several():
    quotas = ["quota:by=gender,min=2", "quota:by=gender,max=3"]
    assert offered(items=GENDERS, constraint=quotas, apart=[NAMES[:4]], soft="apart") == {"soft": [quotas[0], "apart"]}


def test_a_named_algorithm_is_offered_one_that_keeps_soft_rules():
    assert offered(apart=[NAMES[:4]], algorithm="mip") == {"soft": ["apart"], "algorithm": "auto"}


@pytest.mark.parametrize("languages", [("en", "en", "en"), ("fr", "en", "en")])
def test_a_shortage_under_same_offers_it(languages):
    agents = {agent: {"lang": language} for agent, language in zip(VALUES, languages, strict=True)}
    items = {name: {"lang": "fr"} for name in NAMES[:4]}
    assert offered(agents=agents, items=items, constraint="same:by=lang", apart=[NAMES[4:6]]) == {"soft": ["same"]}


def test_a_rule_without_rows_is_not_offered_where_another_will_do():
    assert offered(apart=[NAMES[:4]], constraint=NotAnn()) == {"soft": ["apart"]}


def test_nothing_is_offered_where_no_soft_rule_would_help():
    assert offered(apart=[NAMES[:4]], load=1) is None


def test_a_clash_names_the_cells_that_must_match():
    agents = {"Lee": {"lang": "fr"}, "Roy": {"lang": "en"}, "Sue": {"lang": "en"}}
    items = {"Ann": {"lang": "fr"}, "Ben": {"lang": "FR"}, "Cy": {"lang": "en"}}
    assert reason(agents=agents, items=items, constraint="same:by=lang", apart=[["Ann", "Ben"]]) == (
        "these cannot all hold: Ann and Ben must be apart; the items with lang fr must go to agents whose lang matches"
    )
