"""What the rules share. A rule reads the same for items as for agents, so its code speaks of neither.

A clause is about some *members*, which are items or agents. The *partners* of an item are its holders, and those of
an agent are its items.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
from attrs import frozen

from quantalloc import Allocation, Constraint, GroupLimit, InputError, IntArray, Limits, Problem, Rule, Violation
from quantalloc.engines.linear import Linear, Model
from quantalloc.wording import listed

Lists = Sequence[Collection[int]]
"""The items of each agent, or the holders of each item."""


@frozen
class Side:
    """The items or the agents of a problem, as the members of a clause."""

    problem: Problem
    of_items: bool

    @property
    def other(self) -> "Side":
        return Side(self.problem, not self.of_items)

    @property
    def names(self) -> tuple[str, ...]:
        return self.problem.items if self.of_items else self.problem.agents

    @property
    def index(self) -> Mapping[str, int]:
        return self.problem.instance.item_index if self.of_items else self.problem.instance.agent_index

    @property
    def noun(self) -> str:
        return self.problem.instance.item_noun if self.of_items else self.problem.instance.agent_noun

    def listed(self, members: Collection[int], joiner: str = "and") -> str:
        return listed((self.names[member] for member in members), joiner=joiner)

    def partner_counts(self, limits: Limits) -> tuple[IntArray, IntArray]:
        """The fewest and the most partners that each may have."""
        return (limits.copies_min, limits.copies_max) if self.of_items else (limits.load_min, limits.load_max)

    def held(self, model: Model, members: Collection[int]) -> Linear:
        """For each partner, how many of these members it has."""
        own, partners = (model.items, model.agents) if self.of_items else (model.agents, model.items)
        pairs = np.flatnonzero(np.isin(own, list(members)))
        return Linear.on(model.chosen.columns[pairs]).sum_by(partners[pairs], len(self.other.names))


@frozen(eq=False, kw_only=True)
class Clause(ABC):
    """The smallest part of a rule that a user would recognise, such as one row of a file.

    Its methods take `partners`, the partners of each member, and `members`, the members of each partner.
    """

    side: Side
    members: tuple[int, ...]
    """Those whose pairs can change whether it holds."""
    words: str
    """What it demands, as the user would say it."""

    @abstractmethod
    def violations(self, partners: Lists, members: Lists) -> Iterator[Violation]: ...

    @abstractmethod
    def size(self, partners: Lists, members: Lists, changed: Collection[int]) -> float:
        """The summed size of its violations. It may leave out those that concern none of the `changed` partners."""

    def groups(self) -> Sequence[GroupLimit]:
        """The limits that it implies."""
        return ()

    def is_limits(self) -> bool:
        return False

    def rows(self, model: Model) -> None:  # noqa: B027
        """Require what its groups leave unsaid."""

    def violation(self, fact: str, members: Collection[int], partners: Collection[int], size: float) -> Violation:
        items, agents = (members, partners) if self.side.of_items else (partners, members)
        return Violation(f"{self.words}, but {fact}", agents=agents, items=items, size=size)


class ClauseRule(Constraint):
    """A constraint that holds if all its clauses do."""

    @abstractmethod
    def clauses(self, problem: Problem) -> list[Clause]: ...

    def check(self, problem: Problem) -> None:
        problem.derived(self.clauses)

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        bundles = [bundle.tolist() for bundle in allocation.bundles]
        holders: list[list[int]] = [[] for _ in problem.items]
        for agent, bundle in enumerate(bundles):
            for item in bundle:
                holders[item].append(agent)
        for clause in problem.derived(self.clauses):
            yield from clause.violations(*((holders, bundles) if clause.side.of_items else (bundles, holders)))

    def violation_size(
        self, problem: Problem, bundles: Lists, holders: Lists, pairs: Sequence[tuple[int, int]]
    ) -> float:
        by_agent, by_item = problem.derived(self._by_member)
        changed: dict[Clause, set[int]] = defaultdict(set)
        for agent, item in pairs:
            for clause in by_item.get(item, ()):
                changed[clause].add(agent)
            for clause in by_agent.get(agent, ()):
                changed[clause].add(item)
        return sum(
            clause.size(holders, bundles, own) if clause.side.of_items else clause.size(bundles, holders, own)
            for clause, own in changed.items()
        )

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        return limits.with_group(*(group for clause in problem.derived(self.clauses) for group in clause.groups()))

    def is_limits(self, problem: Problem) -> bool:
        return all(clause.is_limits() for clause in problem.derived(self.clauses))

    def rows(self, problem: Problem, model: Model) -> None:
        for clause in problem.derived(self.clauses):
            clause.rows(model)

    def split_into_clauses(self, problem: Problem) -> Sequence[Constraint]:
        return [OneClause(clause) for clause in problem.derived(self.clauses)]

    def _by_member(self, problem: Problem) -> tuple[dict[int, list[Clause]], dict[int, list[Clause]]]:
        """The clauses about each agent, and those about each item."""
        sides: tuple[dict[int, list[Clause]], dict[int, list[Clause]]] = {}, {}
        for clause in problem.derived(self.clauses):
            for member in clause.members:
                sides[clause.side.of_items].setdefault(member, []).append(clause)
        return sides


@frozen(eq=False)
class OneClause(ClauseRule):
    """One clause of a rule, as a constraint of its own."""

    name = "clause"

    clause: Clause

    def clauses(self, problem: Problem) -> list[Clause]:
        return [self.clause]

    def spec(self) -> str:
        return self.clause.words


class ListedRule(ClauseRule):
    """A rule with a clause for each row of the option of the same name."""

    @abstractmethod
    def clause(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Clause: ...

    def rules(self, problem: Problem) -> list[Rule]:
        return [rule for rule in problem.instance.rules if rule.option == self.name]

    def clauses(self, problem: Problem) -> list[Clause]:
        if not (rules := self.rules(problem)):
            raise InputError.in_option("constraint", f"{self.name} needs the rows of --{self.name} FILE")
        sides = {of_items: Side(problem, of_items) for of_items in (True, False)}
        try:
            return [
                self.clause(rule, sides[rule.of_items], tuple(sides[rule.of_items].index[name] for name in rule.names))
                for rule in rules
            ]
        except KeyError as error:
            raise InputError.in_option(self.name, f"a rule names {error}, which the instance does not have") from None


def cited(words: str, rule: Rule) -> str:
    return f"{words} ({rule.place})" if rule.place else words
