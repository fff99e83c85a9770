"""The report of one result: the headline, the spread of values, and every bundle."""

from typing import Any

import numpy as np

from quantalloc.model.allocation import Allocation
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.reports import summary as words
from quantalloc.reports.pages import render
from quantalloc.reports.spread import MOST_NAMED_AGENTS, agents_chart, counts_chart
from quantalloc.wording import plural


def solve_report(result: Result) -> str:
    """The page, as HTML."""
    problem = result.problem
    outcome = {} if result.indexed is None else _outcome(problem, result.indexed)
    return render("solve.html", result=result, problem=problem, words=words, **outcome)


def _outcome(problem: Problem, allocation: Allocation) -> dict[str, Any]:
    instance, measure = problem.instance, words.measure(problem)
    agents, items = plural(instance.agent_noun), plural(instance.item_noun)
    bundles = {name: words.explanation(problem, allocation, agent) for agent, name in enumerate(problem.agents)}
    values = np.array([bundle["value"] for bundle in bundles.values()], float)
    charts = [agents_chart(f"How the {agents} fare", problem, {agents: values})]
    if (pairs := instance.values[allocation.pairs]).size:
        across = f"{measure} to the {instance.agent_noun} who gets it"
        charts.append(counts_chart(f"How well the {items} are placed", {items: pairs}, across, "assignments"))
    holders: dict[str, list[str]] = {item: [] for item in problem.items}
    for agent, item in zip(*allocation.pairs, strict=True):
        holders[problem.items[item]].append(problem.agents[agent])
    return {
        "bundles": bundles,
        "columns": [column for column in problem.valuation.agent_columns if column in instance.agent_attributes],
        "charts": charts,
        "charted_by_name": problem.n <= MOST_NAMED_AGENTS,
        "holders": holders,
        "worst": (max if problem.chores else min)(values),
        "loads": allocation.loads.tolist(),
    }
