"""A mixed-integer program on HiGHS, made of the rows that the valuation, objective and constraints contribute.

Solves any problem whose parts have rows, exactly, in exponential time at worst. It starts from the best
allocation so far, and reports each better allocation and bound as it is found. Every proof is finished in exact
arithmetic. Where sums are too close for the solver, it magnifies their differences if that keeps their order, and
otherwise cuts the near ties off one by one. If there are too many of those, it tries every allocation of a small
problem, and leaves a large one `feasible`, with a safe bound.

>>> import quantalloc
>>> values = {"Ada": {"x": 6, "y": 3, "z": 1}, "Bo": {"x": 5, "y": 4, "z": 4}}
>>> result = quantalloc.solve(values, valuation="additive", objective="leximin", algorithm="mip")
>>> result.allocation, result.status
({'Ada': ['x'], 'Bo': ['y', 'z']}, 'optimal')
"""

from attrs import evolve, frozen

from quantalloc import (
    Algorithm,
    Allocation,
    Decline,
    Effort,
    Guarantee,
    Outcome,
    Problem,
    Search,
)
from quantalloc.engines.linear import ModelError
from quantalloc.engines.mip import Solver
from quantalloc.wording import listed
from quantalloc_plugins.algorithms.common.declines import declined
from quantalloc_plugins.algorithms.common.levels import best_total, has_narrow_loads
from quantalloc_plugins.algorithms.common.rules import model_with_rules
from quantalloc_plugins.algorithms.common.shortlists import MOST_MODEL_PAIRS
from quantalloc_plugins.algorithms.common.starts import any_start
from quantalloc_plugins.algorithms.exact.exhaustive import Exhaustive
from quantalloc_plugins.algorithms.exact.level_by_level import optimise
from quantalloc_plugins.algorithms.exact.magnifying import magnified
from quantalloc_plugins.algorithms.exact.many_levels import seconds_for_levels, try_columns
from quantalloc_plugins.algorithms.exact.proving import Prover, UnprovenError
from quantalloc_plugins.forms import (
    Welfare,
    is_order_statistic,
    welfare,
)

# The estimate of its time is a fixed part, and a part that grows as a power of the number of pairs.
_LEAST_SECONDS, _SECONDS_PER_PAIR, _GROWTH_POWER = 0.05, 2e-5, 1.4


@frozen
class Mip(Algorithm):
    """Integer programming on HiGHS: exact for any problem whose parts have linear rows, given the time."""

    name = "mip"

    def guarantee(self, problem: Problem) -> Guarantee | Decline:
        parts = (problem.valuation, problem.objective, *problem.beyond_groups)
        if lacking := [part.name for part in parts if not part.has_rows(problem)]:
            return declined(f"it needs linear rows, and there are none for {listed(lacking)}")
        pairs = problem.limits.allowed_table.marked
        if pairs > MOST_MODEL_PAIRS:
            return declined(f"{pairs:,} allowed pairs are over its limit of {MOST_MODEL_PAIRS:,}")
        seconds = _LEAST_SECONDS + _SECONDS_PER_PAIR * pairs**_GROWTH_POWER + seconds_for_levels(problem)
        return Guarantee(1, Effort.COMPLETE, seconds)

    def solve(self, problem: Problem, search: Search) -> Outcome:
        if isinstance(start := any_start(problem, search), Outcome):
            return start
        try_columns(problem, search)
        if search.settled:
            return Outcome(search.best)
        if (clearer := magnified(problem)) is not None:
            return self._solve_equivalent(clearer, search)
        try:
            model = model_with_rules(problem, search.deadline)
            with Solver(search.seed) as solver:
                prover = Prover(problem, search, model, solver, model.allocation)
                if not prover.find_any():
                    return Outcome(infeasible=True)
                proven = search.settled or optimise(prover) or _by_enumeration(problem, search)
        except TimeoutError:
            proven = False
        except UnprovenError:
            return _given_up(search, "the solver failed, or its answers disagree with the exact values")
        except ModelError as error:
            return _given_up(search, str(error))
        return Outcome(
            _with_best_total(problem, search) if proven else search.best, optimal=proven, cut_short=not proven
        )

    def _solve_equivalent(self, equivalent: Problem, search: Search) -> Outcome:
        """Solve a problem that has the same optima. Its bounds are in other units, so only its proof carries over."""
        inner = search.within(equivalent)
        inner.report(search.best)
        return evolve(inner.run(self), bound=None)


def _by_enumeration(problem: Problem, search: Search) -> bool:
    """Settle near ties that the solver cannot see in exact arithmetic, if there are few enough allocations."""
    exhaustive = Exhaustive()
    if isinstance(exhaustive.guarantee(problem), Decline):
        return False
    outcome = exhaustive.solve(problem, search)
    return not outcome.cut_short


def _with_best_total(problem: Problem, search: Search) -> Allocation | None:
    """Of the egalitarian optima, which are usually many, the one with the best item total, where a flow finds it."""
    plain = is_order_statistic(problem) and welfare(problem) is Welfare.EGALITARIAN and not problem.beyond_limits
    if search.best is None or not (plain and has_narrow_loads(problem.limits)):
        return search.best
    return best_total(problem, search.best, search, search.value)[0]


def _given_up(search: Search, why: str) -> Outcome:
    reason = f"mip stopped early: {why}"
    return Outcome(search.best, cut_short=True, reason=reason, notes=(reason,))
