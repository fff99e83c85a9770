"""Plugins for `serve --plugin`: a search that waits, one that fails, and a constraint with a file."""

import time

from attrs import frozen

from quantalloc import Algorithm, Allocation, Constraint, Guarantee, SideFile, hookimpl


@frozen
class Patient(Algorithm):
    """Reports a poor allocation and a bound, and then waits until it is stopped."""

    name = "patient"

    def guarantee(self, problem):
        return Guarantee()

    def solve(self, problem, search):
        search.report(Allocation.from_owners(problem.n, [item % problem.n for item in range(problem.m)]), bound=50)
        while not search.expired():
            time.sleep(0.01)
        return search.best


@frozen
class Crashing(Patient):
    """Fails."""

    name = "crashing"

    def solve(self, problem, search):
        raise ZeroDivisionError("on purpose")


@frozen
class Banned(Constraint):
    """The first agent gets no item that a file lists."""

    name = "banned"

    table: SideFile

    def violations(self, problem, allocation):
        held = (problem.items[item] for item in allocation.bundles[0])
        return (f"{item} is banned" for item in held if item in self.table.text.split())


@hookimpl
def quantalloc_algorithms():
    return [Patient, Crashing]


@hookimpl
def quantalloc_constraints():
    return [Banned]
