"""Plugins for `--plugin` that declare options: a rule with a file and a number, requests, and a valuation's number."""

from attrs import frozen

from quantalloc import Constraint, PluginOption, SideFile, Valuation, hookimpl
from quantalloc.rules import ListedRule, SharesWithAny


@frozen
class Rare(Constraint):
    """Nobody gets more than a few of the items that a file lists."""

    name = "rare"
    quantalloc_options = (
        PluginOption("rare-items", "file", "The rare items.", label="Share the rare {items}", parameter="table"),
        PluginOption("most-rare", "number", "The most for one agent.", parameter="most"),
    )

    table: SideFile
    most: int = 1

    def violations(self, problem, allocation):
        for agent, bundle in zip(problem.agents, allocation.bundles, strict=True):
            if sum(problem.items[item] in self.table.text.split() for item in bundle) > self.most:
                yield f"{agent} has too many"


class Mentors(ListedRule):
    """The first item of a row is with one of the others."""

    name = "mentoring"
    quantalloc_options = (PluginOption("mentors", "requests", role="mentor"),)

    def row_clauses(self, rule, side, members):
        yield SharesWithAny(side=side, members=members, words=f"{rule.names[0]} needs a mentor")


@frozen
class Capped(Valuation):
    """A bundle is worth its sum, up to a cap."""

    name = "up-to"
    quantalloc_options = (PluginOption("cap", "number", "The most that a bundle is worth."),)

    cap: int = 100

    def value(self, problem, agent, bundle):
        return min(self.cap, problem.values[agent, bundle].sum())


@hookimpl
def quantalloc_constraints():
    return [Rare, Mentors]


@hookimpl
def quantalloc_valuations():
    return [Capped]
