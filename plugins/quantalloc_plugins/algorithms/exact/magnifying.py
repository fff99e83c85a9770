"""Make tiny differences among sums large enough for a floating-point solver to see.

Values such as 1.000000001 and 2.000000003 are a multiple of a large unit plus a small remainder. If no sum of
remainders comes near that unit, sums compare by their multiples first and by their remainders second. Any smaller unit
for which that still holds gives the same order, so it gives the same optima.
"""

import numpy as np
from attrs import evolve

from quantalloc import FloatArray, Problem
from quantalloc_plugins.algorithms.common.subproblems import restated
from quantalloc_plugins.forms import Welfare, is_additive, welfare

# A solver tells whole numbers up to this size apart as they are.
_VISIBLE = 1e5


def magnified(problem: Problem) -> Problem | None:
    """A problem with the same optima and smaller whole values, if the values are too fine and allow one."""
    compares_sums = welfare(problem) in (Welfare.EGALITARIAN, Welfare.LEXIMIN, Welfare.UTILITARIAN)
    if not (is_additive(problem) and compares_sums) or problem.scale is None or problem.value_table.too_large:
        return None
    whole = np.where(problem.limits.allowed, np.rint(problem.values * problem.scale), 0)
    if (smaller := with_smaller_unit(whole, int(problem.limits.copies_max.sum()))) is None:
        return None
    return restated(problem, instance=evolve(problem.instance, values=smaller), chores=False)


def with_smaller_unit(whole: FloatArray, most_terms: int) -> FloatArray | None:
    """Numbers whose sums of up to so many terms compare as those of these whole numbers do.

    >>> with_smaller_unit(np.array([1e9 + 1, 1e9 + 2, 2e9, 0]), most_terms=2).tolist()
    [9.0, 10.0, 16.0, 0.0]
    """
    sizes = np.abs(whole)
    if sizes.max() <= _VISIBLE:
        return None
    best = None
    for unit in (*10.0 ** np.arange(1, np.log10(sizes.max()) + 1), sizes[sizes > _VISIBLE].min()):
        multiples = np.rint(whole / unit)
        remainders = whole - multiples * unit
        # More than any two sums of remainders differ by.
        enough = 2 * most_terms * np.abs(remainders).max() + 1
        candidate = multiples * enough + remainders
        if enough < unit and (best is None or np.abs(candidate).max() < np.abs(best).max()):
            best = candidate
    return best if best is not None and np.abs(best).max() <= _VISIBLE else None
