"""The conformance suite: check a plugin against exhaustive search on seeded small problems.

Each check raises AssertionError, with the problem that shows the fault, and otherwise returns how many problems
it tried. It needs no test framework.

>>> check_algorithm("threshold-flow", problems=10)
10

All checks take the same keywords:

- `problems`, `seed`: how many problems to try, and which.
- `time_limit`: seconds for each run. By default an algorithm that promises nothing gets 0.05, and others 10.
- `plugins`, `registry`: as for `quantalloc.solve`. Their valuations and objectives are drawn too.
- `agent_columns`, `item_columns`: `{column: settings to draw from}`, for plugins that read such columns. A column
  that a fixed valuation, objective or constraint declares is otherwise drawn from "1" and "2".
- any option of a problem, which then stays fixed. A fixed `constraint` joins the drawn ones.
"""

from quantalloc.testing.suite import check_algorithm, check_constraint, check_objective, check_valuation

__all__ = ["check_algorithm", "check_constraint", "check_objective", "check_valuation"]
