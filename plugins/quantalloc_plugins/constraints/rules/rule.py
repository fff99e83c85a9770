"""Constraints that are made of clauses."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence

from attrs import frozen

from quantalloc import Allocation, Constraint, InputError, Limits, Problem, Rule, Violation
from quantalloc.engines.linear import Model
from quantalloc_plugins.constraints.rules.clause import Clause, Lists, Side
from quantalloc_plugins.constraints.rules.contradictions import first_contradiction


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
            clause.rows(model, problem.limits)

    def split_into_clauses(self, problem: Problem) -> Sequence[Constraint]:
        return [OneClause(clause) for clause in problem.derived(self.clauses)]

    def contradiction(self, problem: Problem) -> str | None:
        return problem.derived(_contradiction)

    def _by_member(self, problem: Problem) -> tuple[dict[int, list[Clause]], dict[int, list[Clause]]]:
        """The clauses about each agent, and those about each item."""
        sides: tuple[dict[int, list[Clause]], dict[int, list[Clause]]] = {}, {}
        for clause in problem.derived(self.clauses):
            for member in clause.members:
                sides[clause.side.of_items].setdefault(member, []).append(clause)
        return sides


def _contradiction(problem: Problem) -> str | None:
    rules = [rule for rule in problem.constraints if isinstance(rule, ClauseRule)]
    clauses = [clause for rule in rules for clause in problem.derived(rule.clauses)]
    return first_contradiction(clauses, problem.stated_limits)


@frozen(eq=False)
class OneClause(ClauseRule):
    """One clause of a rule, as a constraint of its own."""

    name = "clause"

    clause: Clause

    def clauses(self, problem: Problem) -> list[Clause]:
        return [self.clause]

    def spec(self) -> str:
        return self.clause.words

    def describe(self, problem: Problem) -> str:
        return self.clause.words


class ListedRule(ClauseRule):
    """A rule with a clause for each row of the first option that it declares."""

    @abstractmethod
    def clause(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Clause: ...

    def rules(self, problem: Problem) -> list[Rule]:
        return [rule for rule in problem.instance.rules if rule.option == self.quantalloc_options[0].name]

    def clauses(self, problem: Problem) -> list[Clause]:
        option = self.quantalloc_options[0].name
        if not (rules := self.rules(problem)):
            raise InputError.in_option("constraint", f"{self.name} needs the rows of --{option.replace('_', '-')} FILE")
        sides = {of_items: Side(problem, of_items) for of_items in (True, False)}
        try:
            return [
                self.clause(rule, sides[rule.of_items], tuple(sides[rule.of_items].index[name] for name in rule.names))
                for rule in rules
            ]
        except KeyError as error:
            raise InputError.in_option(option, f"a rule names {error}, which the instance does not have") from None


def cited(words: str, rule: Rule) -> str:
    return f"{words} ({rule.place})" if rule.place else words
