"""Soft rules, wishes and tiers against the independently solved reference cases."""

import pytest

import quantalloc
import reference


@pytest.mark.parametrize("case", reference.known_answers("goals", "goals.jsonl"))
def test_reference_goals(case):
    result, expected = quantalloc.solve(case["values"], **case["options"]), case["expected"]
    assert result.status == expected["status"]
    assert not [note for note in result.notes if note.startswith("algorithm")]
    if result.status == "infeasible":
        return
    problem, counts = result.problem, [goal["value"] for goal in result.goals]
    soft, wishes = len(problem.soft), len(problem.wishes)
    assert (counts[:soft], counts[len(counts) - wishes :]) == (expected["soft"], expected["wish"])
    tiers = counts[soft : len(counts) - wishes]
    if case["options"]["objective"] == "leximin":
        values = list(result.agent_values.values())
        tiers = [sorted(values[agent] for agent in tier) for tier in problem.tiers or [range(problem.n)]]
    assert tiers == [pytest.approx(tier) for tier in expected["tiers"]]
    assert result.total == pytest.approx(expected.get("total", result.total))
