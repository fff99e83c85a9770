"""Rules on who shares with whom, which no flow can keep: `together`, `friends` and `all-friends`."""

from collections.abc import Iterator

from attrs import frozen

from quantalloc import PluginOption, Problem, Rule
from quantalloc.rules import AllShare, Clause, ListedRule, SharesWithAny, Side
from quantalloc.wording import counted
from quantalloc_plugins.constraints.rules.counting import sets_of


@frozen
class Together(ListedRule):
    """The items of a row of --together have the same holders, and the agents of a row the same bundle."""

    name = "together"
    ignores_positions = True
    quantalloc_options = (
        PluginOption(
            "together",
            "sets",
            "Rows of items with the same holders, or of agents with the same bundle.",
            label="Keep together",
            hint="always in the same {bundle}",
            prompts=("Keep", "together with", "and with"),
            role="together",
        ),
    )

    def row_clauses(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Iterator[Clause]:
        yield AllShare(side=side, members=members, words=f"{side.listed(members)} must be together")

    def describe(self, problem: Problem) -> str:
        return f"{sets_of(problem, self.rules(problem))} together"


@frozen
class Friends(ListedRule):
    """The first item of a row of --friends shares a holder with at least one of the others."""

    name = "friends"
    ignores_positions = True
    quantalloc_options = (
        PluginOption(
            "friends",
            "requests",
            "Rows of an item and those it asks for. It is placed with at least one.",
            label="With a friend",
            hint="placed with at least one of those asked for",
            prompts=("Place", "with", "or with"),
            role="friend",
        ),
    )

    def row_clauses(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Iterator[Clause]:
        yield _with_any(side, members)

    def describe(self, problem: Problem) -> str:
        rules = self.rules(problem)
        return f"a friend for {counted(len(rules), Side(problem.instance, rules[0].of_items).noun)}"


@frozen
class AllFriends(ListedRule):
    """The first item of a row of --friends shares a holder with each of the others."""

    name = "all-friends"
    ignores_positions = True
    quantalloc_options = Friends.quantalloc_options

    def row_clauses(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Iterator[Clause]:
        return (_with_any(side, (members[0], friend)) for friend in members[1:])

    def describe(self, problem: Problem) -> str:
        return f"every friend asked for ({counted(len(problem.derived(self.clauses)), 'request')})"


def _with_any(side: Side, members: tuple[int, ...]) -> Clause:
    words = f"{side.names[members[0]]} must be with {side.listed(members[1:], 'or')}"
    return SharesWithAny(side=side, members=members, words=words)
