"""What an algorithm works with: a deadline, a seed, and the best verified allocation so far."""

from __future__ import annotations

import math
import time
import traceback

import numpy as np
from attrs import evolve, field, frozen

from quantalloc.advice import Advice
from quantalloc.errors import DeclinedError, InputError, PluginError, TooLargeError
from quantalloc.model.algorithm import Algorithm, Decline, Guarantee, Outcome
from quantalloc.model.allocation import Allocation
from quantalloc.model.deadline import Deadline, Stops, active_stops, any_set
from quantalloc.model.plugin import Plugin
from quantalloc.model.problem import Problem
from quantalloc.model.views.view import View
from quantalloc.registry import Registry
from quantalloc.registry.hooks import KINDS
from quantalloc.solver.verification import Verifier


@frozen(eq=False, kw_only=True)
class Search:
    """One algorithm's view of a search. All values and bounds are in the problem's signs: higher is better."""

    _deadline: float
    seed: int
    registry: Registry
    _verifier: Verifier = field(alias="record")
    _step: str = "start"
    _stops: Stops = field(factory=active_stops)
    _view: View | None = None
    """The renumbered problem that its algorithm works on. Verification is always against the original."""

    @classmethod
    def begin(
        cls,
        problem: Problem,
        seconds: float = math.inf,
        seed: int = 0,
        registry: Registry | None = None,
    ) -> Search:
        """A fresh search, for an algorithm or audit that solves a problem of its own with `run`."""
        registry = registry or Registry.installed()
        return cls(deadline=time.monotonic() + seconds, seed=seed, registry=registry, record=Verifier(problem))

    def within(self, problem: Problem, goal: int | None = None) -> Search:
        """A search of another problem on the same agents and items, by the same deadline.

        Each better allocation that is valid here too is reported here. With `goal`, that problem's objective is the
        goal at this position, as in `Result.goals`, so that its bounds and its proof count here as well. Its values
        are this problem's, or whole numbers of this problem's `unit`.
        """
        verifier = Verifier(problem, outer=self._verifier, outer_goal=goal, to_outer=self._original)
        return evolve(self, record=verifier, view=None)

    @property
    def deadline(self) -> float:
        """On the clock of `time.monotonic`. A stop moves it into the past, even for an engine that already has it."""
        if not self._stops:
            return self._deadline
        return Deadline(min(self._deadline, 0.0) if any_set(self._stops) else self._deadline, self._stops)

    def remaining(self) -> float:
        """The seconds left."""
        return 0.0 if any_set(self._stops) else max(0.0, self._deadline - time.monotonic())

    def expired(self) -> bool:
        """Whether time is up, or the caller has stopped the search."""
        return time.monotonic() >= self._deadline or any_set(self._stops)

    def rng(self) -> np.random.Generator:
        """A new random generator from the seed."""
        return np.random.default_rng(self.seed)

    @property
    def best(self) -> Allocation | None:
        """The best valid allocation so far: the warm start."""
        if (best := self._verifier.best) is None:
            return None
        return best.allocation if self._view is None else self._view.here(best.allocation)

    @property
    def value(self) -> float | None:
        """The objective's value for `best`."""
        return self._verifier.best.value if self._verifier.best else None

    @property
    def bound(self) -> float | None:
        """The tightest proven bound so far."""
        return self._verifier.bound

    @property
    def settled(self) -> bool:
        """Whether `best` is proven optimal, or the problem infeasible."""
        return self._verifier.optimal or self._verifier.infeasible

    def report(self, allocation: Allocation | None = None, bound: float | None = None, worst_proven: int = 0) -> None:
        """Hand in an allocation or a proven bound as soon as it is found, so that Ctrl-C loses nothing.

        Under leximin, `worst_proven` says how many of the allocation's worst values are proven to be the optimum's.
        """
        found = None if allocation is None else self._verifier.check(self._original(allocation), self._step)
        self._verifier.add(found, bound, self._step)
        if worst_proven:
            self._verifier.add_worst(found, worst_proven, self._step)

    def report_goals(self, goals: range, bound: float | None = None, optimum: Allocation | None = None) -> None:
        """For an algorithm that `keeps_goals`: a bound on the goals at these positions, or an optimum of them all.

        Both speak of the allocations that hold the earlier goals. Higher is better, so breaches count as negative.
        """
        self._verifier.prove(goals, bound, optimum and self._original(optimum), self._step)

    def run(self, algorithm: Algorithm, seconds: float = math.inf, seed: int | None = None) -> Outcome:
        """Run an algorithm on the same problem for at most so long, and record what it finds.

        The algorithm is given the problem without the agents who do not count in the objective.
        """
        verifier = self._verifier
        view = self._view or verifier.problem._without_idle_agents
        problem = verifier.problem if view is None else view.problem
        deadline = min(self._deadline, time.monotonic() + seconds)
        step = evolve(self, deadline=deadline, seed=self.seed if seed is None else seed, step=algorithm.name, view=view)
        try:
            if verifier.problem.has_further_goals and not algorithm.keeps_goals:
                cause = "it takes one goal, and so no soft rule, wish or priority; use " + Advice(algorithm="auto")
                raise DeclinedError(algorithm.name, cause)
            guarantee = algorithm.guarantee(problem)
            if isinstance(guarantee, Decline):
                if view is not self._view and isinstance(algorithm.guarantee(verifier.problem), Guarantee):
                    return evolve(step, view=None)._run_with_idle_agents(algorithm)
                raise DeclinedError(algorithm.name, guarantee.reason)
            if not isinstance(guarantee, Guarantee):
                raise PluginError(f"algorithm {algorithm.name}: guarantee() must return Guarantee or Decline")
            verifier.announce(algorithm.name)
            answer = algorithm.solve(problem, step)
            outcome = answer if isinstance(answer, Outcome) else Outcome(answer)
            original = outcome
            if view is not None and outcome.allocation is not None:
                original = evolve(outcome, allocation=step._original(outcome.allocation))
            verifier.conclude(original, guarantee, algorithm.name)
        except TooLargeError as error:
            raise DeclinedError(algorithm.name, str(error)) from None
        except (InputError, PluginError, MemoryError):
            raise
        except Exception as error:
            raise PluginError(f"{_culprit(error, algorithm)} failed: {type(error).__name__}: {error}") from error
        return original if self._view is None else outcome

    def _run_with_idle_agents(self, algorithm: Algorithm) -> Outcome:
        """For an algorithm that takes only the original, as one that looks for its own plugin's class does.

        It then solves for all agents, so its allocation is kept and its proofs are not.
        """
        whole = evolve(self._verifier.problem)
        object.__setattr__(whole, "counted", np.arange(whole.n))
        inner = evolve(self, record=Verifier(whole))
        inner.report(self.best)
        found = inner.run(algorithm)
        outcome = Outcome(inner.best, infeasible=found.infeasible, reason=found.reason, notes=found.notes)
        self._verifier.conclude(outcome, Guarantee(), algorithm.name)
        return outcome

    def _original(self, allocation: Allocation) -> Allocation:
        """An algorithm's allocation in the numbering of the original problem."""
        if self._view is None or not isinstance(allocation, Allocation):
            return allocation
        whole = self._verifier.problem
        if len(allocation.bundles) == whole.n and self._view is whole._without_idle_agents:
            # It has a bundle for the idle agents too, as one does that was given to the algorithm as a parameter.
            return allocation
        if fault := self._view.problem._malformation(allocation):
            raise PluginError(f"algorithm {self._step} returned an invalid allocation: {fault}")
        return self._view.back(allocation)


def _culprit(error: Exception, algorithm: Algorithm) -> str:
    """The innermost plugin at work when the error arose, since an algorithm calls the problem's other plugins."""
    owners = [frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__)]
    plugin = next((owner for owner in reversed(owners) if isinstance(owner, Plugin)), algorithm)
    noun = next((noun for kind, noun in KINDS.items() if isinstance(plugin, kind)), "plugin")
    return f"{noun} {plugin.name}"
