"""Constraints that are made of clauses."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from attrs import evolve, frozen

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.model.allocation import Allocation
from quantalloc.model.interfaces import Constraint, is_current
from quantalloc.model.limits import Limits
from quantalloc.model.linear.expression import Linear
from quantalloc.model.linear.model import Model
from quantalloc.model.problem import Problem
from quantalloc.model.rule import Rule
from quantalloc.model.violation import Violation
from quantalloc.rules.clause import Clause, Lists, summed
from quantalloc.rules.combined import Pairs, each_rule
from quantalloc.rules.contradictions import first_contradiction
from quantalloc.rules.sharing import without_repeats
from quantalloc.rules.side import Side


class ClauseRule(Constraint):
    """A constraint that holds if all its clauses do. `clauses` is all that it needs, hard or soft."""

    @abstractmethod
    def clauses(self, problem: Problem) -> Sequence[Clause]:
        """It is asked once for each problem, and may raise InputError."""

    def check(self, problem: Problem) -> None:
        problem.derived(self.clauses)

    def violations(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        lists = _lists(problem, allocation)
        for clause in problem.derived(self.clauses):
            yield from clause.violations(*lists[clause.side.of_items])

    def violation_size(self, problem: Problem, bundles: Lists, holders: Lists, pairs: Pairs) -> float:
        return sum(
            clause.size(holders, bundles, own) if clause.side.of_items else clause.size(bundles, holders, own)
            for clause, own in problem.derived(self._index).touched(pairs).items()
        )

    def breaches(self, problem: Problem, allocation: Allocation) -> Iterator[Violation]:
        lists = _lists(problem, allocation)
        for clause in problem.derived(self._soft_index).clauses:
            yield from clause.breaches(*lists[clause.side.of_items])

    def breach_size(self, problem: Problem, bundles: Lists, holders: Lists, pairs: Pairs) -> float:
        lists = (bundles, holders), (holders, bundles)
        touched = problem.derived(self._soft_index).touched(pairs)
        return sum(clause.breach_size(*lists[clause.side.of_items], own) for clause, own in touched.items())

    def breach_rows(self, problem: Problem, model: Model) -> Linear:
        clauses = problem.derived(self._soft_index).clauses
        return summed([clause.breach_rows(model, problem.limits) for clause in clauses])

    def narrow(self, problem: Problem, limits: Limits) -> Limits:
        return limits.with_group(*(group for clause in problem.derived(self.clauses) for group in clause.groups()))

    def is_limits(self, problem: Problem) -> bool:
        return all(clause._is_groups() for clause in problem.derived(self.clauses))

    def rows(self, problem: Problem, model: Model) -> None:
        for clause in problem.derived(self.clauses):
            clause.rows(model, problem.limits)

    def split_into_clauses(self, problem: Problem) -> Sequence[Constraint]:
        return [_OneClause(clause) for clause in problem.derived(self.clauses)]

    def contradiction(self, problem: Problem) -> str | None:
        return problem.derived(_contradiction)

    def _index(self, problem: Problem) -> "_Index":
        return _Index(problem.derived(self.clauses))

    def _soft_index(self, problem: Problem) -> "_Index":
        return _Index(without_repeats(problem.derived(self.clauses)))


class _Index:
    """Clauses, by the agents and the items that they are about."""

    def __init__(self, clauses: Iterable[Clause]) -> None:
        self.clauses = list(clauses)
        self._by_member: tuple[dict[int, list[Clause]], dict[int, list[Clause]]] = {}, {}
        for clause in self.clauses:
            for member in clause.members:
                self._by_member[clause.side.of_items].setdefault(member, []).append(clause)

    def touched(self, pairs: Pairs) -> dict[Clause, set[int]]:
        """The clauses that these pairs can affect, each with its partners among them."""
        by_agent, by_item = self._by_member
        changed: dict[Clause, set[int]] = defaultdict(set)
        for agent, item in pairs:
            for clause in by_item.get(item, ()):
                changed[clause].add(agent)
            for clause in by_agent.get(agent, ()):
                changed[clause].add(item)
        return changed


def _lists(problem: Problem, allocation: Allocation) -> tuple[tuple[Lists, Lists], tuple[Lists, Lists]]:
    """The `partners` and `members` for a clause about agents, and those for a clause about items."""
    bundles = [bundle.tolist() for bundle in allocation.bundles]
    holders: list[list[int]] = [[] for _ in problem.items]
    for agent, bundle in enumerate(bundles):
        for item in bundle:
            holders[item].append(agent)
    return (bundles, holders), (holders, bundles)


def _contradiction(problem: Problem) -> str | None:
    rules = (rule for rule in each_rule(problem.constraints) if is_current(rule, "contradiction", "violations"))
    clauses = [clause for rule in rules if isinstance(rule, ClauseRule) for clause in problem.derived(rule.clauses)]
    return first_contradiction(clauses, problem.stated_limits)


@frozen(eq=False)
class _OneClause(ClauseRule):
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
    """A rule with clauses for each row of the first option that it declares. Each clause cites its row."""

    @abstractmethod
    def row_clauses(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Iterable[Clause]:
        """The clauses for one row, whose names are these members."""

    def rules(self, problem: Problem) -> list[Rule]:
        """Its rows."""
        return [rule for rule in problem.instance.rules if rule.option == self.quantalloc_options[0].name]

    def clauses(self, problem: Problem) -> list[Clause]:
        option = self.quantalloc_options[0].name
        if not (rules := self.rules(problem)):
            raise InputError.in_option("constraint", f"{self.name} needs the rows of " + Advice(option, "FILE"))
        sides, clauses = (Side(problem.instance, False), Side(problem.instance, True)), list[Clause]()
        for rule in rules:
            side = sides[rule.of_items]
            if unknown := [name for name in rule.names if name not in side.index]:
                raise InputError.in_option(option, f"a rule names {unknown[0]!r}, which the instance does not have")
            own = self.row_clauses(rule, side, tuple(side.index[name] for name in rule.names))
            clauses += [evolve(one, words=f"{one.words} ({rule.place})") for one in own] if rule.place else own
        return clauses
