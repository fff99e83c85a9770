"""A comparison in plain words and rows, for the terminal and for reports."""

from collections.abc import Callable, Iterator

from attrs import frozen

from quantalloc.analysis.comparing.comparison import Comparison, scored
from quantalloc.model.result import Result
from quantalloc.reports.summary import measure, percent, verdict

Shown = Callable[[float], str]


@frozen
class Cell:
    """An allocation's value under one valuation, against that valuation's own result."""

    value: float | None
    best: bool = False
    shortfall: str = ""


@frozen
class Row:
    """A line of the cross table."""

    name: str
    ties_for: str | None
    """The valuation that chose among this one's optima, if any did."""
    result: Result
    cells: dict[str, Cell]

    @property
    def title(self) -> str:
        return self.name if self.ties_for is None else f"{self.name}, then {self.ties_for}"


def cross_table(comparison: Comparison) -> list[Row]:
    """Each result, and under it the best of its ties."""
    first = next(iter(comparison.results))
    rows = []
    for name, result in comparison.results.items():
        rows.append(Row(name, None, result, _cells(comparison, result)))
        if (tie_break := comparison.tie_breaks.get(name)) is not None:
            rows.append(Row(name, first, tie_break, _cells(comparison, tie_break)))
    return rows


def _cells(comparison: Comparison, result: Result) -> dict[str, Cell]:
    cells = {}
    for name, value in scored(comparison.problems, result.indexed).items():
        own = comparison.results[name]
        if result.indexed is None or own.indexed is None:
            cells[name] = Cell(value)
        elif own.problem.score(result.indexed) >= own.problem.score(own.indexed):
            cells[name] = Cell(value, best=True)
        else:
            cells[name] = Cell(value, shortfall=_shortfall(value, own.value))
    return cells


def _shortfall(value: float | None, best: float | None) -> str:
    """As a share of the best, for goods and costs alike.

    >>> _shortfall(6, 8), _shortfall(24, 8), _shortfall(3, 0)
    ('25% worse', '200% worse', 'worse')
    """
    if value == best:
        # Under leximin, an allocation can be worse although its worst-off agent is not.
        return "worse for others"
    return f"{percent(abs((value - best) / best))} worse" if best and value is not None else "worse"


def findings(comparison: Comparison, shown: Shown) -> Iterator[str]:
    """What each side gains, and whether there is a trade-off at all."""
    (first, own), *others = comparison.results.items()
    if own.indexed is None:
        yield verdict(own)
        return
    for other, result in others:
        if result.indexed is None:
            yield f"Under {other}: {verdict(result)}"
            continue
        yield _against(first, own, other, _cells(comparison, result)[first], shown)
        yield _against(other, result, first, _cells(comparison, own)[other], shown)
        if (tie_break := comparison.tie_breaks.get(other)) is not None and tie_break.value is not None:
            if not _cells(comparison, tie_break)[first].best:
                yield _best_of_ties(first, other, tie_break, _cells(comparison, tie_break)[first], shown)
            elif own.status == result.status == "optimal":
                yield f"There is no trade-off: one allocation is optimal under both {first} and {other}."
            else:
                yield f"No trade-off was found: one allocation is the best known under both {first} and {other}."
    searched = (*comparison.results.values(), *comparison.tie_breaks.values())
    if any(result.status == "feasible" and result.seconds >= 0.9 * result.time_limit for result in searched):
        yield "Not every result is proven, and a longer --time-limit may change these figures."


def _against(name: str, own: Result, other: str, cell: Cell, shown: Shown) -> str:
    assert own.value is not None
    assert cell.value is not None
    best = f"Under {name}, the best {measure(own.problem)}{' found' * (own.status != 'optimal')} is {shown(own.value)}"
    if cell.best:
        return f"{best}, and the allocation made for {other} does as well."
    return f"{best}; the allocation made for {other} gives {shown(cell.value)} ({cell.shortfall})."


def _best_of_ties(first: str, other: str, result: Result, cell: Cell, shown: Shown) -> str:
    assert result.value is not None
    reached = f"{shown(result.value)} ({cell.shortfall})"
    if result.status == "optimal":
        return f"Among all the optima of {other}, the best under {first} gives {reached}."
    limit = f"; none can beat {shown(result.bound)}" if result.bound is not None and result.gap else ""
    return f"Among allocations that lose nothing under {other}, the best found under {first} gives {reached}{limit}."


def proof(result: Result, shown: Shown) -> str:
    """The bound and gap of a result that is not proven."""
    if result.status != "feasible":
        return ""
    if result.bound is None or result.gap is None:
        return "no bound"
    return f"bound {shown(result.bound)}, gap {percent(result.gap)}"
