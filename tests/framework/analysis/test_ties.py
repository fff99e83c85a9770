"""Dividing all values by 3 changes no tie in a comparison, an audit or a why-not answer."""

import numpy as np
import pytest

import quantalloc
from quantalloc.reports import summary
from quantalloc.reports.board import Board

# In each, two sums of thirds that are equal differ in their last digit.
TABLES = {
    "leximin": [[2, 7, 8, 3, 2, 2], [1, 7, 9, 5, 1, 4]],
    "nash": [[1, 4, 9, 6, 8, 5], [7, 7, 1, 3, 9, 6]],
    "utilitarian": [[6, 7, 1, 8], [5, 9, 2, 8], [4, 7, 1, 6]],
}


@pytest.mark.parametrize("objective", TABLES)
def test_a_comparison_has_the_same_tie_breaks_and_frontier(objective):
    def figures(divisor):
        comparison = quantalloc.compare(np.array(TABLES[objective]) / divisor, objective=objective, frontier=9)
        ties = (*comparison.tie_breaks.values(), *comparison.reverse_tie_breaks.values())
        assert all(result.status == "optimal" for result in ties)
        points = (score for point in comparison.frontier for score in point.scores.values())
        return [value * divisor for value in (*(result.value for result in ties), *points)]

    assert figures(3) == pytest.approx(figures(1))


def test_why_not_passes_over_a_value_that_only_seems_to_change():
    options = {"valuation": "additive", "objective": "leximin", "why_not": ("0", "1")}
    (answer,) = quantalloc.solve(np.array(TABLES["leximin"]) / 3, **options).why_not
    assert "but 1 agent would have value 4.66667, instead of none" in answer["reason"]


def test_equal_sums_are_neither_envied_nor_improved_on_nor_told_apart():
    values = np.array([[2, 8, 2, 7, 3, 2]] * 2) / 3
    evaluation = quantalloc.evaluate(values, {"0": ["0", "1", "2"], "1": ["3", "4", "5"]}, valuation="additive")
    assert len(set(evaluation.agent_values.values())) == 2
    assert {finding.status for finding in evaluation.audits.values()} == {"holds"}
    assert Board(evaluation.problem, evaluation.indexed).worst_off == [0, 1]
    assert summary.worst_off(evaluation.problem, evaluation.agent_values) == "all 2 agents alike, with value 4"
