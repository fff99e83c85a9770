import numpy as np
import pytest
from hypothesis import given, settings

import quantalloc
from small_problems import small_problems


def reason(shape, **options):
    result = quantalloc.solve(np.ones(shape), **options)
    assert (result.status, result.value, result.allocation) == ("infeasible", None, None)
    return result.reason


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"load": 1}, "the 6 items must be assigned 6 times in all, but the 3 agents can take only 3"),
        ({"load": 3}, "the 3 agents must get 9 items in all, but the 6 items can supply only 6"),
        ({"copies": 4}, "item 0 must go to 4 different agents, but there are only 3"),
        ({"forced": [("1", item) for item in "012"]}, "agent 1 is forced to have 3 items, but may have at most 2"),
        ({"forced": [("0", "4"), ("1", "4")]}, "item 4 is forced to have 2 agents, but may have at most 1"),
        ({"conflicts": [(agent, "5") for agent in "012"]}, "item 5 needs 1 agent, but no agent is allowed and free"),
        ({"conflicts": [("2", item) for item in "01234"]}, "agent 2 needs 2 items, but only item 5 is allowed"),
    ],
)
def test_supply_and_demand_are_given_in_numbers(options, expected):
    assert reason((3, 6), **options).startswith(expected)


@pytest.mark.parametrize("options", [{}, {"objective": "nash"}, {"valuation": "additive", "objective": "utilitarian"}])
def test_a_small_group_is_named_in_a_large_problem(options):
    conflicts = [(str(agent), item) for agent in range(200) if agent not in (7, 9) for item in ("12", "40", "77")]
    assert reason((200, 120), load=(0, 2), copies=2, conflicts=conflicts, **options) == (
        "items 12, 40 and 77 need 6 assignments, but their 2 allowed and free agents (7 and 9) can give only 4; "
        "allow them more agents, lower --copies or raise --load"
    )


@settings(max_examples=300)
@given(small_problems(objectives=["egalitarian"]))
def test_the_flow_agrees_with_exhaustive_search(options):
    problem = quantalloc.state(**options)
    answer = quantalloc.find_feasible(problem)
    assert isinstance(answer, str) == (quantalloc.solve(problem, algorithm="exhaustive").status == "infeasible")
    assert isinstance(answer, str) or problem.is_feasible(answer)
