"""Each rule's breaches against its definition written out, and its other breach methods against those."""

import math
import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from attrs import evolve

import quantalloc
from quantalloc import Allocation
from quantalloc.engines.cp_sat import propose
from quantalloc.engines.linear import Model

N, M = 4, 6
CELLS = {"": set(), "en": {"en"}, "EN; fr": {"en", "fr"}, "de,4": {"de", 4}, "3-5": {3, 4, 5}, "5 to 6": {5, 6}}
COUNTS = [
    {},
    {"copies": 2},
    {"load": {"0": 3}},
    {"load": {"0": (0, 3)}},
    {"copies": (0, 2), "load": (0, 4)},
    {"copies": (0, 1), "load": {"0": 2}, "constraint": ["unconstrained"]},
]


def outside(count, least, most):
    return max(0, least - count, count - most)


def rounded(count, share):
    return outside(count, math.floor(share), math.ceil(share))


def drawn_rule(rule, rng, counts):
    """The options that give the rule, and its count of breaches from the bundles and the holders."""
    of_items = rng.random() < 0.6
    side, size = ("items", M) if of_items else ("agents", N)
    rows = [rng.sample(range(size), rng.randint(2, 4)) for _ in range(3)]
    kinds = [rng.choice("xxy") for _ in range(size)]
    column = {side: {str(at): {"kind": kind} for at, kind in enumerate(kinds)}}
    twos = {two for row in rows for two in combinations(sorted(row), 2)}
    asked = {row[0]: row[1:] for row in rows}
    least, most = rng.randint(0, 3), rng.randint(0, 2)

    def by_side(count):
        return lambda bundles, holders: count(*((holders, bundles) if of_items else (bundles, holders)))

    def of_kind(members, kind):
        return sum(kinds[member] == kind for member in members)

    def spread(partners, members):
        own = set(map(int, counts.get("load", {}))) if of_items and isinstance(counts.get("load"), dict) else set()
        total = 0
        for kind in set(kinds):
            held = [of_kind(one, kind) for one in members]
            others = [count for at, count in enumerate(held) if at not in own]
            total += sum(rounded(held[at], Fraction(kinds.count(kind) * len(members[at]), size)) for at in own)
            total += sum(rounded(count, Fraction(sum(others), len(others))) for count in others)
        return total

    if rule in ("same", "differ"):
        own, theirs = ([rng.choice(list(CELLS)) for _ in range(count - 1)] + ["en"] for count in (N, M))
        options = {
            "agents": {str(at): {"Speaks": cell} for at, cell in enumerate(own)},
            "items": {str(at): {"lang": cell} for at, cell in enumerate(theirs)},
            "constraint": [f"{rule}:by=speaks,items=LANG"],
        }

        def breaks(agent, item):
            shares = bool(CELLS[own[agent]] & CELLS[theirs[item]])
            return shares if rule == "differ" else bool(theirs[item]) and not shares

        return options, lambda bundles, _: sum(breaks(agent, item) for agent in range(N) for item in bundles[agent])
    return {
        "apart": ({"apart": {side: rows}}, by_side(lambda own, _: sum(bool(own[a] & own[b]) for a, b in twos))),
        "together": ({"together": {side: rows}}, by_side(lambda own, _: sum(own[a] != own[b] for a, b in twos))),
        "friends": (
            {"friends": {side: asked}},
            by_side(lambda own, _: sum(not any(own[a] & own[b] for b in asked[a]) for a in asked)),
        ),
        "all-friends": (
            {"friends": {side: asked}, "constraint": ["all-friends"]},
            by_side(lambda own, _: sum(not own[a] & own[b] for a in asked for b in asked[a])),
        ),
        "groups": (
            {
                "groups": {
                    str(at): {side: row, "min": least, "max": most, "each": at > 0} for at, row in enumerate(rows)
                }
            },
            by_side(
                lambda own, members: (
                    outside(sum(len(own[one]) for one in rows[0]), least, most)
                    + sum(outside(len(one & {*row}), least, most) for row in rows[1:] for one in members)
                )
            ),
        ),
        "quota": (
            column | {"constraint": [f"quota:by=kind,min={most},max={most + least}"]},
            by_side(
                lambda _, members: sum(
                    outside(of_kind(one, k), most, most + least) for k in {*kinds} for one in members
                )
            ),
        ),
        "quorum": (
            {"constraint": [f"quorum:min={least + 1}"]},
            lambda _, holders: sum(0 < len(own) <= least for own in holders),
        ),
        "spread": (column | {"spread": "kind"}, by_side(spread)),
    }[rule]


def lists(pairs):
    bundles = [{item for holder, item in pairs if holder == agent} for agent in range(N)]
    return bundles, [{agent for agent, own in pairs if own == item} for item in range(M)]


