"""The layout of a result in the terminal."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from quantalloc import summarising
from quantalloc.cli.terminal import aligned, cells, width, wrapped
from quantalloc.errors import InputError
from quantalloc.model.allocation import Allocation
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.summarising import explanation, measure
from quantalloc.wording import counted, number, suggestion

_LABEL_WIDTH = 11
_MOST_BUNDLES = 12
_MOST_ITEMS = 100
_BAR_WIDTH = 24


def fact(label: str, text: str) -> list[str]:
    return wrapped(label.ljust(_LABEL_WIDTH), text)


def table_fact(label: str, lines: Sequence[str]) -> list[str]:
    return [("" if row else label).ljust(_LABEL_WIDTH) + line for row, line in enumerate(lines)]


def summary(result: Result) -> Iterator[str]:
    """A screenful for any number of agents, and every bundle for a few."""
    problem = result.problem
    yield from wrapped("", summarising.verdict(result))
    yield ""
    yield from setting(problem)
    yield from fact("Objective", f"{problem.objective.name}: {summarising.aim(problem)}")
    if result.status != "infeasible":
        yield from fact("Search", summarising.steps(result))
    if result.indexed is None or result.agent_values is None or result.total is None:
        return
    yield from outcome(problem, result.indexed, result.agent_values, result.total)
    if result.bottleneck:
        yield from fact("Bottleneck", f"to do better, {result.bottleneck}")
    for hint in summarising.advice(result):
        yield from fact("Hint", hint)
    yield from bundles(problem, result.indexed)


def setting(problem: Problem) -> Iterator[str]:
    yield from fact("Read", summarising.counts_read(problem))
    yield from fact("Valuation", problem.valuation.describe(problem))
    yield from fact("Rules", summarising.rules(problem))


def outcome(problem: Problem, allocation: Allocation, agent_values: Mapping[str, float], total: float) -> Iterator[str]:
    """How the agents fare."""
    instance, loads = problem.instance, allocation.loads
    bands = summarising.spread(agent_values.values())
    tallest = max(count for _, count in bands)
    rows = aligned([(band, counted(count, instance.agent_noun).partition(" ")[0]) for band, count in bands], "<>")
    room = min(_BAR_WIDTH, width() - _LABEL_WIDTH - cells(rows[0]) - len(instance.agent_noun) - 5)
    nouns = [counted(count, instance.agent_noun).partition(" ")[2] for _, count in bands]
    bars = ["▇" * -(-count * room // tallest) for _, count in bands]
    chart = aligned([(f"{row} {noun}", bar) for row, noun, bar in zip(rows, nouns, bars, strict=True)], "<<")
    yield from table_fact(f"{measure(problem).title()}s", chart)
    yield from fact("Worst off", summarising.worst_off(problem, agent_values))
    yield from fact(
        "Total",
        f"{number(total)} over {counted(int(loads.sum()), 'assigned pair')}, "
        f"{summarising.span(loads.min(), loads.max())} for each {instance.agent_noun}",
    )


def bundles(problem: Problem, allocation: Allocation) -> Iterator[str]:
    """Every bundle, if the agents are few."""
    if problem.n > _MOST_BUNDLES:
        return
    explained = [explanation(problem, allocation, agent) for agent in range(problem.n)]
    columns = [
        column for column in problem.valuation.agent_columns if any(column in own["settings"] for own in explained)
    ]
    header = [problem.instance.agent_noun, *columns, measure(problem)]
    rows = [
        [agent, *(own["settings"].get(column, "") for column in columns), number(own["value"])]
        for agent, own in zip(problem.agents, explained, strict=True)
    ]
    title, *heads = aligned([header, *rows], "<" * (len(header) - 1) + ">")
    marked = any(own["deciding_item"] is not None for own in explained)
    yield ""
    yield from wrapped(f"{title}  ", "bundle, worst first" + f" (* sets the {measure(problem)})" * marked)
    for head, own in zip(heads, explained, strict=True):
        yield from wrapped(f"{head}  ", _pieces(problem, own))


def _pieces(problem: Problem, own: Mapping[str, Any]) -> list[str]:
    entries = own["items"]
    if len(entries) > _MOST_ITEMS:
        return f"{counted(len(entries), problem.instance.item_noun)}, which --explain lists".split()
    pieces = [
        f"{entry['item']} ({number(entry['value'])}){'*' * (entry['item'] == own['deciding_item'])}"
        for entry in entries
    ]
    return [*(f"{piece}," for piece in pieces[:-1]), *pieces[-1:]] or ["nothing"]


def agents_named(problem: Problem, names: Sequence[str]) -> dict[str, int]:
    """The agents that --explain names."""
    index, noun = problem.instance.agent_index, problem.instance.agent_noun
    for name in names:
        if name not in index:
            raise InputError(f"--explain: there is no {noun} {name!r}{suggestion(name, index)}")
    return {name: index[name] for name in names}


def explained(problem: Problem, explanations: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """Each agent's bundle in order, and the item that sets its value."""
    instance = problem.instance
    for agent, own in explanations.items():
        settings = ", ".join(f"{key} {setting}" for key, setting in own["settings"].items())
        text = f"{agent}{f' ({settings})' * bool(settings)} has {measure(problem)} {number(own['value'])}"
        size, deciding = counted(len(own["items"]), instance.item_noun), own["deciding_item"]
        rows = [
            (str(rank), entry["item"], number(entry["value"]), f"← sets the {measure(problem)}" * is_deciding)
            for rank, entry in enumerate(own["items"], 1)
            for is_deciding in [entry["item"] == deciding]
        ]
        cause = "" if deciding is None else f", set by {instance.item_noun} {deciding}"
        yield ""
        yield from wrapped("", f"{text}{cause}. The bundle has {size}{', from worst to best:' if rows else '.'}")
        yield from (f"  {line}" for line in aligned(rows, "><><"))
