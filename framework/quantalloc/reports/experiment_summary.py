"""An experiment's rows, gathered into cells. A cell is one combination of settings: only repetitions are averaged."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any

from attrs import define, field

_MOST_REASONS = 20


@cache
def _critical_t(degrees: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees, 0.975))


@define
class Sample:
    """A running mean with Student's 95% confidence interval, by Welford's update.

    >>> sample = Sample()
    >>> for value in (1, 2, 3):
    ...     sample.add(value)
    >>> sample.mean, round(sample.margin, 3), sample.highest
    (2.0, 2.484, 3)
    """

    count: int = 0
    mean: float = 0.0
    highest: float = -math.inf
    _squares: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        self.highest = max(self.highest, value)
        if math.isinf(self.highest):
            self.mean = math.inf
            return
        step = value - self.mean
        self.mean += step / self.count
        self._squares += step * (value - self.mean)

    @property
    def margin(self) -> float | None:
        """Half the interval's width. One value has none."""
        if self.count < 2 or math.isinf(self.mean):
            return None
        return _critical_t(self.count - 1) * math.sqrt(self._squares / (self.count - 1) / self.count)


@define
class Cell:
    settings: Mapping[str, str]
    statuses: Counter[str] = field(factory=Counter)
    samples: dict[str, Sample] = field(factory=dict)
    """By column, for those that have any number."""
    measure: str = "Value"
    """What its values are, such as "Utilitarian cost"."""
    against_bound: bool = False
    """Whether some ratio is to a bound only, and so may overstate the loss."""
    factor: float | None = None
    """The factor that is proven for its run with the worst ratio."""

    @property
    def runs(self) -> int:
        return self.statuses.total()


class Summary:
    """The cells of each grid on each family of instances, in grid order."""

    def __init__(self, scored: Mapping[str, str]) -> None:
        self.scored = scored
        """The valuation of each column that scores a run anew."""
        self.sections: dict[tuple[str, str], list[Cell]] = defaultdict(list)
        self.reasons: Counter[tuple[str, str, str]] = Counter()
        """How often an algorithm ended with a status for a reason."""
        self._cell = Cell({})

    def add(self, settings: Mapping[str, str], repetition: int, row: Mapping[str, Any]) -> None:
        """Take in the next row. A cell's repetitions come together, from 0."""
        if repetition == 0:
            own = {column: text for column, text in settings.items() if column not in ("grid", "instance")}
            self._cell = Cell(own)
            self.sections[settings.get("grid", ""), settings["instance"]].append(self._cell)
        cell = self._cell
        cell.statuses[row["status"]] += 1
        if row["value"] is None:
            why = (row["algorithm"] or "", row["status"], row["reason"] or "")
            known = why in self.reasons or len(self.reasons) < _MOST_REASONS
            self.reasons[why if known else (*why[:2], "other reasons")] += 1
            return
        cell.measure = f"{row['objective']} {'cost' if row['costs'] else 'welfare'}"
        cell.against_bound |= row["ratio_to"] == "bound"
        for column in ("value", *self.scored, "ratio", "seconds"):
            if row.get(column) is not None:
                cell.samples.setdefault(column, Sample()).add(row[column])
        if row["ratio"] is not None and row["ratio"] == cell.samples["ratio"].highest:
            cell.factor = row["guarantee"]