def fewest_by_rows(rule, problem, allocation):
    model = Model(problem)
    breaches = rule.breach_rows(problem, model)
    model.require(model.chosen == model.start(allocation)[model.chosen.columns])
    return breaches.at(propose(model, -breaches).solution).item()


RULES = ["apart", "together", "friends", "all-friends", "groups", "quota", "quorum", "spread", "same", "differ"]


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("counts", COUNTS, ids=str)
def test_breaches_are_counted_as_defined_and_by_every_method_alike(name, counts):
    rng = random.Random(f"{name}{counts}")
    for _ in range(3):
        options, count = drawn_rule(name, rng, counts)
        options["constraint"] = options.get("constraint", []) + counts.get("constraint", [])
        stated = quantalloc.state(np.ones((N, M)), **counts | options)
        rule = next(own for own in stated.constraints if own.name == name)
        problem = evolve(stated, constraints=tuple(own for own in stated.constraints if own.name not in RULES))
        before = None
        for turn in range(6):
            allocation = random_allocation(problem, rng)
            pairs = set(zip(*(side.tolist() for side in allocation.pairs), strict=True))
            found = size_of(rule, problem, pairs)
            assert bool(found) == any(rule.violations(problem, allocation))
            # Beside a fixed load of its own, the others' share is also fixed. That has a test below.
            if name != "spread" or counts != COUNTS[2]:
                assert found == count(*lists(pairs))
            if turn < 2:
                assert fewest_by_rows(rule, problem, allocation) == found
            if before is not None:
                moved = rng.sample(sorted(pairs ^ before), min(len(pairs ^ before), turn))
                after = pairs ^ set(moved)
                sizes = [rule.breach_size(problem, *lists(held), moved) for held in (pairs, after)]
                assert sizes[1] - sizes[0] == size_of(rule, problem, after) - found
                assert found or not sizes[0]
            before = pairs


def size_of(rule, problem, pairs):
    return sum(breach.size for breach in rule.breaches(problem, Allocation(lists(pairs)[0])))


def random_allocation(problem, rng):
    limits = problem.limits
    while True:
        holders = [
            rng.sample(range(N), rng.randint(*ends)) for ends in zip(limits.copies_min, limits.copies_max, strict=True)
        ]
        allocation = Allocation([[item for item in range(M) if agent in holders[item]] for agent in range(N)])
        if problem.is_feasible(allocation):
            return allocation


def breaches(bundles, name, **options):
    values = {agent: dict.fromkeys(["Ann", "Ben", "Cy", "Di", "Ed", "Flo"], 1) for agent in ["Lee", "Roy", "Sue"]}
    problem = quantalloc.state(values, **options)
    rule = next(own for own in problem.constraints if own.name == name)
    return [(breach, breach.size) for breach in rule.breaches(problem, Allocation(bundles))]


def test_each_breach_names_who_bears_it():
    bundles = [[0, 1], [2, 3], [4, 5]]
    assert breaches(bundles, "apart", apart=[["Ann", "Ben"], ["Ben", "Ann", "Di", "Cy"]]) == [
        ("Ann and Ben must be apart, but both are with Lee", 1),
        ("Ben, Ann, Di and Cy must be apart, but both Cy and Di are with Roy", 1),
    ]
    assert breaches(bundles, "together", together=[["Ann", "Ben", "Cy"]]) == [
        ("Ann, Ben and Cy must be together, but Ann is with Lee and Cy is with Roy", 1),
        ("Ann, Ben and Cy must be together, but Ben is with Lee and Cy is with Roy", 1),
    ]
    assert breaches(bundles, "all-friends", friends={"Ann": ["Ben", "Cy"]}, constraint="all-friends") == [
        ("Ann must be with Cy, but is not", 1)
    ]
    assert breaches(bundles, "quorum", constraint="quorum:min=3")[0] == (
        "item Ann must go to nobody or to at least 3 agents, but it goes only to Lee",
        1,
    )
    columns = {"agents": {"Lee": {"lang": "en"}}, "items": {"Ann": {"lang": "fr; de"}, "Cy": {"lang": "en"}}}
    assert breaches(bundles, "same", constraint="same:by=lang", **columns) == [
        ("each agent's lang must match the item's, but agent Lee (en) has item Ann (fr; de)", 1),
        ("each agent's lang must match the item's, but agent Roy (blank) has item Cy (en)", 1),
    ]


def test_beside_an_own_load_each_count_is_held_against_its_own_share():
    girls = {name: {"gender": "F"} for name in ["Ann", "Ben", "Cy"]}
    found = breaches([[0, 1], [2, 3], [4, 5]], "spread", spread="gender", items=girls, load={"Lee": 2})
    assert [(breach.partition(", but ")[2], size) for breach, size in found] == [
        ("agent Lee has 2 (Ann and Ben)", 1),
        ("agent Sue has none", 1),
    ]
