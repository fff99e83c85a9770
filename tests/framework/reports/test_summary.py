import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import quantalloc
from quantalloc.cli import summary as terminal
from quantalloc.reports.hints import hints
from quantalloc.reports.summary import spread, steps, verdict
from quantalloc.wording import rounded


@pytest.mark.parametrize(
    ("chores", "bound", "words"),
    [
        (False, 5, "A better allocation may exist, but none can beat 5, a gap of 20%."),
        (True, 3, "cost 4, not proven optimal. A better allocation may exist, but none can beat 3, a gap of 25%."),
        (False, None, "It is not known whether a better allocation exists."),
        (False, 4, "No allocation has a better value, but"),
    ],
)
def test_an_unproven_answer_says_so(chores, bound, words):
    assert words in verdict(evolve(quantalloc.solve([[4]], chores=chores), status="feasible", bound=bound))


def test_the_steps_are_credited():
    result = evolve(quantalloc.solve([[4]]), found_by="a", bound_by="b", seconds=2)
    assert steps(result) == "found by a, proven by b in 2.00 s"
    cut = evolve(result, status="feasible", interrupted=True, guarantee=3, algorithm="a")
    assert steps(cut) == "found by a, bounded by b, interrupted after 2.00 s, guaranteed within a factor of 3"


@given(st.lists(st.floats(-1e300, 1e300) | st.integers(0, 3), min_size=1))
def test_each_band_counts_the_values_between_its_ends(values):
    bands = spread(values)
    assert len(bands) <= 5
    assert sum(count for _, count in bands) == len(values)
    for label, count in bands:
        ends = [float(end) for end in label.split(" to ")]
        assert sum(ends[0] <= float(rounded(value)) <= ends[-1] for value in values) == count


def test_a_pile_points_to_a_load_that_is_feasible():
    values = [[9, 1, 1, 1, 1, 1, 1, 1], [0, 9, 0, 0, 0, 0, 0, 0], [0, 0, 9, 0, 0, 0, 0, 0]]
    options = {"objective": "utilitarian", "quantile": 1}
    (hint,) = hints(quantalloc.solve(values, constraint="unconstrained", **options))
    assert "agent 0 gets 6 of the 8 items" in hint.fact
    assert hint.advice.settings == {"load": "0-4"}
    assert hints(quantalloc.solve(values, load="0-4", **options)) == []


@pytest.mark.parametrize("options", [{}, {"load": {"0": 6, "1": 1}}, {"constraint": "unconstrained", "copies": 2}])
def test_loads_that_were_asked_for_are_no_pile(options):
    assert hints(quantalloc.solve([[1] * 7] * 2, objective="utilitarian", **options)) == []


@pytest.mark.parametrize(("objective", "count"), [("egalitarian", 1), ("leximin", 0), ("utilitarian", 0), ("nash", 0)])
def test_leximin_is_suggested_where_the_objective_ignores_the_better_off(objective, count):
    result = quantalloc.solve([[1, 1, 1], [1, 2, 3], [3, 2, 1]], objective=objective)
    assert ["use --objective leximin" in hint.text for hint in hints(result)] == [True] * count


def test_the_terminal_speaks_of_labelled_values_in_the_users_terms():
    labels = {2.0: "1st choice", 1.0: "2nd choice"}
    instance = quantalloc.Instance(agents=["Ada", "Bo"], items="xy", values=[[2, 0], [2, 1]], labels=labels)
    text = " ".join(" ".join(terminal.summary(quantalloc.solve(instance))).split())
    assert "Optimal: value 1 (2nd choice)." in text
    assert 'agent Bo, with value "2nd choice"' in text
    assert "Ada 1st choice x (1st choice)*" in text
    by_sums = " ".join(" ".join(terminal.summary(quantalloc.solve(instance, valuation="additive"))).split())
    assert "Ada 2 x (1st choice)" in by_sums
