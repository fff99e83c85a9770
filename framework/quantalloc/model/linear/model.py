"""The allocations within a problem's limits as linear rows, and the values of its agents."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import BoolArray, FloatArray, IntArray
from quantalloc.model.groups import GroupLimit
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.program import MOST_TERMS, ModelError, Program
from quantalloc.model.pair_table import PairTable

if TYPE_CHECKING:
    from quantalloc.model.problem import Problem


@frozen(eq=False)
class Ladder:
    """The rows of a valuation under which each agent's value is one of a short list of levels.

    A rung is one level of one agent, and has a 0-or-1 variable that says whether the agent reaches it.

    Thresholds on a ladder need no arithmetic on values, so they are exact however close the values are.
    """

    agents: IntArray
    levels: FloatArray
    """Rung k is the value `levels[k]` of `agents[k]`. They ascend by agent, then level. No agent has none."""
    tie: Callable[[IntArray, Linear], None]
    """Given ascending rungs and a 0-or-1 variable for each, adds rows that allow 1 only where the rung is reached."""

    @cached_property
    def lowest(self) -> BoolArray:
        """Which rungs are their agent's first, and so always reached."""
        return np.diff(self.agents, prepend=-1) > 0


@frozen(eq=False)
class Goal:
    """One stage of an objective: maximise this, among the allocations that are best at the earlier stages."""

    expression: Linear
    measure: Callable[[FloatArray], float]
    """The expression's exact highest value, given the agents' values."""
    bound: Callable[[float], float] | None = None
    """Turns a limit on the expression into one on the objective's `value`: `float`, where they are the same."""
    worst: int | None = None
    """If only so many of the worst-off agents count, up to and in this stage."""
    anonymous: bool = False
    """Whether it makes no difference which agent has which value."""
    refine: Callable[[FloatArray], None] | None = None
    """For an expression that overestimates: adds rows that make it exact at these values."""


