"""Seeded small problems of every family, for the conformance suite.

An algorithm may accept one problem in a thousand. So the draws are a random walk: once a problem is accepted, the next
ones share most of its traits.
"""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from attrs import define, field, frozen

from quantalloc.errors import InputError
from quantalloc.files.options import Options
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.plugin import Plugin
from quantalloc.model.problem import Problem
from quantalloc.registry import Registry, as_list
from quantalloc.registry.lookup import plugin_named
from quantalloc.registry.options import declared_options
from quantalloc.solver.building import state
from quantalloc.solver.feasibility import count_shortage

_QUANTILES = ["0", "0", "0", "1", "1", "1/2", "1/2", "1/3", "2/3", "3/5", "1/4", "2/5", "5/7", "9/10", "0.333333"]
_NUMBERS: dict[str, Callable[[random.Random], float]] = {
    "ties": lambda rng: 2,
    "binary": lambda rng: rng.randint(0, 1),
    "sparse": lambda rng: rng.choice([0, 0, 0, 0, 1, 3]),
    "grades": lambda rng: rng.randint(0, 3),
    "spread": lambda rng: rng.randint(0, 30),
    "decimals": lambda rng: rng.randint(0, 100) / 100,
    "floats": lambda rng: rng.random(),
    "signed": lambda rng: rng.randint(-4, 4),
}
_LOADS: list[dict[str, Any]] = [
    *[{}, {"constraint": ["unconstrained"]}] * 5,
    *({"load": load} for load in [(0, 1), (1, 2), (2, 3), (0, 3), (1, 4)]),
]
_EXTRAS = [*[()] * 7, ("copies",), ("conflicts",), ("forced",), ("own loads",), ("copies", "conflicts", "forced")]
# By the number of agents, so that exhaustive search stays quick.
_MOST_ITEMS = {1: 6, 2: 9, 3: 7, 4: 8}
# Drawing ends after so many refusals in a row. The choosiest shipped algorithm accepts about one draw in 500.
_PATIENCE = 5_000
# After an accepted problem, each trait is drawn anew with one of these chances.
_CHANGE_CHANCES = (0.3, 0.3, 1)


def without_required_parameters(registry: Registry, kind: type[Plugin]) -> list[str]:
    """The names of the plugins of one kind that have no required parameter."""
    return [
        name
        for name, entry in sorted(registry.of_kind(kind).items())
        if all(parameter.default is not attrs.NOTHING for parameter in entry.plugin.parameters().values())
    ]


@frozen
class Sample:
    """A problem, with the arguments that state it."""

    problem: Problem
    arguments: Mapping[str, Any]

    def __str__(self) -> str:
        shown = ", ".join(f"{key}={setting!r}" for key, setting in self.arguments.items())
        return f"quantalloc.state({self.problem.instance.values.tolist()}, {shown})"


