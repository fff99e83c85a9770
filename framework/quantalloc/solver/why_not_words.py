"""The answer to --why-not in plain words: what forbids the pair, or what it would cost and whom."""

import operator
from collections.abc import Iterator
from itertools import compress

import numpy as np

from quantalloc.advice import Advice, joined, pieces
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import FloatArray
from quantalloc.model.declarations import LeximinOrder, Minimum, OrderStatistic
from quantalloc.model.interfaces import Constraint
from quantalloc.model.problem import Problem
from quantalloc.model.ranking import breach_count
from quantalloc.model.result import Result
from quantalloc.model.violation import Violation
from quantalloc.solver.changes import called, changes, comparable_values, moves, tier_called
from quantalloc.wording import counted, listed, number, plural, rounded

_MOST_MOVES, _MOST_AGENTS = 4, 3


def already_held(problem: Problem, pair: tuple[int, int]) -> str:
    agent, item = _names(problem, pair)
    return _sentence(problem, f"{agent} already has {item}")


def no_allocation(base: Result) -> str:
    if base.status == "infeasible":
        return "No allocation keeps the rules, with this pair or without it."
    return "No allocation was found to compare with."


def forbidden(problem: Problem, pair: tuple[int, int]) -> str:
    agent, item = _names(problem, pair)
    cause = "that pair is a conflict, or a blank that " + Advice("missing") + " forbids"
    return _sentence(problem, f"{agent} cannot have {item}: " + cause)


def not_found(problem: Problem, pair: tuple[int, int], interrupted: bool) -> str:
    agent, item = _names(problem, pair)
    remedy = "the search was interrupted" if interrupted else "raise " + Advice("time_limit")
    return f"No allocation that gives {item} to {agent} was found, though there may be one; " + remedy + "."


def answer(problem: Problem, old: Allocation, pair: tuple[int, int], forced: Result) -> str:
    """`forced` is the result with the pair forced, and `old` the allocation that the question is about."""
    agent, item = _names(problem, pair)
    if forced.status == "infeasible":
        if bar := _bar(problem, pair):
            return _sentence(problem, f"{agent} cannot have {item}: " + bar)
        return _sentence(problem, f"{agent} cannot have {item}. With that pair forced, " + (forced.reason or ""))
    if (new := forced.indexed) is None:
        return not_found(problem, pair, forced.interrupted)
    changed = changes(problem, old, new)
    steps = moves(problem, changed, first=(problem.agents[pair[0]], problem.items[pair[1]]))
    if not steps:
        return already_held(problem, pair)
    more = [f"and {len(steps) - _MOST_MOVES:,} more"] if len(steps) > _MOST_MOVES + 1 else []
    how = "; ".join(steps[:_MOST_MOVES] + more if more else steps)
    fewest = "" if forced.changes_proven or forced.problem.near != old else ", though fewer might do"
    parts = [
        _cost(problem, old, new, f"{agent} could have {item}", forced.status == "optimal"),
        f"It takes {counted(len(steps), 'move')}{fewest}: {how}",
        _side_effects(problem, old, new),
    ]
    return " ".join(_sentence(problem, part) for part in parts)


def _bar(problem: Problem, pair: tuple[int, int]) -> str | None:
    """The rule that excludes this one pair, whatever else is assigned, if there is one."""
    agent, item = pair
    if agent not in problem.counted:
        return f"that {problem.instance.agent_noun} has a load of 0"
    if problem.stated_limits.allowed_table.at(agent, item):
        return None
    alone = Allocation([[item] * (other == agent) for other in range(problem.n)])
    for rule in problem.constraints:
        for violation in map(Violation.of, rule.violations(problem, alone)):
            if (tuple(violation.agents), tuple(violation.items)) == ((agent,), (item,)):
                return rule.describe(problem)
    return None


def _cost(problem: Problem, old: Allocation, new: Allocation, opening: str, proven: bool) -> str:
    """What becomes of the goals. The first that changes decides whether the pair is a loss."""
    was, now = (problem.rank(allocation)[:-2] for allocation in (old, new))
    effect, *later = _effects(problem, old, new, list(map(operator.ne, was, now)))
    besides = f". Besides, {listed(later)}" if later else ""
    if not problem.is_feasible(old):
        return f"{opening} once the broken rules are mended: {effect}{besides}"
    if was == now:
        return f"{opening} at no cost to {'any goal' if problem.has_further_goals else 'the objective'}: {effect}"
    if now > was:
        return f"{opening}, and that would be better: {effect}{besides}"
    return f"{opening}, but {effect}{'' if proven else ', in the best such allocation that was found in time'}{besides}"


def _effects(problem: Problem, old: Allocation, new: Allocation, differs: list[bool]) -> Iterator[str]:
    """A clause for each soft rule and wish that changes, and for the objective or the first tier that does."""
    first, last = len(problem.soft), len(differs) - len(problem.wishes)
    for place in compress(range(first), differs):
        yield _rule_effect(problem, "soft rule", problem.soft[place], old, new, not any(differs[:place]))
    before, after, changed = comparable_values(problem, old), comparable_values(problem, new), any(differs[first:last])
    if problem.ranked_tiers and changed:
        tier = differs.index(True, first) - first
        yield _tier_effect(problem, tier, before[problem.ranked_tiers[tier]], after[problem.ranked_tiers[tier]])
    elif changed or not any(differs):
        before, after = before[problem.counted], (after if changed else before)[problem.counted]
        yield "every tier would do as well" if problem.ranked_tiers else _effect(problem, before, after)
    for place in compress(range(last, len(differs)), differs[last:]):
        yield _rule_effect(problem, "wish", problem.wishes[place - last], old, new, not any(differs[:place]))


