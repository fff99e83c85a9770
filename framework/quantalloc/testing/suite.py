"""The checks: draw problems, and hold a plugin to its laws on each."""

import math
import random
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import attrs

from quantalloc.errors import InputError, PluginError
from quantalloc.files.options import CORE_OPTIONS, Options
from quantalloc.model.algorithm import Algorithm, Decline, Effort, Guarantee
from quantalloc.model.allocation import Allocation
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.plugin import Plugin
from quantalloc.model.problem import Problem
from quantalloc.registry import Registry, as_list, registry_for
from quantalloc.registry.options import declared_options
from quantalloc.registry.released import is_shipped, qualified
from quantalloc.solver.feasibility import find_feasible
from quantalloc.solver.search import Search
from quantalloc.solver.verification import Verifier
from quantalloc.solver.verified import Verified
from quantalloc.testing.constraint_laws import constraint_laws
from quantalloc.testing.laws import (
    any_allocation,
    check_claims,
    objective_laws,
    require,
    valuation_laws,
)
from quantalloc.testing.sampling import Sample, Sampler, without_required_parameters

# The time limit of an algorithm that ends by itself, and of one that promises nothing and may use all its time.
_AMPLE_SECONDS = 10
_ANYTIME_SECONDS = 0.05
_ALLOCATIONS_PER_PROBLEM = 40
# Of every so many problems, one is also run with no time at all, and another from a warm start.
_VARIANT_PERIOD = 4
_REFERENCE = "exhaustive:limit=3000"
_PARTS: dict[str, type[Plugin]] = {"valuation": Valuation, "objective": Objective, "constraint": Constraint}


def check_algorithm(algorithm: Any, *, problems: int = 100, **settings: Any) -> int:
    """Check an algorithm, given as a name, class or object, on problems that it accepts. It must accept some.

    Its allocations must be valid, its factor, bounds and proofs true, also with a warm start or no time at all,
    and the same seed must give the same allocation unless time ran out.
    """
    suite = _Suite.of(**settings)
    checked = suite.registry.create(Algorithm, algorithm, place="algorithm")

    def objection(sample: Sample) -> str | None:
        with _blaming(f"algorithm {checked.name}", sample):
            offer = _offer(checked, sample.problem)
        return offer.reason if isinstance(offer, Decline) else None

    samples = suite.samples(problems, f"algorithm {checked.name}", objection)
    found = [suite.conforms(checked, sample, turn) for turn, sample in enumerate(samples)]
    require(any(found), f"algorithm {checked.name} found no allocation, bound or proof for any problem")
    return len(samples)


def check_valuation(valuation: Any, *, problems: int = 20, **settings: Any) -> int:
    """Check that values are finite and repeat, and that every algorithm which accepts the valuation conforms."""
    return _check_part("valuation", valuation, valuation_laws, problems, settings)


def check_objective(objective: Any, *, problems: int = 20, **settings: Any) -> int:
    """Check that scores repeat and agree with `value`, and that every algorithm which accepts it conforms."""
    return _check_part("objective", objective, objective_laws, problems, settings)


def check_constraint(constraint: Any, *, problems: int = 20, **settings: Any) -> int:
    """Check that violations repeat and agree with its other methods, hard or soft, and that algorithms conform."""
    return _check_part("constraint", constraint, constraint_laws, problems, settings)


def _check_part(
    noun: str, part: Any, laws: Callable[[Problem, list[Allocation]], None], problems: int, settings: dict[str, Any]
) -> int:
    suite = _Suite.of(**settings, **{noun: part})
    subject = f"{noun} {suite.registry.create(_PARTS[noun], part, place=noun).name}"
    algorithms = [
        suite.registry.create(Algorithm, name) for name in without_required_parameters(suite.registry, Algorithm)
    ]
    samples = suite.samples(problems, subject)
    for sample in samples:
        with _blaming(subject, sample):
            laws(
                sample.problem,
                [any_allocation(sample.problem, suite.sampler.rng) for _ in range(_ALLOCATIONS_PER_PROBLEM)],
            )
    for turn, sample in enumerate(samples):
        for algorithm in algorithms:
            suite.conforms(algorithm, sample, turn)
    return len(samples)


