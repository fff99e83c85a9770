"""A rule with its own side file. It declares the option and gives a clause for each row, and the rest follows."""

from collections.abc import Iterator

from quantalloc import PluginOption, Problem, Rule
from quantalloc.rules import Clause, CountEach, ListedRule, Side
from quantalloc.wording import counted


class Split(ListedRule):
    """No agent gets more than half of a row's items, rounded up. A row of agents shares no item more widely."""

    name = "split"
    ignores_positions = True
    quantalloc_options = (
        PluginOption(
            "split",
            "sets",
            "Rows of items of which no agent holds more than half.",
            label="Split up",
            hint="at most half of them in one {bundle}",
            prompts=("Split up", "and", "and", "and"),
            role="clique",
        ),
    )

    def row_clauses(self, rule: Rule, side: Side, members: tuple[int, ...]) -> Iterator[Clause]:
        half = (len(members) + 1) // 2
        words = f"at most {half} of {side.listed(members)} may be together"
        yield CountEach(side=side, members=members, most=half, words=words)

    def describe(self, problem: Problem) -> str:
        return f"{counted(len(self.rules(problem)), 'clique')} split up"
