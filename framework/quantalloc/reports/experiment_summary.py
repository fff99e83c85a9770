"""An experiment's rows, gathered into cells. A cell is one combination of settings: only repetitions are averaged."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from attrs import define, field

SOFT_IN_ALL = "soft_breaches_in_all"
BREACHES = {SOFT_IN_ALL: "breaches of the soft rules", "wish_breaches_in_all": "breaches of the wishes"}
"""The keys of a run's summed breaches, with their captions."""

_MOST_REASONS = 20
_AVERAGED = ("own_best", "tie_break", "gain", "best", "reverse_tie_break", "cost", "better_off", "worse_off")
_PROOFS = ("gain_proven", "cost_proven")


def compared_column(other: str, measure: str) -> str:
    return f"versus_{other}.{measure}"


def audit_column(audit: str) -> str:
    return f"audit_{audit}"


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
    tallies: dict[str, Counter[object]] = field(factory=dict)
    """By column, how often each audit's status or each answer to "is it proven?" came."""
    algorithm: str = ""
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

    def __init__(
        self,
        scored: Mapping[str, str],
        compared: Sequence[str] = (),
        audits: Sequence[str] = (),
        short_names: Mapping[str, str] | None = None,
    ) -> None:
        self.scored = scored
        """The valuation of each column that scores a run anew."""
        self.compared, self.audits = compared, audits
        self.sections: dict[tuple[str, str], list[Cell]] = defaultdict(list)
        """By grid and family of instances."""
        self.reasons: Counter[tuple[str, str, str]] = Counter()
        """How often an algorithm ended with a status for a reason."""
        self._no_effect: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        self._idle_options: dict[tuple[str, str], set[str]] = defaultdict(set)
        """The options that the notes in `_no_effect` are about."""
        self._short_names = short_names or {}
        self._cell = Cell({})
        self._section = ("", "")
        trade_offs = [compared_column(other, measure) for other in compared for measure in _AVERAGED]
        self._outcomes = ["value", *BREACHES, *scored, *trade_offs]
        audited = list(map(audit_column, audits))
        self._tallied = audited + [compared_column(other, one) for other in compared for one in (*_PROOFS, *audited)]

    def add(self, settings: Mapping[str, str], repetition: int, row: Mapping[str, Any]) -> None:
        """Take in the next row. A cell's repetitions come together, from 0."""
        if repetition == 0:
            own = {column: self._short_names.get(text, text) for column, text in settings.items()}
            # A family without a name is called by its paths.
            family = ", ".join(self._short_names.get(part, part) for part in own.pop("instance").split(", "))
            self._section = own.pop("grid", ""), family
            self._cell = Cell(own)
            self.sections[self._section].append(self._cell)
        cell = self._cell
        cell.statuses[row["status"]] += 1
        cell.algorithm = cell.algorithm or row["algorithm"] or ""
        self._no_effect[self._section].update(dict.fromkeys(row.get("no_effect", ())))
        self._idle_options[self._section].update(row.get("idle_options", ()))
        if row["value"] is None:
            why = (row["algorithm"] or "", row["status"], row["reason"] or "")
            known = why in self.reasons or len(self.reasons) < _MOST_REASONS
            self.reasons[why if known else (*why[:2], "other reasons")] += 1
            return
        cell.measure = f"{row['objective']} {'cost' if row['costs'] else 'welfare'}"
        cell.against_bound |= row["ratio_to"] == "bound"
        for column in (*self._outcomes, "ratio", "seconds"):
            if row.get(column) is not None:
                cell.samples.setdefault(column, Sample()).add(row[column])
        for column in self._tallied:
            if row.get(column) is not None:
                cell.tallies.setdefault(column, Counter())[row[column]] += 1
        if row["ratio"] is not None and row["ratio"] == cell.samples["ratio"].highest:
            cell.factor = row["guarantee"]

    def notes(self, section: tuple[str, str]) -> list[str]:
        """The settings that can have no effect in a section, and any other axis that turned out to have none."""
        notes, cells = list(self._no_effect[section]), self.sections[section]
        # A wish comes after the objective, so it is not meant to change a value.
        explained = {"wish", *self._idle_options[section]}
        # Algorithms that agree are a finding, not a slip in the config.
        axes = dict.fromkeys(axis for cell in cells for axis in cell.settings if not axis.startswith("algorithm"))
        flat = [axis for axis in axes if axis not in explained and self._is_flat(cells, axis)]
        return notes + [f"{axis} made no difference to any value" for axis in flat]

    def _is_flat(self, cells: Sequence[Cell], axis: str) -> bool:
        """Whether cells that differ only along the axis always have the same outcomes."""
        lines: dict[frozenset[tuple[str, str]], dict[str, object]] = defaultdict(dict)
        for cell in cells:
            if axis in cell.settings:
                others = frozenset(item for item in cell.settings.items() if item[0] != axis)
                means = tuple(cell.samples[column].mean for column in self._outcomes if column in cell.samples)
                lines[others][cell.settings[axis]] = means
        outcomes = [set(line.values()) for line in lines.values() if len(line) > 1]
        return all(len(line) == 1 for line in outcomes) and any(line != {()} for line in outcomes)
