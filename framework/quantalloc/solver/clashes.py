"""Where rules cannot all hold: a small set of them that cannot, and which of them to make soft."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import combinations

from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.engines.assignment import Assignment, Shortage
from quantalloc.engines.satisfying import satisfy_by_mip, satisfy_by_sat
from quantalloc.errors import DeclinedError
from quantalloc.files.options import Options
from quantalloc.model.algorithm import Algorithm
from quantalloc.model.interfaces import Constraint
from quantalloc.model.problem import Problem
from quantalloc.rules.combined import clauses_of, contradiction_among
from quantalloc.solver.feasibility import count_shortage, rules_clash
from quantalloc.solver.search import Search
from quantalloc.solver.softening import soft_names
from quantalloc.wording import listed

# The most seconds for finding a small clash, and for finding the rules to make soft.
_CLASH_SECONDS, _ADVICE_SECONDS = 15.0, 10.0
# What one question may cost: CP-SAT's effort, and then seconds of HiGHS or of a search.
_SAT_EFFORT, _QUESTION_SECONDS = 0.1, 0.5
# Finding an allocation takes CP-SAT longer than seeing that a few clauses leave none.
_SAT_EFFORT_FOR_ADVICE = 2.0
_MOST_NAMED = 8

_offers_soft = ContextVar("offers_soft", default=True)


@contextmanager
def without_soft_advice() -> Iterator[None]:
    """For runs on a problem that the user did not state, where no `--soft` is worth the search for it."""
    token = _offers_soft.set(False)
    try:
        yield
    finally:
        _offers_soft.reset(token)


def plain_contradiction(problem: Problem) -> str | None:
    """A reason for infeasibility that a constraint sees without a search."""
    return contradiction_among(problem, problem.constraints)


def explained(problem: Problem, reason: str, search: Search, algorithm: Algorithm) -> str:
    """An infeasible problem's reason: cut down to a small clash, and with the `--soft` that gives an answer.

    Either is left out if it is not found by the search's deadline.
    """
    for_advice = _within(search, min(_ADVICE_SECONDS, search.remaining() / 2))
    names = _fewest_to_soften(problem, for_advice) if _offers_soft.get() else ()
    if reason == rules_clash(problem):
        reason = small_clash(problem, search) or reason
    if not names:
        return reason
    other_algorithm = {} if algorithm.keeps_goals is True else {"algorithm": Options().setting("algorithm")}
    advice = Advice(soft=[*names, *(goal.spec() for goal in problem.soft)], **other_algorithm)
    return reason + "; with " + advice + " there is an answer, with as few breaches as possible"


def small_clash(problem: Problem, search: Search) -> str | None:
    """For an infeasible problem whose rules have clauses: a few that already leave no allocation."""
    if all(clauses_of(problem, rule) == [rule] for rule in problem.beyond_limits):
        return None
    search = _within(search, _CLASH_SECONDS)
    # Without the number of copies, nothing would need to be assigned, so that always stays.
    background = [rule for rule in problem.constraints if "copies" in rule.item_columns]
    rules = (rule for rule in problem.constraints if "copies" not in rule.item_columns)
    clauses = [clause for rule in rules for clause in clauses_of(problem, rule)]

    def clash(some: Sequence[Constraint]) -> bool:
        return _has_answer(evolve(problem, constraints=(*background, *some)), search, _SAT_EFFORT) is False

    if not clash(clauses):
        return None
    words = [clause.describe(problem) for clause in _reduced(clauses, clash, search)]
    if len(words) == 1:
        return f"{words[0]}, which cannot hold if {listed(rule.describe(problem) for rule in background)}"
    if len(words) > _MOST_NAMED + 1:
        words[_MOST_NAMED:] = [f"and {len(words) - _MOST_NAMED:,} more"]
    return f"these cannot all hold: {'; '.join(words)}"


def _within(search: Search, seconds: float) -> Search:
    return evolve(search, deadline=min(search.deadline, time.monotonic() + seconds))


def _reduced(
    clauses: list[Constraint], clash: Callable[[Sequence[Constraint]], bool], search: Search
) -> list[Constraint]:
    """Drop ever smaller runs of clauses, where the rest still clash. What is left clashes, whenever time is up."""
    length = len(clauses)
    while length > 1:
        length = (min(length, len(clauses)) + 1) // 2
        # From the end, where the rules on loads are, so that they are named only if they matter.
        for end in range(len(clauses), 0, -length):
            rest = clauses[: max(0, end - length)] + clauses[end:]
            if rest and not search.expired() and clash(rest):
                clauses = rest
    return clauses


def _fewest_to_soften(problem: Problem, search: Search) -> Sequence[str]:
    """The names of rules without which an allocation was found. They are the fewest, unless time was short."""
    covered = soft_names(problem, search.registry)

    def helps(names: Sequence[str]) -> bool:
        if search.expired():
            return False
        dropped = {id(rule) for name in names for rule in covered[name]}
        rest = tuple(rule for rule in problem.constraints if id(rule) not in dropped)
        relaxed = evolve(problem, constraints=rest, soft=(), wishes=(), tiers=())
        found = _has_answer(relaxed, search, _SAT_EFFORT_FOR_ADVICE)
        return _search_finds_one(relaxed, search) if found is None else found

    fewest = list(covered)
    if not (fewest and helps(fewest)):
        return ()
    # Making one rule after another hard again soon gives a minimal set, in case time runs out for the smallest.
    for name in covered:
        if (rest := [other for other in fewest if other != name]) and helps(rest):
            fewest = rest
    for size in range(1, len(fewest)):
        for names in combinations(covered, size):
            if search.expired() or helps(names):
                return fewest if search.expired() else names
    return fewest


def _has_answer(problem: Problem, search: Search, effort: float) -> bool | None:
    """None if it stays open. It asks the cheapest means first: counting, a flow, CP-SAT and then HiGHS."""
    if plain_contradiction(problem) or count_shortage(problem):
        return False
    try:
        start = Assignment(problem.value_table, problem.stated_limits).find(search.deadline)
    except TimeoutError:
        return None
    if isinstance(start, Shortage) or problem.is_feasible(start):
        return not isinstance(start, Shortage)
    answer = satisfy_by_sat(problem, search.deadline, effort)
    answer = answer or satisfy_by_mip(problem, _within(search, _QUESTION_SECONDS).deadline)
    return None if answer is False else answer is not True


def _search_finds_one(problem: Problem, search: Search) -> bool:
    """Whether a short search finds an allocation. It is tried only if a rule has no rows for the solvers."""
    if all(rule.has_rows(problem) for rule in problem.beyond_groups):
        return False
    trial = Search.begin(problem, min(_QUESTION_SECONDS, search.remaining()), search.seed, search.registry)
    with suppress(DeclinedError):
        trial.run(search.registry.create(Algorithm, Options().setting("algorithm")))
    return trial.best is not None
