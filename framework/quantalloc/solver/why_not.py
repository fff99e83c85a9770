"""Why an agent does not have an item: solve again with that pair forced, as near to the allocation as can be."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from attrs import evolve

from quantalloc.errors import DeclinedError, InputError, Place
from quantalloc.files.options import Options
from quantalloc.model.algorithm import Algorithm
from quantalloc.model.allocation import Allocation
from quantalloc.model.deadline import seconds_left
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result, Status, WhyNot
from quantalloc.solver import why_not_words as words
from quantalloc.solver.building import with_forced
from quantalloc.solver.changes import changes, limits_changes
from quantalloc.solver.clashes import without_soft_advice
from quantalloc.solver.running import Run
from quantalloc.solver.verification import Progress
from quantalloc.tables import quoted
from quantalloc.tables.names import Names

Pair = tuple[int, int]

_PLACE = Place.of_option("why_not")


def asked_pairs(setting: Any, problem: Problem) -> tuple[Pair, ...]:
    """The pairs of "AGENT,ITEM", of (agent, item), or of a list of those."""
    if setting is None:
        return ()
    agents, items = Names(problem.instance, "agents"), Names(problem.instance, "items")
    entries = list(setting) if _is_list(setting) else [setting]
    if len(entries) == 2 and not any(map(_is_list, entries)):
        is_known = any(names.find(entries[0]) is not None for names in (agents, items))
        if is_known or not any("," in str(entry) for entry in entries):
            entries = [entries]
    return tuple(dict.fromkeys(_pair(entry, agents, items) for entry in entries))


def _is_list(setting: object) -> bool:
    return isinstance(setting, Iterable) and not isinstance(setting, str | bytes | Mapping | set | frozenset)


def _pair(entry: Any, agents: Names, items: Names) -> Pair:
    if isinstance(entry, str):
        # A name may hold a comma itself, so each comma is tried.
        readings = [(entry[:at], entry[at + 1 :]) for at, character in enumerate(entry) if character == ","]
    else:
        readings = [names] if _is_list(entry) and len(names := tuple(entry)) == 2 else []
    if not readings:
        shape = f"{agents.noun},{items.noun}".upper()
        raise InputError.in_option("why_not", f"{quoted(entry)} is not a pair of names, as in {shape}")
    for first, second in (*readings, *(reading[::-1] for reading in readings)):
        if (agent := agents.find(first)) is not None and (item := items.find(second)) is not None:
            return agent, item
    first, second = max(
        readings, key=lambda names: agents.find(names[0]) is not None or items.find(names[1]) is not None
    )
    try:
        return agents.index(first, _PLACE), items.index(second, _PLACE)
    except InputError as error:
        raise InputError(str(error), option="why_not") from None


def answer_all(base: Result, pairs: tuple[Pair, ...], run: Run, deadline: float) -> tuple[list[WhyNot], bool]:
    """An answer for each pair, each in an even share of the time left; and whether one was interrupted."""
    problem, old = base.problem, base.indexed
    if old is None:
        return [_entry(problem, pair, base.status, words.no_allocation(base)) for pair in pairs], base.interrupted
    answers, interrupted = [], base.interrupted
    for done, pair in enumerate(pairs):
        seconds = seconds_left(deadline) / (len(pairs) - done)
        if pair[1] in old.bundles[pair[0]]:
            answer = _with_outcome(_entry(problem, pair, base.status, words.already_held(problem, pair)), old, base)
        elif (interrupted or not seconds) and not problem.instance.forbidden_table.at(*pair):
            answer = _entry(problem, pair, "unknown", words.not_found(problem, pair, interrupted))
        else:
            answer, stopped = _answer(problem, old, pair, evolve(run, seconds=seconds), base)
            interrupted |= stopped
        answers.append(answer)
    return answers, interrupted


def why_not(problem: Problem, allocation: Allocation, agent: str, item: str, run: Run) -> WhyNot:
    """What giving the item to the agent would change in any allocation, valid or not, which is not solved for again."""
    (pair,) = asked_pairs([(agent, item)], problem)
    return _answer(problem, allocation, pair, run, None)[0]


@without_soft_advice()
def _answer(problem: Problem, old: Allocation, pair: Pair, run: Run, base: Result | None) -> tuple[WhyNot, bool]:
    agent, item = pair
    if problem.instance.forbidden_table.at(agent, item):
        return _entry(problem, pair, "infeasible", words.forbidden(problem, pair)), False
    # A limit on changes goes on counting from the allocation that it was given for.
    forcing = with_forced(problem if limits_changes(problem) else evolve(problem, near=old), agent, item, run.registry)
    run = evolve(run, progress=labelled(run.progress, f"why not {problem.agents[agent]},{problem.items[item]}"))
    # The pair may force a breach or a tier's loss, and a later goal can then do better than it did in `base`.
    base = None if problem.has_further_goals else base
    try:
        forced = run.on(forcing, relaxation=base)
    except DeclinedError:
        # Most of the paper's algorithms take no forced pair.
        default = run.registry.create(Algorithm, Options().setting("algorithm"))
        forced = evolve(run, algorithm=default).on(forcing, relaxation=base)
    entry = _entry(problem, pair, forced.status, words.answer(problem, old, pair, forced))
    return _with_outcome(entry, old, forced), forced.interrupted


def labelled(progress: Callable[[Progress], None] | None, label: str) -> Callable[[Progress], None] | None:
    """A listener that puts the label before each step's name."""
    return progress and (lambda moment: progress(evolve(moment, step=f"{label}: {moment.step}")))


def _entry(problem: Problem, pair: Pair, status: Status, reason: str) -> WhyNot:
    agent, item = problem.agents[pair[0]], problem.items[pair[1]]
    return WhyNot(agent=agent, item=item, status=status, value=None, total=None, changes=None, reason=reason)


def _with_outcome(entry: WhyNot, old: Allocation, result: Result) -> WhyNot:
    if result.indexed is None:
        return entry
    changed = changes(result.problem, old, result.indexed)
    entry = {**entry, "value": result.value, "total": result.total, "changes": changed}
    return {**entry, "goals": result.goals} if result.problem.has_further_goals else entry