@define
class Sampler:
    """Draws problems that keep the fixed options. `columns` are settings to draw from, by side and column."""

    registry: Registry
    fixed: Mapping[str, Any]
    columns: Mapping[str, Mapping[str, Sequence[Any]]]
    rng: random.Random
    objection: str = field(init=False, default="")
    """Why the last problem was passed over."""

    def samples(self, objection: Callable[[Sample], str | None]) -> Iterator[Sample]:
        """Problems to which there is no objection, for as long as more can be found."""
        choices = self._choices()
        kept: dict[str, Any] = {}
        misses = 0
        while misses < _PATIENCE:
            change = self.rng.choice(_CHANGE_CHANCES) if kept else 1
            traits = {
                trait: self.rng.choice(among) if self.rng.random() < change else kept[trait]
                for trait, among in choices.items()
            }
            misses += 1
            try:
                sample = self._sample(traits)
            except InputError as error:
                self.objection = str(error)
                continue
            # `solve` answers these itself, so no algorithm ever meets one.
            if count_shortage(sample.problem):
                continue
            if (reason := objection(sample)) is not None:
                self.objection = reason
                continue
            kept, misses = traits, 0
            yield sample

    def _choices(self) -> dict[str, Sequence[Any]]:
        return {
            "valuation": [Options().setting("valuation"), *without_required_parameters(self.registry, Valuation)],
            "objective": ["egalitarian", "utilitarian", *without_required_parameters(self.registry, Objective)],
            "chores": [False, False, False, True, True],
            "loads": _LOADS,
            "extras": _EXTRAS,
            "quantile": _QUANTILES,
            "mixed": [False, False, False, True],
            "identical": [False, False, True],
            "divisible": [False, False, True],
            "numbers": list(_NUMBERS),
        }

    def _sample(self, traits: Mapping[str, Any]) -> Sample:
        rng = self.rng
        n = rng.choice([1, 2, 2, 2, 3, 3, 3, 4, 4])
        m = n * rng.randint(1, _MOST_ITEMS[n] // n) if traits["divisible"] else rng.randint(1, _MOST_ITEMS[n])
        rows = [[_NUMBERS[traits["numbers"]](rng) for _ in range(m)] for _ in range(n)]
        names = {"agent": list(map(str, range(n))), "item": list(map(str, range(m)))}
        options = self._with_fixed(self._options(traits, names["agent"], names["item"]))
        attributes: dict[str, Any] = {
            f"{side}_attributes": {
                column: {name: rng.choice(among) for name in names[side]} for column, among in columns.items()
            }
            for side, columns in self.columns.items()
            if columns
        }
        values = np.array(rows[:1] * n if traits["identical"] else rows)
        instance = Instance(agents=names["agent"], items=names["item"], values=values, **attributes)
        options |= self._rule_rows(options, names["agent"], names["item"])
        return Sample(state(instance, registry=self.registry, **options), options | attributes)

    def _options(self, traits: Mapping[str, Any], agents: list[str], items: list[str]) -> dict[str, Any]:
        rng, extras = self.rng, traits["extras"]
        options = {key: traits[key] for key in ("valuation", "objective", "chores", "quantile")}
        options |= traits["loads"]
        if traits["mixed"]:
            options["quantile"] = {agent: rng.choice(_QUANTILES) for agent in agents}
        if "own loads" in extras:
            options["load"] = {rng.choice(agents): rng.choice([0, 1, 2, (0, 2), (1, 3)])}
        if "copies" in extras:
            counts = [2, (0, 1), (1, 2)] if traits["loads"] else [2]
            options["copies"] = rng.choice([*counts, {item: rng.choice([0, 1, 1, *counts]) for item in items}])
        pairs = [(agent, item) for agent in agents for item in items]
        rng.shuffle(pairs)
        if "forced" in extras:
            options["forced"] = pairs[: rng.randint(1, 2)]
        if "conflicts" in extras:
            options["conflicts"] = pairs[-rng.randint(1, 1 + len(pairs) // 3) :]
        return options

    def _rule_rows(self, options: Mapping[str, Any], agents: list[str], items: list[str]) -> dict[str, Any]:
        """Rows for each fixed constraint that reads those of a rule's option, unless they are fixed too."""
        rng, drawn = self.rng, {}
        fixed = [plugin_named(self.registry, Constraint, spec)[0] for spec in as_list(self.fixed.get("constraint"))]
        for option, (own, _) in declared_options(self.registry).items():
            if option in options or not own.has_rows or all(own not in one.quantalloc_options for one in fixed):
                continue
            side, names = rng.choice([("items", items), ("items", items), ("agents", agents)])
            rows = [rng.sample(names, min(len(names), rng.randint(2, 3))) for _ in range(rng.randint(1, 2))]
            groups = {str(at): {side: row, "min": at, "max": rng.randint(1, 3)} for at, row in enumerate(rows)}
            drawn[option] = groups if own.type == "limits" else {side: rows}
        return drawn

    def _with_fixed(self, drawn: dict[str, Any]) -> dict[str, Any]:
        """Fixed options win. A fixed constraint joins the drawn ones, unless it governs loads."""
        constraints = as_list(self.fixed.get("constraint"))
        if "load" in self.fixed or any(self.registry.create(Constraint, spec).governs_loads for spec in constraints):
            drawn = {key: setting for key, setting in drawn.items() if key not in ("load", "constraint")}
        if isinstance(self.fixed.get("valuation"), Valuation) and isinstance(drawn["quantile"], str):
            del drawn["quantile"]
        constraints += drawn.get("constraint", [])
        return drawn | dict(self.fixed) | ({"constraint": constraints} if constraints else {})
