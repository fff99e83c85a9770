import pytest
from attrs import evolve, frozen

import quantalloc
from quantalloc import Allocation, InputError
from quantalloc.testing.constraint_laws import constraint_laws

NAMES = ["Ann", "Ben", "Cy", "Di"]
VALUES = {teacher: dict.fromkeys(NAMES, 1) for teacher in ("Lee", "Roy")}
ITEMS = {name: {"Gender": gender, "level": level} for name, gender, level in zip(NAMES, "FFMM", "1121", strict=True)}
RULES = {
    "items": ITEMS,
    "apart": [["Ann", "Ben"]],
    "friends": {"Ann": ["Ben", "Cy"]},
    "spread": ["gender", "level"],
    "constraint": ["quota:by=level,max=2", "quota:by=level,kind=2,max=2"],
    "conflicts": [("Lee", "Di")],
    "forced": [("Lee", "Ann")],
}


def goals(**options):
    problem = quantalloc.state(VALUES, **RULES | options)
    return tuple([rule.spec() for rule in rules] for rules in (problem.soft, problem.wishes, problem.constraints))


@frozen
class Stars(quantalloc.Constraint):
    name = "stars"
    most: int = 1
    always_hard: bool = True

    def violations(self, problem, allocation):
        return ["too many"] * int(allocation.loads[0] > self.most)


def test_named_rules_become_goals_in_their_order_and_are_no_longer_hard():
    soft, wishes, hard = goals(soft=["quota", "apart"], wish="spread:by=LEVEL")
    assert (soft, wishes) == (["quota", "apart"], ["spread:by=level"])
    assert sorted(hard) == ["balanced", "conflicts", "copies", "forced", "friends", "spread:by=gender"]


@pytest.mark.parametrize(
    ("name", "covered"),
    [
        ("quota:by=level", ["quota:by=level"]),
        ("quota:max=2,by=Level", ["quota:by=level,max=2"]),
        ("quota:kind=2", ["quota:by=level,kind=2,max=2"]),
        ({"name": "spread", "by": "gender"}, ["spread:by=gender"]),
        ("Apart, quantalloc-friends", ["apart", "friends"]),
    ],
)
def test_a_name_covers_the_rule_that_it_spells_out_or_else_all_with_its_parameters(name, covered):
    assert goals(soft=name)[0] == covered


@pytest.mark.parametrize("name", ["stars", "stars:most=2", Stars, Stars(2)])
def test_an_outside_constraint_is_named_in_the_same_way(name):
    assert goals(constraint=Stars(2), wish=name)[1] == ["stars:most=2"]


def test_all_friends_lifts_friends_unless_that_is_named_too():
    assert "friends" not in goals(wish="all-friends")[2]
    assert goals(soft="all-friends", wish="friends")[:2] == (["all-friends"], ["friends"])
    assert "friends" in goals(constraint="friends", wish="all-friends")[2]
    assert "all-friends" in goals(constraint="all-friends", soft="friends")[2]


def test_several_rules_under_one_name_add_up_and_keep_every_law():
    problem = quantalloc.state(VALUES, items=ITEMS, spread=["gender", "level"], soft="spread")
    (goal,) = problem.soft
    assert [breach.size for breach in problem.breaches(goal, Allocation([[0, 1], [2, 3]]))] == [1] * 4
    assert sum(breach.size for breach in problem.breaches(goal, Allocation([[0, 1, 3], [2]]))) == 4
    assert goal.breach_form(problem) == {"breaches", "breach_size", "breach_rows"}
    allocations = [Allocation.from_owners(2, [number >> bit & 1 for bit in range(4)]) for number in range(16)]
    constraint_laws(evolve(problem, constraints=(*problem.constraints, goal), soft=()), allocations)


def test_a_soft_rule_narrows_nothing_and_its_column_is_in_use():
    problem = quantalloc.state(VALUES, items=ITEMS, spread=["gender", "level"], apart=[NAMES], soft="apart,spread")
    assert (problem.limits.groups, problem.beyond_limits, problem.notes) == ((), (), ())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"soft": "together"},
            "--soft: the rule 'together' is not given; give at least one row with --together, or name ",
        ),
        (
            {"wish": "quorum:min=2"},
            "--wish: the rule 'quorum:min=2' is not given; give it with --constraint quorum:min=2",
        ),
        ({"soft": "appart"}, "--soft: the rule 'appart' is not given; did you mean 'apart'"),
        ({"soft": "spread:by=gendre"}, "is not given; did you mean 'spread:by=gender'"),
        ({"soft": "all-friends", "friends": None}, "is not given; give at least one row with --friends"),
        ({"soft": "apart", "apart": []}, "is not given; give at least one row with --apart"),
        ({"soft": "apart", "wish": "apart"}, "--wish: apart cannot be both soft and a wish"),
        ({"soft": "spread", "wish": "spread:by=level"}, "--wish: spread:by=level cannot be both soft and a wish"),
        ({"wish": ["spread:by=level", "spread"]}, "--wish: spread:by=level is named twice"),
        ({"wish": ["all-friends", "all-friends"]}, "--wish: all-friends is named twice"),
        ({"soft": ""}, "--soft: the rule '' is not given"),
        ({"soft": 3}, "--soft: the rule '3' is not given"),
        *(
            ({"soft": name}, f"--soft: {name} cannot be soft")
            for name in ("balanced", "load", "copies", "conflicts", "forced", "max-changes")
        ),
    ],
    ids=str,
)
def test_a_name_that_cannot_be_followed_is_an_error(options, message):
    with pytest.raises(InputError) as caught:
        goals(**options)
    assert message in str(caught.value)
    assert caught.value.option == ("wish" if "wish" in options else "soft")
