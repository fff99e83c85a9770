"""The renumbered problem that an algorithm is given in place of the user's."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from attrs import define, evolve

from quantalloc.model.allocation import Allocation
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Constraint, ProblemPart
from quantalloc.model.renumbering import Renumbering
from quantalloc.model.rule import Rule
from quantalloc.model.views.adapters import RenumberedConstraint, RenumberedObjective, RenumberedValuation
from quantalloc.model.views.positions import is_anonymous

if TYPE_CHECKING:
    from quantalloc.model.problem import Problem


@define(eq=False)
class View:
    """A renumbered problem, with the way to and from the original. Both give an allocation the same score."""

    problem: Problem
    renumbering: Renumbering
    _last: tuple[Allocation, Allocation] | None = None
    """An allocation of the original and the same one here, since a search asks for its best again and again."""

    @classmethod
    def of(cls, original: Problem, renumbering: Renumbering, same_tables: bool = False) -> View:
        """`same_tables` says that the renumbering leaves the instance's tables as they are, so that none is copied."""
        instance = _instance(original.instance, renumbering, same_tables)
        valuation, objective, adapted = original.valuation, original.objective, adapted_parts(original, renumbering)

        def needs_adapter(part: ProblemPart) -> bool:
            return any(part is other for other in adapted)

        def constraints(own: Iterable[Constraint]) -> tuple[Constraint, ...]:
            return tuple(RenumberedConstraint(c, original, renumbering) if needs_adapter(c) else c for c in own)

        if needs_adapter(valuation):
            valuation = RenumberedValuation(valuation, original, renumbering, instance.value_table)
        problem = evolve(
            original,
            instance=instance,
            valuation=valuation,
            objective=RenumberedObjective(objective, original, renumbering) if needs_adapter(objective) else objective,
            constraints=constraints(original.constraints),
            soft=constraints(original.soft),
            wishes=constraints(original.wishes),
            tiers=tuple(tier for tier in map(renumbering.some_agents, original.tiers) if tier.size),
            near=None if original.near is None else renumbering.allocation(original.near),
            given_order=_given_order(original, renumbering),
        )
        if same_tables:
            # The negated costs of chores are a table too.
            object.__setattr__(problem, "value_table", original.value_table)
        elif not renumbering.left_out.size:
            # The entries are the same, so this saves a pass over them.
            vars(problem.value_table)["scale"] = original.scale
        return cls(problem, renumbering)

    def here(self, allocation: Allocation) -> Allocation:
        """An allocation of the original, in this view's numbering."""
        if self._last is None or self._last[0] is not allocation:
            self._last = allocation, self.renumbering.allocation(allocation)
        return self._last[1]

    def back(self, allocation: Allocation) -> Allocation:
        """An allocation of this view, in the original's numbering."""
        if self._last is None or self._last[1] is not allocation:
            self._last = self.renumbering.inverse.allocation(allocation), allocation
        return self._last[0]


def adapted_parts(original: Problem, renumbering: Renumbering) -> list[ProblemPart]:
    """The parts that must be asked about the original. The others are used as they are."""
    constraints = [*original.constraints, *original.soft, *original.wishes]
    as_they_are = [constraint for constraint in constraints if constraint.ignores_positions]
    if renumbering.left_out.size:
        # A rule may name or count those who are left out. Plain limits that ask nothing of them cannot.
        asks_nothing = renumbering.can_leave_out(original.stated_limits)
        plain = [own for own in original.constraints if all(own is not rule for rule in original.beyond_limits)]
        as_they_are = [own for own in plain if own.ignores_positions] if asks_nothing else []
    adapted: list[ProblemPart] = [own for own in constraints if all(own is not other for other in as_they_are)]
    if not original.valuation.ignores_positions:
        adapted.append(original.valuation)
    # Where the objective is applied to only some of the agents, it cannot be told their positions.
    if not is_anonymous(original, by_trial=bool(renumbering.left_out.size or original.tiers)):
        adapted.append(original.objective)
    return adapted


def _instance(instance: Instance, renumbering: Renumbering, same_tables: bool) -> Instance:
    agents, items = renumbering.as_lists
    tables = {"values": instance.value_table, "forbidden": instance.forbidden_table, "forced": instance.forced_table}
    gone = {instance.agents[agent] for agent in renumbering.left_out}
    changes: dict[str, Any] = {} if same_tables else {key: renumbering.table(table) for key, table in tables.items()}
    if gone:
        changes["agent_attributes"] = {column: _without(own, gone) for column, own in instance.agent_attributes.items()}
    return evolve(
        instance,
        agents=[instance.agents[agent] for agent in agents],
        items=[instance.items[item] for item in items],
        rules=_rules(instance, renumbering, gone),
        **changes,
    )


def _without(settings: Mapping[str, Any], names: set[str]) -> dict[str, Any]:
    return {name: setting for name, setting in settings.items() if name not in names}


def _rules(instance: Instance, renumbering: Renumbering, gone: set[str]) -> tuple[Rule, ...]:
    """In the order of their members, so that a file's first row is not favoured either.

    Groups keep their order, since it settles which of them a flow can keep.
    """
    new_agents, new_items = renumbering.inverse.as_lists

    def position(rule: Rule) -> list[int]:
        index, new = (instance.item_index, new_items) if rule.of_items else (instance.agent_index, new_agents)
        return [] if rule.group else sorted(new[index[name]] for name in rule.names if name in index)

    return tuple(
        sorted((rule for rule in instance.rules if rule.of_items or gone.isdisjoint(rule.names)), key=position)
    )


def _given_order(original: Problem, renumbering: Renumbering) -> Renumbering:
    if (earlier := original._given_order) is None:
        return renumbering
    agents, items = earlier.agents[renumbering.agents], earlier.items[renumbering.items]
    return Renumbering(agents, items, earlier.old_agent_count)
