"""The layout of a result in the terminal."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from quantalloc.cli.mix import mix_parts
from quantalloc.cli.terminal import aligned, cells, show, show_json, stdout_reserved, tell, width, wrapped
from quantalloc.model.allocation import Allocation
from quantalloc.model.evaluation import Evaluation
from quantalloc.model.problem import Problem
from quantalloc.model.result import GoalStanding, Result
from quantalloc.reports import summary as words
from quantalloc.reports.goals import goal_lines
from quantalloc.reports.hints import hints
from quantalloc.reports.summary import explanation, measure
from quantalloc.solver.changes import moves
from quantalloc.tables.names import Names
from quantalloc.wording import counted, rounded

_LABEL_WIDTH = 11
_MOST_BUNDLES = 12
_MOST_ITEMS = 100
_MOST_MOVES = 12
_MOST_BREACHES = 8
_BAR_WIDTH = 24


def fact(label: str, text: str) -> list[str]:
    return wrapped(label.ljust(_LABEL_WIDTH), text)


def points(texts: Sequence[str], most: int, indent: int = _LABEL_WIDTH) -> Iterator[str]:
    """A list of up to about so many points."""
    if len(texts) > most + 1:
        texts = [*texts[:most], f"and {len(texts) - most:,} more, which --json lists"]
    for text in texts:
        yield from wrapped(" " * indent + "- ", text)


def table_fact(label: str, lines: Sequence[str]) -> list[str]:
    return [("" if row else label).ljust(_LABEL_WIDTH) + line for row, line in enumerate(lines)]


def summary(result: Result) -> Iterator[str]:
    """A screenful for any number of agents, and every bundle for a few."""
    problem = result.problem
    yield from wrapped("", words.verdict(result))
    yield ""
    yield from setting(problem)
    yield from fact("Objective", words.objective(problem))
    if result.status != "infeasible":
        yield from fact("Search", words.steps(result))
    if result.indexed is None or result.agent_values is None or result.total is None:
        return
    yield from goals(problem, result.indexed, result.goals)
    yield from outcome(problem, result.indexed, result.agent_values, result.total)
    if result.changes is not None:
        yield from fact("Changes", words.changes_made(result))
        yield from points(moves(problem, result.changes), _MOST_MOVES)
    if result.bottleneck:
        yield from fact("Bottleneck", words.bottleneck(result))
    for hint in hints(result):
        yield from fact("Hint", hint.text)
    yield from bundles(problem, result.indexed)
    for answer in result.why_not:
        yield ""
        yield from fact("Why not", answer["reason"])


def setting(problem: Problem) -> Iterator[str]:
    yield from fact("Read", words.counts_read(problem))
    yield from fact("Valuation", problem.valuation.describe(problem))
    yield from fact("Rules", words.rules(problem))


def goals(problem: Problem, allocation: Allocation, proofs: Sequence[GoalStanding] = ()) -> Iterator[str]:
    """Each goal in order, and who bears its breaches."""
    for place, line in enumerate(goal_lines(problem, allocation, proofs), 1):
        head = ("Goals" if place == 1 else "").ljust(_LABEL_WIDTH) + f"{place}. "
        yield from wrapped(head, line.text)
        yield from points(line.breaches, _MOST_BREACHES, len(head))


def outcome(problem: Problem, allocation: Allocation, agent_values: Mapping[str, float], total: float) -> Iterator[str]:
    """How the agents fare."""
    instance, loads = problem.instance, allocation.loads
    agent_values = words.counted_values(problem, agent_values)
    bands = words.spread(agent_values.values(), shown=partial(words.bundle_value, problem))
    tallest = max(count for _, count in bands)
    digits = len(f"{tallest:,}")
    labels = aligned(
        [(band, " " * (digits - len(f"{count:,}")) + counted(count, instance.agent_noun)) for band, count in bands],
        "<<",
    )
    room = min(_BAR_WIDTH, width() - _LABEL_WIDTH - cells(labels[0]) - 2)
    chart = [f"{label}  {'▇' * -(-count * room // tallest)}" for label, (_, count) in zip(labels, bands, strict=True)]
    yield from table_fact(f"{measure(problem).title()}s", chart)
    yield from fact("Worst off", words.worst_off(problem, agent_values))
    yield from fact(
        "Total",
        f"{rounded(total)} over {counted(int(loads.sum()), 'assigned pair')}, "
        f"{words.span(int(loads.min()), int(loads.max()))} for each {instance.agent_noun}",
    )
    for position, part in enumerate(mix_parts(problem, allocation, width() - _LABEL_WIDTH)):
        label = "" if position else "Mix"
        yield from fact(label, part) if isinstance(part, str) else table_fact(label, part)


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
        [agent, *(own["settings"].get(column, "") for column in columns), words.bundle_value(problem, own["value"])]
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
        f"{entry['item']} ({words.pair_value(problem, entry['value'])}){'*' * (entry['item'] == own['deciding_item'])}"
        for entry in entries
    ]
    return [*(f"{piece}," for piece in pieces[:-1]), *pieces[-1:]] or ["nothing"]


def agents_named(problem: Problem, names: Sequence[str]) -> list[int]:
    """The agents that --explain names."""
    agents = Names(problem.instance, "agents")
    return [agents.index(name, "--explain") for name in names]


def present(answer: Result | Evaluation, lines: Iterable[str], asked: Sequence[int], as_json: bool) -> None:
    """Print an answer as its document or as lines, with an explanation for each agent asked about."""
    problem, found = answer.problem, answer.indexed
    with stdout_reserved():
        explanations = {problem.agents[agent]: explanation(problem, found, agent) for agent in asked if found}
        text = [] if as_json else [*lines, *_explained(problem, explanations)]
    if as_json:
        tell("note", f"read {words.counts_read(problem)}")
        show_json(answer.to_dict() | ({"explanations": explanations} if asked else {}))
    else:
        show(text)


def _explained(problem: Problem, explanations: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """Each agent's bundle in order, and the item that sets its value."""
    noun, mark = problem.instance.item_noun, f"← sets the {measure(problem)}"
    for agent, own in explanations.items():
        settings = ", ".join(f"{key} {setting}" for key, setting in own["settings"].items())
        deciding = own["deciding_item"]
        rows = [
            (str(rank), entry["item"], words.pair_value(problem, entry["value"]), mark * (entry["item"] == deciding))
            for rank, entry in enumerate(own["items"], 1)
        ]
        who = f"{agent} ({settings})" if settings else agent
        cause = "" if deciding is None else f", set by {noun} {deciding}"
        size = f"The bundle has {counted(len(rows), noun)}{', from worst to best:' if rows else '.'}"
        yield ""
        yield from wrapped("", f"{who} has {words.measured(problem, own['value'])}{cause}. {size}")
        yield from (f"  {line}" for line in aligned(rows, "><><"))
