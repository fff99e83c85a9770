"""Clauses, from which a rule is made in a few lines.

A clause is about some *members*, which are items or agents. The *partners* of an item are its holders, and those of
an agent are its items. A rule lists its clauses, and the rest follows: its violations and breaches, its rows, the
size of a move, its part in a clash, and a flow where one can keep it.

>>> import quantalloc
>>> class FirstTwoApart(ClauseRule):
...     name = "first-two-apart"
...     def clauses(self, problem):
...         items = Side(problem.instance, of_items=True)
...         return [NoneShare(side=items, members=(0, 1), words=f"{items.listed((0, 1))} must be apart")]
>>> values = {"Ada": {"x": 5, "y": 5, "z": 1, "w": 0}, "Bo": {"x": 1, "y": 2, "z": 4, "w": 4}}
>>> quantalloc.solve(values, valuation="additive", constraint=FirstTwoApart()).allocation
{'Ada': ['x', 'z'], 'Bo': ['y', 'w']}
"""

from quantalloc.rules.clause import Clause
from quantalloc.rules.counts import CountEach, CountInAll
from quantalloc.rules.kinds import Kinds, find_kinds
from quantalloc.rules.rule import ClauseRule, ListedRule
from quantalloc.rules.sharing import AllShare, NoneShare, SharesWithAny
from quantalloc.rules.side import Side

__all__ = [
    "AllShare",
    "Clause",
    "ClauseRule",
    "CountEach",
    "CountInAll",
    "Kinds",
    "ListedRule",
    "NoneShare",
    "SharesWithAny",
    "Side",
    "find_kinds",
]