class Model(Program):
    """The allocations within a problem's limits: `chosen[k]` says whether `agents[k]` gets `items[k]`.

    With `only`, a mask of pairs, it is a relaxation: those pairs may be split, and the others are only counted.
    """

    def __init__(self, problem: Problem, deadline: float = math.inf, only: PairTable | BoolArray | None = None) -> None:
        super().__init__(deadline)
        limits = problem.limits
        self.shape = n, m = problem.n, problem.m
        self.relaxed = only is not None
        allowed, forced = limits.allowed_table, limits.forced_table
        self._kept = kept = allowed if only is None else allowed & (forced | only)
        if kept.marked > MOST_TERMS:
            raise ModelError(f"its linear model would have over {MOST_TERMS:,} terms")
        self._pairs = kept.pairs()
        self.agents, self.items = np.divmod(self._pairs, m)
        add = self.variables if self.relaxed else self.integers
        self.chosen = add(len(self.agents), forced.take(self._pairs), 1)
        most = np.minimum(limits.load_max, allowed.count(1))
        # A flow can choose between two neighbouring loads, so a relaxation need not.
        whole = not self.relaxed or limits.load_max - limits.load_min > 1
        self.loads = self.integers(n, limits.load_min, most, where=whole)
        self.best: FloatArray | None = None
        """The agents' values in the best allocation so far, for an objective whose later stages depend on them."""
        self._valued: dict[Problem, Linear | Ladder] = {}
        self._rungs: dict[Problem, IntArray] = {}
        self._sizes: dict[int, Linear] = {}

        self.unseen = self.variables(n, 0, allowed.count(1) - kept.count(1))
        """How many items each agent gets through pairs that a relaxation leaves out."""
        self._unseen_copies = unseen_copies = self.variables(m, 0, allowed.count(0) - kept.count(0))
        self.require(self.per_agent(1) + self.unseen == self.loads)
        copies = self.variables(m, limits.copies_min, limits.copies_max)
        self.require(self.chosen.sum_by(self.items, m) + unseen_copies == copies)
        if self.relaxed:
            self.require(self.loads.sum() == copies.sum())
        for group in limits.groups:
            self._require_group(group, allowed)

    def _require_group(self, group: GroupLimit, allowed: PairTable) -> None:
        counts = self._held_of(group.of_items, group.members.tolist())
        counts = counts if group.each else counts.sum()
        if self.relaxed and group.least.any():
            counts += self._unseen_in(group, allowed & ~self._kept)
        reach = self.span(counts)[1]
        self.require((counts - np.minimum(group.most, reach))[reach > group.most] <= 0)
        self.require((counts - group.least)[np.broadcast_to(group.least > 0, len(counts))] >= 0)

    def _held_of(self, of_items: bool, members: Iterable[int]) -> Linear:
        """For each agent, how many of these items it has; or for each item, how many of these agents have it."""
        order, starts = self._pairs_by_member[of_items]
        pairs = np.sort(np.concatenate([order[:0], *(order[starts[one] : starts[one + 1]] for one in members)]))
        partners = (self.agents if of_items else self.items)[pairs]
        return Linear.on(self.chosen.columns[pairs]).sum_by(partners, self.shape[not of_items])

    @cached_property
    def _pairs_by_member(self) -> list[tuple[IntArray, IntArray]]:
        """For the agents and then the items: the pairs in their order, and where each one's pairs begin."""
        sides = zip((self.agents, self.items), self.shape, strict=True)
        return [
            (np.argsort(own, kind="stable"), np.bincount(own + 1, minlength=size + 1).cumsum()) for own, size in sides
        ]

    def _unseen_in(self, group: GroupLimit, omitted: PairTable) -> Linear:
        """What the pairs that a relaxation leaves out add to a group's counts."""
        of_members, of_owners = (self._unseen_copies, self.unseen)[:: 1 if group.of_items else -1]
        if not group.each:
            return of_members[group.members].sum()
        is_member, axis = np.isin(np.arange(len(of_members)), group.members), int(group.of_items)
        inside = self.variables(len(of_owners), 0, omitted.count(axis, is_member))
        outside = self.variables(len(of_owners), 0, omitted.count(axis, ~is_member))
        self.require(inside + outside == of_owners)
        self.require(inside.sum() == of_members[group.members].sum())
        return inside

    def per_agent(self, weights: PairTable | ArrayLike) -> Linear:
        """Each agent's sum of the weights of its items: one weight, one for each item, or one for each pair."""
        if isinstance(weights, PairTable):
            own = weights.take(self._pairs)
        else:
            own = np.broadcast_to(np.asarray(weights), self.shape)[self.agents, self.items]
        return (self.chosen * own).sum_by(self.agents, self.shape[0])

    def has_load(self, size: int) -> Linear:
        """For each agent, 1 if it gets exactly so many items, or else 0."""
        if not self._sizes:
            low, high = self.span(self.loads)
            sizes = np.arange(low.min(), max(low.min(), high.max()) + 1)
            agents, loads = np.repeat(np.arange(len(low)), len(sizes)), np.tile(sizes, len(low))
            has = self.integers(len(agents), 0, (low[agents] <= loads) & (loads <= high[agents]))
            self.require(has.sum_by(agents, len(low)) == 1)
            self.require((has * loads).sum_by(agents, len(low)) == self.loads)
            self._sizes = {int(each): has[place :: len(sizes)] for place, each in enumerate(sizes)}
        return self._sizes.get(size, Linear.of(np.zeros(self.shape[0])))

    def values(self, problem: Problem, scaled: Callable[[FloatArray], FloatArray] | None = None) -> Linear:
        """For each agent, an expression that can rise to its value under this problem's valuation, and no higher.

        The problem may differ from the model's own in its valuation. A ladder's levels can be `scaled` first.
        """
        ladder = self._rows(problem)
        if isinstance(ladder, Linear):
            if scaled is not None:
                raise TypeError("only the values of a ladder can be scaled")
            return ladder
        heights = ladder.levels if scaled is None else scaled(ladder.levels)
        rises = np.where(ladder.lowest, heights, np.diff(heights, prepend=0))
        values = (self._reached(problem, np.arange(len(rises))) * rises).sum_by(ladder.agents, problem.n)
        return evolve(values, step=Linear.of(heights).step)

    def ladder(self, problem: Problem) -> Ladder | None:
        """The valuation's ladder, if its rows are one."""
        rows = self._rows(problem)
        return rows if isinstance(rows, Ladder) else None

    def keep_rungs(self, problem: Problem, kept: BoolArray) -> None:
        """Drop the ladder's other rungs, before any is used. A value then counts as the next kept rung below it."""
        ladder = self._rows(problem)
        assert isinstance(ladder, Ladder)
        assert problem not in self._rungs
        rungs, tie = np.flatnonzero(kept | ladder.lowest), ladder.tie
        self._valued[problem] = Ladder(ladder.agents[rungs], ladder.levels[rungs], lambda k, y: tie(rungs[k], y))

    def reaches(self, problem: Problem, levels: ArrayLike, strictly: bool = False) -> Linear:
        """For each agent, 0 or 1, where 1 needs a value of at least its level, or `strictly` more."""
        return self._reaching(problem, np.arange(problem.n), np.broadcast_to(levels, problem.n), strictly)

    def count_reaching(self, problem: Problem, levels: ArrayLike, strictly: bool = False) -> Linear:
        """For each level, an expression that can rise to the number of agents who reach it."""
        each = np.atleast_1d(levels)
        which, agents = np.divmod(np.arange(len(each) * problem.n), problem.n)
        return self._reaching(problem, agents, each[which], strictly).sum_by(which, len(each))

    def require_values(self, problem: Problem, levels: ArrayLike) -> None:
        """Each agent gets at least its level."""
        rows = self._rows(problem)
        self.require(rows >= levels if isinstance(rows, Linear) else self.reaches(problem, levels) >= 1)

    def exclude(self, allocation: Allocation, agents: ArrayLike | None = None) -> None:
        """Some agent, or some one of these, gets another bundle than in the allocation."""
        held = self._held(allocation)
        changes = (self.chosen * np.where(held, -1, 1)).sum_by(self.agents, self.shape[0]) + allocation.loads
        self.require((changes if agents is None else changes[agents]).sum() >= 1)

    def allocation(self, solution: FloatArray) -> Allocation:
        """The pairs that a solution chooses."""
        taken = self.chosen.at(solution) > 0.5
        return Allocation.from_pairs(self.shape[0], self.agents[taken], self.items[taken])

    def claimed(self, problem: Problem, solution: FloatArray) -> FloatArray:
        """The highest rung of its ladder that a solution puts each agent on."""
        ladder = self._rows(problem)
        assert isinstance(ladder, Ladder)
        columns = self._rungs.get(problem, np.full(len(ladder.levels), -1))
        reached = ladder.lowest | ((columns >= 0) & (solution[columns] > 0.5))
        return np.maximum.reduceat(np.where(reached, ladder.levels, -np.inf), np.flatnonzero(ladder.lowest))

    def start(self, allocation: Allocation) -> FloatArray:
        """An allocation as a solution, with NaN for the variables that are left to the solver."""
        solution = np.full(len(self.lower), np.nan)
        solution[self.chosen.columns] = self._held(allocation)
        solution[self.loads.columns] = allocation.loads
        return solution

    def _held(self, allocation: Allocation) -> BoolArray:
        """Which of the model's pairs the allocation has."""
        return PairTable.marking(self.shape, *allocation.pairs).take(self._pairs)

    def _rows(self, problem: Problem) -> Linear | Ladder:
        if problem not in self._valued:
            if not problem.valuation.has_rows(problem):
                raise ModelError(f"the valuation {problem.valuation.name} has no linear rows")
            self._valued[problem] = problem.valuation.rows(problem, self)
        return self._valued[problem]

    def _reaching(self, problem: Problem, agents: IntArray, levels: FloatArray, strictly: bool) -> Linear:
        rows = self._rows(problem)
        if isinstance(rows, Linear):
            reached = self.integers(len(agents))
            if strictly and self.visible_step(rows):
                top, bottom = map(float, (rows.step or 1).as_integer_ratio())
                nearest = np.rint(levels * bottom / top)
                levels = (nearest + (nearest * top / bottom <= levels)) * top / bottom
            self.require(self.named(rows)[agents] >= levels, when=reached)
            return reached
        # Complex numbers sort by agent, then by level.
        rungs = np.searchsorted(rows.agents + 1j * rows.levels, agents + 1j * levels, "right" if strictly else "left")
        possible = np.flatnonzero(np.append(rows.agents, -1)[rungs] == agents)
        distinct, each = np.unique(rungs[possible], return_inverse=True)
        return self._reached(problem, distinct)[each].sum_by(possible, len(agents))

    def _reached(self, problem: Problem, rungs: IntArray) -> Linear:
        """The variables of these ascending rungs. Each is made when first asked for, so thresholds stay cheap."""
        ladder = self._rows(problem)
        assert isinstance(ladder, Ladder)
        columns = self._rungs[problem] = self._rungs.get(problem, np.full(len(ladder.levels), -1)).copy()
        fresh = rungs[columns[rungs] < 0]
        made = self.integers(len(fresh), ladder.lowest[fresh])
        columns[fresh] = made.columns
        if (upper := ~ladder.lowest[fresh]).any():
            ladder.tie(fresh[upper], made[upper])
            built = np.flatnonzero((columns >= 0) & ~ladder.lowest)
            below, above = built[:-1], built[1:]
            is_new = np.maximum(columns[below], columns[above]) >= made.columns[0]
            linked = is_new & (ladder.agents[below] == ladder.agents[above])
            self.require(Linear.on(columns[below[linked]]) >= Linear.on(columns[above[linked]]))
        return Linear.on(columns[rungs])
