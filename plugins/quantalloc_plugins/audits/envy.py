"""Envy-freeness, and its two relaxations for values that are not monotone.

Agent i envies j if it values j's bundle above its own. A quantile can rise or fall when an item leaves, so the
relaxations may remove an item from either bundle. A removal *helps* if it lowers i's value for j's bundle or
raises i's value for its own.

- EF1: wherever there is envy, some removal ends it.
- EFX: wherever there is envy, some removal helps, and every removal that helps ends it.

Agent i sees j's bundle without the items forbidden to i, and passes over it if that leaves none of them. Each copy
of an item is an item of its own. With S assigned pairs, an audit takes O(n(n + S log S)) for the shipped valuations.

>>> import quantalloc
>>> values = {"Ada": {"x": 1, "y": 2, "z": 5}, "Bo": {"x": 1, "y": 1, "z": 1}}
>>> split = {"Ada": ["y"], "Bo": ["x", "z"]}
>>> quantalloc.evaluate(values, split, valuation="additive", audit=["envy-free", "ef1", "efx"])
<Evaluation: value 2, 0 violations, envy-free fails, ef1 holds, efx fails>
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from attrs import frozen

from quantalloc import Allocation, Audit, BoolArray, Finding, FloatArray, Problem, Search
from quantalloc.wording import counted, number
from quantalloc_plugins.audits.appraisal import Appraisal, Bundles, appraise

# An audit of up to so many pairs, summed over the agents who look at them, is so quick that it always finishes.
_STEPS_WITHOUT_DEADLINE = 1_000_000


@frozen(eq=False)
class _Envy:
    """One agent's view of the bundles."""

    agent: int
    bundles: Bundles
    appraisal: Appraisal
    envied: BoolArray

    def removals(self) -> tuple[FloatArray, FloatArray, Bundles]:
        """The values of its own bundle less each item, those of the envied bundles, and the pairs of the latter."""
        own = np.arange(self.bundles.count) == self.agent
        theirs = self.bundles.keeping(self.envied[self.bundles.holders])
        return self.appraisal.less_one(own), self.appraisal.less_one(self.envied), theirs


class _EnvyAudit(Audit):
    _when_it_holds: ClassVar[str]
    _qualifier: ClassVar[str] = ""

    @abstractmethod
    def _violating(self, envy: _Envy) -> BoolArray:
        """The envied bundles that break the property."""

    def examine(self, problem: Problem, allocation: Allocation, search: Search) -> Finding:
        everyone = Bundles(problem.n, *allocation.pairs)
        pairs = agents = idle = 0
        counts = np.isin(np.arange(problem.n), problem.counted).tolist()
        worst: _Example | None = None
        complete = True
        try:
            for agent in range(problem.n):
                if agent * (len(everyone.items) + problem.m) > _STEPS_WITHOUT_DEADLINE and search.expired():
                    raise TimeoutError
                envy = _view(problem, agent, everyone, search)
                if envy.envied.any() and (others := np.flatnonzero(self._violating(envy))).size:
                    whole = envy.appraisal.whole
                    other = int(others[whole[others].argmax()])
                    example = _Example(agent, other, float(whole[agent]), float(whole[other]), counts[agent])
                    worst = example if worst is None or example.weight > worst.weight else worst
                    pairs, agents, idle = pairs + len(others), agents + 1, idle + (not counts[agent])
        except TimeoutError:
            if worst is None:
                raise
            complete = False
        details = {"agents": agents, "pairs": pairs, "complete": complete}
        noun = problem.instance.agent_noun
        if worst is None:
            return Finding(True, self._when_it_holds.format(agent=noun, item=problem.instance.item_noun), None, details)
        of_them = f" ({idle:,} with a load of 0)" if idle else ""
        who = f"{'' if complete else 'at least '}{counted(agents, noun)}{of_them} {'envies' if agents == 1 else 'envy'}"
        how_often = f", in {pairs:,} pairs" if pairs > agents else ""
        return Finding(False, f"{who} another{self._qualifier}{how_often}; {worst.sentence(problem)}", None, details)


@frozen
class _Example:
    """One agent's envy of another, with its values for the two bundles."""

    agent: int
    other: int
    own: float
    theirs: float
    agent_counts: bool

    @property
    def weight(self) -> tuple[bool, float]:
        """The greatest envy makes the best example, but that of an agent with a load of 0 surprises nobody."""
        return self.agent_counts, self.theirs - self.own

    def sentence(self, problem: Problem) -> str:
        noun = problem.instance.agent_noun
        return (
            f"to {noun} {problem.agents[self.agent]}, the bundle of {noun} {problem.agents[self.other]} "
            f"{'costs' if problem.chores else 'is worth'} {number(problem.reported(self.theirs))}, "
            f"and their own {number(problem.reported(self.own))}"
        )


def _view(problem: Problem, agent: int, everyone: Bundles, search: Search) -> _Envy:
    allowed = problem.limits.allowed_table.row(agent)[everyone.items]
    seen = everyone.keeping(allowed | (everyone.holders == agent))
    appraisal = appraise(problem, agent, seen, search)
    comparable = (seen.sizes > 0) | (everyone.sizes == 0)
    return _Envy(agent, seen, appraisal, comparable & (appraisal.whole > appraisal.whole[agent]))


@frozen
class EnvyFree(_EnvyAudit):
    """No agent values another's bundle above its own."""

    name = "envy-free"
    _when_it_holds = "no {agent} prefers another's bundle"

    def _violating(self, envy: _Envy) -> BoolArray:
        return envy.envied


@frozen
class EF1(_EnvyAudit):
    """Any envy ends when some one item leaves either bundle."""

    name = "ef1"
    _when_it_holds = "any envy ends when some one {item} is removed"
    _qualifier = " beyond any one removal"

    def _violating(self, envy: _Envy) -> BoolArray:
        whole = envy.appraisal.whole
        own, theirs, envied = envy.removals()
        ended = envied.having(theirs <= whole[envy.agent])
        ended |= own.max(initial=-np.inf) >= whole
        return envy.envied & ~ended


@frozen
class EFX(_EnvyAudit):
    """Any envy is eased by removing some item from either bundle, and each removal that eases it ends it."""

    name = "efx"
    _when_it_holds = "any envy ends with each removal of one {item} that eases it"
    _qualifier = " beyond the slightest removal"

    def _violating(self, envy: _Envy) -> BoolArray:
        whole = envy.appraisal.whole
        own, theirs, envied = envy.removals()
        own_helping, theirs_helps = own[own > whole[envy.agent]], theirs < whole[envied.holders]
        helped = envied.having(theirs_helps)
        helped |= own_helping.size > 0
        falls_short = envied.having(theirs_helps & (theirs > whole[envy.agent]))
        falls_short |= own_helping.min(initial=np.inf) < whole
        return envy.envied & (falls_short | ~helped)