@attrs.frozen
class _Suite:
    registry: Registry
    sampler: Sampler
    time_limit: float | None

    @classmethod
    def of(
        cls,
        *,
        seed: int = 0,
        time_limit: float | None = None,
        plugins: Iterable[object] = (),
        registry: Registry | None = None,
        agent_columns: Mapping[str, Sequence[Any]] | None = None,
        item_columns: Mapping[str, Sequence[Any]] | None = None,
        **options: Any,
    ) -> "_Suite":
        registry = registry_for(plugins, registry)
        fixed = Options.of(options).checked(registry).given()
        parts = [registry.create(kind, spec) for noun, kind in _PARTS.items() for spec in as_list(fixed.get(noun))]

        def filled(declared: Iterable[str], given: Mapping[str, Sequence[Any]] | None) -> dict[str, Sequence[Any]]:
            own = [column for column in declared if column not in CORE_OPTIONS]
            return {**dict.fromkeys(own, ("1", "2")), **(given or {})}

        columns = {
            "agent": filled((column for part in parts for column in part.agent_columns), agent_columns),
            "item": filled((column for part in parts for column in part.item_columns), item_columns),
        }
        return cls(registry, Sampler(registry, fixed, columns, random.Random(seed)), time_limit)

    def samples(
        self, count: int, subject: str, objection: Callable[[Sample], str | None] = lambda sample: None
    ) -> list[Sample]:
        if count < 1:
            raise InputError(f"problems: {count} is too few to check anything")
        reference = self.registry.create(Algorithm, _REFERENCE)

        def declined_or_large(sample: Sample) -> str | None:
            if (reason := objection(sample)) is not None:
                return reason
            return "it is too large to check" if isinstance(reference.guarantee(sample.problem), Decline) else None

        samples = list(islice(self.sampler.samples(declined_or_large), count))
        if not samples and "constraint" not in self.sampler.fixed:
            # It may be an algorithm for problems with rules.
            under_rules = attrs.evolve(self.sampler, fixed={**self.sampler.fixed, "constraint": self._some_rules()})
            samples = list(islice(under_rules.samples(declined_or_large), count))
        require(samples, f"{subject} accepted none of the problems; the last reason was: {self.sampler.objection}")
        return samples

    def _some_rules(self) -> list[str]:
        """The first shipped rule that reads sets of names, and the first that reads requests."""
        shipped = [(own, entry) for own, entry in declared_options(self.registry).values() if is_shipped(entry)]
        by_type = {own.type: qualified(entry.name) for own, entry in reversed(shipped)}
        return [by_type[rows] for rows in ("sets", "requests") if rows in by_type]

    def conforms(self, algorithm: Algorithm, sample: Sample, turn: int) -> bool:
        """Check the algorithm on one problem, and say whether it found anything. `turn` is the seed."""
        problem = sample.problem
        with _blaming(f"algorithm {algorithm.name}", sample):
            guarantee = _offer(algorithm, problem)
            if isinstance(guarantee, Decline):
                return False
            optimum = problem.derived(_optimum)
            anytime = guarantee.factor is None and guarantee.effort is not Effort.PORTFOLIO
            seconds = (_ANYTIME_SECONDS if anytime else _AMPLE_SECONDS) if self.time_limit is None else self.time_limit

            def run(seconds: float, start: Allocation | None = None) -> tuple[Verifier, bool]:
                verifier = Verifier(problem)
                search = Search(deadline=time.monotonic() + seconds, seed=turn, registry=self.registry, record=verifier)
                search.report(start)
                outcome = search.run(algorithm)
                check_claims(verifier, outcome, guarantee, optimum)
                return verifier, not (outcome.cut_short or search.expired())

            def repeats(seconds: float, first: Verifier, finished: bool) -> bool:
                second, finished = run(seconds) if finished else (first, False)
                return not finished or (first.best and first.best.allocation) == (
                    second.best and second.best.allocation
                )

            first, finished = run(seconds)
            # Under a short limit an algorithm may plan by the clock, so a difference is checked again with ample time.
            ample = max(seconds, _AMPLE_SECONDS)
            same = repeats(seconds, first, finished) or repeats(ample, *run(ample))
            require(same, f"the seed {turn} gave two different allocations")
            if turn % _VARIANT_PERIOD == 0:
                run(0)
            elif turn % _VARIANT_PERIOD == _VARIANT_PERIOD // 2 and isinstance(
                start := find_feasible(problem, turn), Allocation
            ):
                run(seconds, start if problem.is_feasible(start) else None)
        return first.best is not None or first.bound is not None or first.infeasible


def _optimum(problem: Problem) -> Verified | None:
    verifier, registry = Verifier(problem), Registry.installed()
    Search(deadline=math.inf, seed=0, registry=registry, record=verifier).run(registry.create(Algorithm, _REFERENCE))
    return verifier.best


def _offer(algorithm: Algorithm, problem: Problem) -> Guarantee | Decline:
    offer = algorithm.guarantee(problem)
    require(isinstance(offer, Guarantee | Decline), "guarantee() must return Guarantee or Decline")
    require(isinstance(offer, Guarantee) or offer.reason, "it declines without a reason")
    return offer


@contextmanager
def _blaming(subject: str, sample: Sample) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        fault = error if isinstance(error, AssertionError | PluginError) else f"{type(error).__name__}: {error}"
        raise AssertionError(f"{subject} fails: {fault}\nThe problem is {sample}") from error
