"""What a run can record beyond its own result: tie-broken comparisons with other valuations, and audits."""

import math
from collections.abc import Collection, Mapping, Sequence

from quantalloc.analysis.comparing.comparison import Comparison, tie_broken, tie_broken_changes
from quantalloc.analysis.evaluating import evaluate
from quantalloc.experiments.journal import Journal
from quantalloc.experiments.records import Row
from quantalloc.model.allocation import Allocation
from quantalloc.model.ranking import ROUNDING_ERROR
from quantalloc.model.result import Result
from quantalloc.registry import Registry
from quantalloc.reports.experiment_summary import BREACHES, audit_column, compared_column

_COMPARED = (
    *("own_best", "tie_break", "tie_break_bound", "gain", "gain_proven"),
    *("best", "reverse_tie_break", "reverse_tie_break_bound", "cost", "cost_proven"),
    *("better_off", "worse_off"),
)
_OF_NEAR, _OF_WHY_NOT = ("dropped", "added", "changes_proven"), ("why_not_values", "why_not_reasons")
SOFT_BREACHES = "soft_breaches"
_OF_GOALS = (SOFT_BREACHES, "tier_values", "wish_breaches", "goals", "goals_proven")


def own_columns(journal: Journal, settings: Collection[str]) -> list[str]:
    """The columns that only some experiments have. A data file may bring goals that the config does not name."""
    has_goals = journal.has_column(SOFT_BREACHES)
    return [*_OF_GOALS * has_goals, *_OF_NEAR * ("near" in settings), *_OF_WHY_NOT * ("why_not" in settings)]


def own_measures(result: Result) -> Row:
    """The columns of the goals, `near` and `why_not`. Where a forced pair gives no value, its status stands in."""
    row: Row = {}
    problem, goals = result.problem, result.goals
    if goals and problem.has_further_goals:
        first, last = len(problem.soft), len(goals) - len(problem.wishes)
        parts = (goals[:first], goals[first:last] if problem.tiers else [], goals[last:])
        proven = next((place for place, goal in enumerate(goals) if not goal["proven"]), len(goals))
        figures = ("; ".join(str(goal["value"]) for goal in part) for part in parts)
        row.update(zip(_OF_GOALS, (*figures, len(goals), proven), strict=True))
        for column, rules in zip(BREACHES, (goals[:first], goals[last:]), strict=True):
            row[column] = sum(goal["value"] or 0 for goal in rules) if rules else None
    if result.changes is not None:
        counts = len(result.changes["removed"]), len(result.changes["added"])
        row.update(zip(_OF_NEAR, (*counts, result.changes_proven), strict=True))
    if answers := result.why_not:
        values = "; ".join(answer["status"] if answer["value"] is None else str(answer["value"]) for answer in answers)
        row.update(zip(_OF_WHY_NOT, (values, " ".join(answer["reason"] for answer in answers)), strict=True))
    return row


def measure_columns(compare_with: Sequence[str], audits: Sequence[str]) -> list[str]:
    columns = [audit_column(audit) for audit in audits]
    for other in compare_with:
        columns += [compared_column(other, measure) for measure in _COMPARED]
        columns += [compared_column(other, audit_column(audit)) for audit in audits]
    return columns


def compared(comparison: Comparison, other: str) -> Row:
    """What the run's valuation gains over another and what it costs, between the two tie-broken allocations."""
    first, own = next(iter(comparison.results.items()))
    if (changes := tie_broken_changes(comparison).get(other)) is None:
        return {}
    theirs = comparison.results[other]
    reverse, tie_break = tie_broken(comparison, other)
    both_proven = own.status == theirs.status == "optimal"
    measures = {
        "own_best": own.value,
        "tie_break": tie_break.value,
        "tie_break_bound": tie_break.bound,
        "gain": _share(own.value, tie_break.value),
        "gain_proven": both_proven and tie_break.status == "optimal",
        "best": theirs.value,
        "reverse_tie_break": reverse.value,
        "reverse_tie_break_bound": reverse.bound,
        "cost": _share(reverse.value, theirs.value),
        "cost_proven": both_proven and reverse.status == "optimal",
        "better_off": len(changes[first].gains),
        "worse_off": len(changes[first].losses),
    }
    # With tiers no one value is optimised, so none has a price.
    kept = ("better_off", "worse_off") if own.problem.tiers else _COMPARED
    return {compared_column(other, measure): measures[measure] for measure in kept}


def _share(value: float | None, baseline: float | None) -> float | None:
    """How far a value lies from its baseline, as a share of the baseline. From 0 there is no share.

    >>> _share(6, 4), _share(3, 4), _share(0, 0), _share(1, 0)
    (0.5, 0.25, 0, None)
    """
    if value is None or baseline is None:
        return None
    if math.isclose(value, baseline, rel_tol=ROUNDING_ERROR):
        return 0
    return abs((value - baseline) / baseline) if baseline else None


def audited(result: Result, allocation: Allocation, audits: Sequence[str], registry: Registry) -> Mapping[str, str]:
    """Each audit's status for an allocation, under the run's own valuation. Each has the run's time limit."""
    statuses = {}
    for audit in audits:
        evaluation = evaluate(
            result.problem, allocation, audit=audit, time_limit=result.time_limit, seed=result.seed, registry=registry
        )
        (finding,) = evaluation.audits.values()
        statuses[audit_column(audit)] = finding.status
    return statuses
