import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import quantalloc
import reference
from quantalloc.testing import check_constraint

VALUES = {"Lee": {"Ann": 9, "Ben": 8, "Cy": 1, "Di": 2}, "Roy": {"Ann": 1, "Ben": 3, "Cy": 7, "Di": 9}}
KINDS = {"Ann": {"gender": "F"}, "Ben": {"gender": "f"}, "Cy": {"gender": "M"}, "Di": {"gender": "M"}}


@pytest.mark.parametrize("case", reference.known_answers("rules", "rules.jsonl"))
def test_known_answers(case):
    reference.assert_expected(quantalloc.solve(case["values"], **case["options"]), case)


@pytest.mark.parametrize("case", reference.known_answers("rules", "rules.jsonl")[::5])
def test_known_answers_by_rows_alone(case):
    expected = {key: value for key, value in case["expected"].items() if key != "total"}
    result = quantalloc.solve(case["values"], **case["options"], algorithm="mip")
    reference.assert_expected(result, {"expected": expected})


@pytest.mark.parametrize(
    ("rule", "settings"),
    [
        *((rule, {}) for rule in ("apart", "together", "friends", "all-friends", "groups")),
        ("quorum:min=2", {"copies": (0, 2), "load": (0, 3)}),
        *(
            (f"{rule}:by=kind", {"agent_columns": {"kind": ["x", "y", "x; y"]}, "item_columns": {"kind": "xyz"}})
            for rule in ("same", "differ")
        ),
        ("spread:by=kind", {"item_columns": {"kind": "xxy"}}),
        ("quota:by=kind,max=2", {"item_columns": {"kind": "xyz"}}),
        ("quota:by=rank,kind=senior,min=1", {"agent_columns": {"rank": ["senior", "junior"]}}),
    ],
    ids=str,
)
def test_every_rule_conforms(rule, settings):
    assert check_constraint(rule, problems=6, **settings) == 6


def is_spread(bundles, kinds, own):
    """The definition, written out."""
    for kind in set(kinds):
        counts = [sum(kinds[item] == kind for item in bundle) for bundle in bundles]
        others = [count for agent, count in enumerate(counts) if str(agent) not in own]
        if others and max(others) - min(others) > 1:
            return False
        for agent in map(int, own):
            share = Fraction(kinds.count(kind) * len(bundles[agent]), len(kinds))
            if not math.floor(share) <= counts[agent] <= math.ceil(share):
                return False
    return True


@pytest.mark.parametrize("own", [{}, {"0": 4}, {"0": 1}, {"0": (1, 4)}, {"0": 1, "1": 2, "2": 3}], ids=str)
def test_an_agent_with_its_own_load_gets_its_share_of_each_kind(own):
    kinds, values = list("xxxxyy"), np.random.default_rng(0).integers(0, 9, (3, 6))
    values[0, :4] += 20
    options = {"load": own, "valuation": "additive", "objective": "utilitarian", "constraint": "unconstrained"}
    free = quantalloc.state(values, **options)
    items = {str(item): {"kind": kind} for item, kind in enumerate(kinds)}
    problem = quantalloc.state(values, items=items, spread="kind", **options)
    totals = []
    for owners in itertools.product(range(3), repeat=6):
        if free.is_feasible(allocation := quantalloc.Allocation.from_owners(3, owners)):
            assert problem.is_feasible(allocation) == is_spread(allocation.bundles, kinds, own)
            totals += [free.total(allocation)] * problem.is_feasible(allocation)
    assert quantalloc.solve(problem, algorithm="mip").value == max(totals)


def test_evaluate_lists_each_breach_with_who_is_concerned():
    found = quantalloc.evaluate(
        VALUES,
        {"Lee": ["Ann", "Ben"], "Roy": ["Cy", "Di"]},
        items=KINDS,
        apart=[["Ann", "Ben"], ["Ann", "Cy"]],
        together=[["Ben", "Di"]],
        friends={"Cy": ["Ann", "Ben"], "Di": ["Cy"]},
        groups={"first": {"members": ["Lee"], "max": 1}},
        constraint=["quota:by=gender,kind=m,min=1", "quorum:min=1"],
        audit="none",
    )
    assert [(str(breach), breach.agents, breach.items) for breach in found.violations] == [
        ("Ann and Ben must be apart, but agent Lee has 2 (Ann and Ben)", (0,), (0, 1)),
        ("Ben and Di must be together, but Ben is with Lee and Di is with Roy", (0, 1), (1, 3)),
        ("Cy must be with Ann or Ben, but is with none of them", (0, 1), (2, 0, 1)),
        ("the group first must have at most 1 assignment in all, but it has 2", (0,), ()),
        ("each agent must have at least 1 item with gender M, but agent Lee has none", (0,), (2, 3)),
    ]


def test_rules_read_the_same_for_agents():
    by_items = quantalloc.solve(VALUES, items=KINDS, spread="Gender", friends={"Ann": ["Cy"]}, valuation="additive")
    options = {"load": 1, "copies": 2, "agents": KINDS, "spread": "gender", "friends": {"Ann": ["Cy"]}}
    by_agents = quantalloc.solve(VALUES, transpose=True, objective="utilitarian", **options)
    assert by_items.allocation == {"Lee": ["Ann", "Cy"], "Roy": ["Ben", "Di"]}
    assert by_agents.allocation == {"Ann": ["Lee"], "Ben": ["Roy"], "Cy": ["Lee"], "Di": ["Roy"]}
    assert not any("no effect" in note for note in by_items.notes + by_agents.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spread": "gendre"}, "--spread: there is no column 'gendre' .*did you mean 'gender'"),
        ({"spread": [3]}, "--spread: 3 is not the name of a column"),
        ({"constraint": "quota:by=gender,kind=X,max=1"}, "no item has the gender 'X'; choose from F or M"),
        ({"constraint": "quota:by=gender,min=2,max=1"}, "minimum 2 is above its maximum 1"),
        ({"constraint": "quota:by=gender"}, "min=N, max=N or both"),
        ({"constraint": "quota:by=gender,max=-1"}, "max"),
        ({"constraint": "quota:by=gender,max=1", "agents": {"Lee": {"gender": "F"}}}, "add of=items or of=agents"),
        ({"constraint": "quorum:min=0"}, "min"),
        ({"constraint": "apart"}, "needs the rows of --apart"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(quantalloc.InputError, match=message):
        quantalloc.state(VALUES, items=KINDS, **options)


def test_real_supervisors():
    names = {"items": "projects", "groups": "supervisors"}
    files = {key: reference.data_file(f"00038-00000004-{name}.csv") for key, name in names.items()}
    result = quantalloc.solve(
        reference.data_file("00038-00000004.soi"), load=1, copies=(0, 1), missing="forbid", **files
    )
    assert (result.status, result.value, result.total) == ("optimal", 61, 2126)
