"""A circulation that changes by one augmenting cycle at a time.

The sweep looks for many short paths, and changes the network after each. The libraries' flows and searches
start afresh from the whole network, which takes a thousand times as long as such a path on a large table.
"""

from collections.abc import Collection

import numpy as np
from attrs import frozen

from quantalloc import BoolArray


@frozen(eq=False)
class CutSide:
    """One side of a saturated cut: no residual arc leads from the source's side to the sink's."""

    nodes: Collection[int]
    """The nodes that the breadth-first search reached."""
    of_source: bool
    """Whether they are the source's side."""

    def with_source(self, node: int) -> bool:
        return (node in self.nodes) == self.of_source

    def marks(self, count: int) -> BoolArray:
        """For each of the first `count` nodes, whether it is among `nodes`."""
        marks, nodes = np.zeros(count, np.bool_), np.fromiter(self.nodes, np.int64, len(self.nodes))
        marks[nodes[nodes < count]] = True
        return marks


class Residual:
    """A residual network, with its arcs in parallel lists. No two may join the same nodes, in either direction."""

    def __init__(self, nodes: int) -> None:
        self.tail: list[int] = []
        self.head: list[int] = []
        self.lower: list[int] = []
        self.upper: list[int] = []
        self.flow: list[int] = []
        self.ahead: list[dict[int, int]] = [{} for _ in range(nodes)]
        """For each node, the neighbours to which it can send a unit, and by which arc."""
        self.behind: list[dict[int, int]] = [{} for _ in range(nodes)]
        """For each node, the neighbours from which it can receive a unit, and by which arc."""

    def add_node(self) -> int:
        self.ahead.append({})
        self.behind.append({})
        return len(self.ahead) - 1

    def add_arc(self, tail: int, head: int, lower: int, upper: int, flow: int = 0) -> int:
        self.tail.append(tail)
        self.head.append(head)
        self.lower.append(lower)
        self.upper.append(upper)
        self.flow.append(flow)
        self.show(arc := len(self.flow) - 1)
        return arc

    def show(self, arc: int) -> None:
        """Let searches use an arc in each direction in which it has residual capacity."""
        tail, head, flow = self.tail[arc], self.head[arc], self.flow[arc]
        if flow < self.upper[arc]:
            self.ahead[tail][head] = self.behind[head][tail] = arc
        if flow > self.lower[arc]:
            self.ahead[head][tail] = self.behind[tail][head] = arc

    def hide(self, arc: int) -> None:
        """Take an arc out of the searches. Call this before changing its ends, limits or flow."""
        tail, head = self.tail[arc], self.head[arc]
        if self.ahead[tail].pop(head, None) is not None:
            del self.behind[head][tail]
        if self.ahead[head].pop(tail, None) is not None:
            del self.behind[tail][head]

    def push(self, arc: int, units: int) -> None:
        self.hide(arc)
        self.flow[arc] += units
        self.show(arc)

    def freeze(self, arc: int) -> None:
        """Keep an arc's flow as it is from now on."""
        self.hide(arc)
        self.lower[arc] = self.upper[arc] = self.flow[arc]

    def entering(self, side: CutSide) -> list[int]:
        """The residual arcs that lead from the sink's side of a cut to the source's."""
        nodes, neighbours = side.nodes, self.behind if side.of_source else self.ahead
        return [arc for node in nodes for other, arc in neighbours[node].items() if other not in nodes]

    def send(self, source: int, sink: int) -> CutSide | None:
        """Send a unit along a short path, and return None. If there is no path, return one side of a saturated cut.

        The breadth-first search runs from both ends, and the end that has looked at fewer arcs takes the next step.
        The side that is returned is that of the end which ran out of nodes first.
        """
        ahead, behind = self.ahead, self.behind
        before, after = {source: source}, {sink: sink}
        forward, backward = [source], [sink]
        done_forward = done_backward = lead = 0
        while True:
            if done_forward == len(forward):
                return CutSide(before, of_source=True)
            if done_backward == len(backward):
                return CutSide(after, of_source=False)
            onward, back = ahead[forward[done_forward]], behind[backward[done_backward]]
            if lead + len(onward) <= len(back):
                node, neighbours, queue, seen, goals = forward[done_forward], onward, forward, before, after
                done_forward += 1
                lead += len(onward)
            else:
                node, neighbours, queue, seen, goals = backward[done_backward], back, backward, after, before
                done_backward += 1
                lead -= len(back)
            for other in neighbours:
                if other not in seen:
                    seen[other] = node
                    if other in goals:
                        self._augment(other, before, after)
                        return None
                    queue.append(other)

    def _augment(self, meeting: int, before: dict[int, int], after: dict[int, int]) -> None:
        node = meeting
        while before[node] != node:
            self._step(before[node], node)
            node = before[node]
        node = meeting
        while after[node] != node:
            self._step(node, after[node])
            node = after[node]

    def _step(self, start: int, end: int) -> None:
        arc = self.ahead[start][end]
        self.push(arc, 1 if self.tail[arc] == start else -1)
