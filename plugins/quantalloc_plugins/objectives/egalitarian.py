"""Egalitarian welfare (ESW), or cost (ESC)."""

from attrs import frozen

from quantalloc import FloatArray, Minimum, Objective, Problem


@frozen
class Egalitarian(Objective):
    """Make the worst-off agent as well off as possible."""

    name = "egalitarian"
    quantalloc_caption = "Look after the worst-off {agent}", "Beyond that, the best total. It is the quickest."

    def score(self, values: FloatArray) -> float:
        return float(values.min())

    def declares(self, problem: Problem) -> Minimum:
        return Minimum()

    def describe(self, problem: Problem) -> str:
        return f"the {'cost' if problem.chores else 'value'} of the worst-off {problem.instance.agent_noun}"