def _rule_effect(problem: Problem, kind: str, rule: Constraint, old: Allocation, new: Allocation, decides: bool) -> str:
    """The rule that decides the answer is shown with one of its new breaches."""
    was, now = (breach_count(problem, rule, allocation) for allocation in (old, new))
    subject, span = f"the breaches of the {kind} {rule.name}", f"from {rounded(was)} to {rounded(now)}"
    if now < was or not decides:
        return f"{subject} would {'fall' if now < was else 'rise'} {span}"
    known = set(problem.breaches(rule, old))
    example = next((f" ({breach})" for breach in problem.breaches(rule, new) if breach not in known), "")
    return f"{subject} would rise {span}{example}"


def _tier_effect(problem: Problem, tier: int, before: FloatArray, after: FloatArray) -> str:
    who, measure = tier_called(problem, tier), "cost" if problem.chores else "value"
    if len(before) == 1:
        return f"the {measure} of {who}, in tier {tier + 1:,}, would {_change(problem, before[0], after[0], True)}"
    return f"in tier {tier + 1:,} ({who}) {_effect(problem, before, after)}"


def _effect(problem: Problem, before: FloatArray, after: FloatArray) -> str:
    """What becomes of the objective over the agents who have these values."""
    if isinstance(problem.objective_form, LeximinOrder):
        return _leximin_effect(problem, np.sort(before), np.sort(after))
    objective, is_one_agents = problem.objective, isinstance(problem.objective_form, Minimum)
    subject, was, now = objective.describe(problem), objective.value(before), objective.value(after)
    if was != now:
        return f"{subject} would {_change(problem, was, now, is_one_agents)}"
    stays = f"{subject} would stay {_shown(problem, was, is_one_agents)}"
    tied = objective.score(before) == objective.score(after)
    return stays if tied else f"{stays}, and only the objective's tie-breaks would differ"


def _leximin_effect(problem: Problem, before: FloatArray, after: FloatArray) -> str:
    noun, measure = problem.instance.agent_noun, "cost" if problem.chores else "value"
    if not (differing := np.flatnonzero(before != after)).size:
        return f"the {plural(noun)}' {measure}s, listed from the worst up, would stay the same"
    if differing[0] == 0:
        return f"the {measure} of the worst-off {noun} would {_change(problem, before[0], after[0], True)}"
    level = min(before[differing[0]], after[differing[0]])
    was, now = (int(np.count_nonzero(values == level)) for values in (before, after))
    return f"{counted(now, noun)} would have {measure} {_shown(problem, level, True)}, instead of {was or 'none'}"


def _side_effects(problem: Problem, old: Allocation, new: Allocation) -> str:
    """Who is worse off, the worst first; who is better off; and what becomes of the total."""
    before, after = comparable_values(problem, old), comparable_values(problem, new)
    losers = sorted(np.flatnonzero(after < before).tolist(), key=lambda agent: after[agent])
    losses = [
        f"{called(problem, problem.agents[agent], True)} "
        f"(from {_shown(problem, before[agent], True)} to {_shown(problem, after[agent], True)})"
        for agent in losers
    ]
    who = listed(losses, most=_MOST_AGENTS) or f"No {problem.instance.agent_noun}"
    if gainers := [called(problem, problem.agents[agent], True) for agent in np.flatnonzero(after > before)]:
        who += f" would be worse off, and {listed(gainers, most=_MOST_AGENTS)} better off"
    else:
        who += " would be worse off"
    was, now = problem.total(old), problem.total(new)
    tied = problem.rank(old)[-1] == problem.rank(new)[-1]
    total = f"stay {_shown(problem, was, False)}" if tied else _change(problem, was, now, False)
    return f"{who}. The total would {total}"


def _change(problem: Problem, was: float, now: float, of_a_bundle: bool) -> str:
    verb = "rise" if problem.reported(now) > problem.reported(was) else "fall"
    old, new = _shown(problem, was, of_a_bundle), _shown(problem, now, of_a_bundle)
    if old == new:
        old, new = (number(problem.reported(value)) for value in (was, now))
    return f"{verb} from {old} to {new}"


def _shown(problem: Problem, value: float, of_a_bundle: bool) -> str:
    """A number, or the user's word for it if it is the value of one item."""
    value = problem.reported(float(value))
    is_an_items = of_a_bundle and isinstance(problem.valuation_form, OrderStatistic)
    return f'"{label}"' if is_an_items and (label := problem.instance.labels.get(value)) else rounded(value)


def _names(problem: Problem, pair: tuple[int, int]) -> tuple[str, str]:
    return called(problem, problem.agents[pair[0]], True), called(problem, problem.items[pair[1]], False)


def _sentence(problem: Problem, text: str) -> str:
    """With a capital and a full stop. A name keeps its own spelling."""
    noun = text.partition(" ")[0]
    begins_with_noun = (
        noun == problem.instance.agent_noun.partition(" ")[0] and noun not in problem.instance.agent_index
    )
    opening, *rest = pieces(text)
    return joined("", (opening[:1].upper() + opening[1:] if begins_with_noun else opening, *rest, "."))
