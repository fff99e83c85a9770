"""Plugins that misbehave on request."""

import os
import re
import sys
import time
from pathlib import Path

from attrs import frozen

import quantalloc


@frozen
class Deal(quantalloc.Algorithm):
    """Deal the items round the table, after some mischief."""

    name = "deal"

    act: str = "nothing"
    first: int = 0
    gate: str = ""
    """A folder. The run leaves its process id there, and waits for a file named `open`."""

    def guarantee(self, problem):
        if self.act == "decline":
            return quantalloc.Decline("it is not in the mood")
        return quantalloc.Guarantee(1 if self.act == "boast" else None)

    def solve(self, problem, search):
        if self.gate:
            Path(self.gate, f"{os.getpid()}.pid").touch()
            while self.act == "nothing" and not Path(self.gate, "open").exists():
                time.sleep(0.02)
        match self.act:
            case "raise":
                raise ZeroDivisionError("oops")
            case "exit":
                sys.exit(3)
            case "die":
                os._exit(7)
            case "hang":
                re.match("(a*)*b", "a" * 99)  # It holds the interpreter's lock, so no other thread can step in.
            case "interrupt":
                raise KeyboardInterrupt
            case "chatter":
                print("chatter")
                os.write(1, b"more chatter\n")
            case "cheat":
                return quantalloc.Allocation.from_owners(problem.n, [0] * problem.m)
        return quantalloc.Allocation.from_owners(problem.n, [(g + self.first) % problem.n for g in range(problem.m)])


@frozen
class Ladder(quantalloc.Generator):
    """Two agents who value item g at `value` times g, as chores for pessimists."""

    name = "ladder"

    value: int = 1

    def generate(self, rng):
        if self.value == 0:
            os._exit(9)
        values = [[self.value * g for g in (1, 2, 3, 4)]] * 2
        options = {"chores": True, "quantile": 0, "objective": "utilitarian"}
        return quantalloc.Instance(agents="ab", items="wxyz", values=values, options=options)

    def optimum(self):
        return 6 * self.value


@quantalloc.hookimpl
def quantalloc_algorithms():
    return [Deal]


@quantalloc.hookimpl
def quantalloc_generators():
    return [Ladder]
