"""The checks, and the laws that each kind of plugin must keep."""

import math
import random
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import islice, pairwise
from typing import Any

import attrs
import numpy as np

from quantalloc.errors import InputError, PluginError
from quantalloc.files.options import Options
from quantalloc.model.algorithm import Algorithm, Decline, Effort, Guarantee, Outcome
from quantalloc.model.allocation import Allocation
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.plugin import Plugin
from quantalloc.model.problem import Problem, check_declarations
from quantalloc.model.violation import Violation
from quantalloc.registry import Registry, as_list, registry_for
from quantalloc.solver.feasibility import find_feasible
from quantalloc.solver.search import Search
from quantalloc.solver.verification import Verified, Verifier
from quantalloc.testing.sampling import Sample, Sampler, needing_nothing
from quantalloc.wording import number

_AMPLE_SECONDS = 10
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
    _require(any(found), f"algorithm {checked.name} found no allocation, bound or proof for any problem")
    return len(samples)


def check_valuation(valuation: Any, *, problems: int = 20, **settings: Any) -> int:
    """Check that values are finite and repeat, and that every algorithm which accepts the valuation conforms."""
    return _check_part("valuation", valuation, _valuation_laws, problems, settings)


def check_objective(objective: Any, *, problems: int = 20, **settings: Any) -> int:
    """Check that scores repeat and agree with `value`, and that every algorithm which accepts it conforms."""
    return _check_part("objective", objective, _objective_laws, problems, settings)


def check_constraint(constraint: Any, *, problems: int = 20, **settings: Any) -> int:
    """Check that violations repeat and agree with its other methods, and that every algorithm conforms under it."""
    return _check_part("constraint", constraint, _constraint_laws, problems, settings)


def _check_part(
    noun: str, part: Any, laws: Callable[[Problem, list[Allocation]], None], problems: int, settings: dict[str, Any]
) -> int:
    suite = _Suite.of(**settings, **{noun: part})
    subject = f"{noun} {suite.registry.create(_PARTS[noun], part, place=noun).name}"
    algorithms = [suite.registry.create(Algorithm, name) for name in needing_nothing(suite.registry, Algorithm)]
    samples = suite.samples(problems, subject)
    for sample in samples:
        with _blaming(subject, sample):
            laws(sample.problem, [_any_allocation(sample.problem, suite.sampler.rng) for _ in range(40)])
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
        fixed = Options.of(options).given()
        parts = [registry.create(kind, spec) for noun, kind in _PARTS.items() for spec in as_list(fixed.get(noun))]

        def filled(declared: Iterable[str], given: Mapping[str, Sequence[Any]] | None) -> dict[str, Sequence[Any]]:
            own = [column for column in declared if column not in attrs.fields_dict(Options)]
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
        _require(samples, f"{subject} accepted none of the problems; the last reason was: {self.sampler.objection}")
        return samples

    def conforms(self, algorithm: Algorithm, sample: Sample, turn: int) -> bool:
        """Check the algorithm on one problem, and say whether it found anything. `turn` is the seed."""
        problem = sample.problem
        with _blaming(f"algorithm {algorithm.name}", sample):
            guarantee = _offer(algorithm, problem)
            if isinstance(guarantee, Decline):
                return False
            optimum = problem.derived(_optimum)
            anytime = guarantee.factor is None and guarantee.effort is not Effort.PORTFOLIO
            seconds = (0.05 if anytime else _AMPLE_SECONDS) if self.time_limit is None else self.time_limit

            def run(seconds: float, start: Allocation | None = None) -> tuple[Verifier, bool]:
                verifier = Verifier(problem)
                search = Search(deadline=time.monotonic() + seconds, seed=turn, registry=self.registry, record=verifier)
                search.report(start)
                outcome = search.run(algorithm)
                _check_claims(verifier, outcome, guarantee, optimum)
                return verifier, not (outcome.cut_short or search.expired())

            def repeats(seconds: float, first: Verifier, finished: bool) -> bool:
                second, finished = run(seconds) if finished else (first, False)
                return not finished or (first.best and first.best.allocation) == (
                    second.best and second.best.allocation
                )

            first, finished = run(seconds)
            # An algorithm may fit its steps to a short limit and still end early, so only ample time can convict it.
            ample = max(seconds, _AMPLE_SECONDS)
            same = repeats(seconds, first, finished) or repeats(ample, *run(ample))
            _require(same, f"the seed {turn} gave two different allocations")
            if turn % 4 == 0:
                run(0)
            elif turn % 4 == 2 and isinstance(start := find_feasible(problem, turn), Allocation):
                run(seconds, start if problem.is_feasible(start) else None)
        return first.best is not None or first.bound is not None or first.infeasible


def _optimum(problem: Problem) -> Verified | None:
    verifier, registry = Verifier(problem), Registry.installed()
    Search(deadline=math.inf, seed=0, registry=registry, record=verifier).run(registry.create(Algorithm, _REFERENCE))
    return verifier.best


def _offer(algorithm: Algorithm, problem: Problem) -> Guarantee | Decline:
    offer = algorithm.guarantee(problem)
    _require(isinstance(offer, Guarantee | Decline), "guarantee() must return Guarantee or Decline")
    _require(isinstance(offer, Guarantee) or offer.reason, "it declines without a reason")
    return offer


def _check_claims(verifier: Verifier, outcome: Outcome, guarantee: Guarantee, optimum: Verified | None) -> None:
    best, factor = verifier.best, None if outcome.cut_short else guarantee.factor
    if optimum is None:
        _require(best is None, "it found a valid allocation outside the limits that the constraints declare")
        _require(verifier.infeasible or factor is None, "it promised a factor, but did not find the problem infeasible")
        return
    truth = f"the optimum is {number(verifier.problem.reported(optimum.value))}, by {optimum.allocation}"
    _require(not verifier.infeasible, f"it called the problem infeasible, but {truth}")
    _require(best is not None or factor is None, f"it promised a factor but found no allocation; {truth}")
    if best is not None:
        reached = f"it reached {number(verifier.problem.reported(best.value))} by {best.allocation}"
        _require(not (verifier.optimal and optimum.refutes(best)), f"{reached} and claimed optimality, but {truth}")
        if factor is not None:
            limit = best.value * Fraction(factor) if best.value > 0 else best.value / Fraction(factor)
            _require(_at_least(limit, optimum.value), f"{reached} and promised the factor {factor}, but {truth}")
    if verifier.bound is not None:
        bound = number(verifier.problem.reported(verifier.bound))
        _require(_at_least(verifier.bound, optimum.value), f"it gave the bound {bound}, but {truth}")


def _at_least(high: float, low: float) -> bool:
    return high >= low or math.isclose(high, low, rel_tol=1e-12)


def _any_allocation(problem: Problem, rng: random.Random) -> Allocation:
    """Each item goes to as many agents as it may, chosen without regard to any other rule."""
    bundles: list[list[int]] = [[] for _ in range(problem.n)]
    for item, ends in enumerate(zip(problem.limits.copies_min, problem.limits.copies_max, strict=True)):
        for agent in rng.sample(range(problem.n), rng.randint(*map(int, ends))):
            bundles[agent].append(item)
    return Allocation(bundles)


def _valuation_laws(problem: Problem, allocations: list[Allocation]) -> None:
    for allocation in [Allocation([[]] * problem.n), *allocations]:
        values = problem.agent_values(allocation)
        _require(np.isfinite(values).all(), f"it values {allocation} at {values.tolist()}, which is not finite")
        _require((values == problem.agent_values(allocation)).all(), f"it values {allocation} in two ways")
        check_declarations(problem, allocation)
        for agent, bundle in enumerate(allocation.bundles):
            item = problem.valuation.deciding_item(problem, agent, bundle)
            _require(item is None or item in bundle, f"the deciding item {item} is not in {bundle.tolist()}")


def _objective_laws(problem: Problem, allocations: list[Allocation]) -> None:
    objective = problem.objective
    for allocation in allocations:
        check_declarations(problem, allocation)
    vectors = sorted(map(problem.agent_values, allocations), key=objective.score)
    for low, high in pairwise(vectors):
        _require(objective.score(low) == objective.score(low), f"it scores {low.tolist()} in two ways")
        if objective.score(low) < objective.score(high):
            rises = f"the score rises from {low.tolist()} to {high.tolist()}"
            _require(objective.value(low) <= objective.value(high), f"{rises}, but the value falls")
            tied = objective.value(low) == objective.value(high)
            _require(not (tied and objective.value_decides(low)), f"{rises} at one value, which is said to decide")


def _constraint_laws(problem: Problem, allocations: list[Allocation]) -> None:
    limits = problem.limits
    for allocation in allocations:
        violations = list(problem.violations(allocation))
        _require(all(isinstance(text, str) and text for text in violations), "each violation must be a sentence")
        _require(violations == list(problem.violations(allocation)), f"it judges {allocation} in two ways")
        within = (
            ((limits.load_min <= allocation.loads) & (allocation.loads <= limits.load_max)).all()
            and limits.allowed[allocation.pairs].all()
            and limits.forced[allocation.pairs].sum() == limits.forced.sum()
        )
        _require(within or violations, f"narrow() excludes {allocation}, which breaks no rule")
        _require(not (within and violations) or problem.beyond_limits, f"is_limits() holds, but {allocation} breaks it")
        for violation in map(Violation.of, violations):
            known = set(violation.agents) <= set(range(problem.n)) and set(violation.items) <= set(range(problem.m))
            _require(known, f"the violation {violation!r} has an index that is no agent's or item's")
    for constraint in problem.constraints:
        if constraint.judges_moves():
            _move_laws(problem, constraint, allocations)


def _move_laws(problem: Problem, constraint: Constraint, allocations: list[Allocation]) -> None:
    """`violation_size` agrees with `violations`, on moves of a few pairs and of many."""

    def sizes(held: set[tuple[int, int]], pairs: list[tuple[int, int]]) -> tuple[float, float]:
        bundles = [[item for holder, item in held if holder == agent] for agent in range(problem.n)]
        holders = [[agent for agent, own in held if own == item] for item in range(problem.m)]
        whole = sum(Violation.of(found).size for found in constraint.violations(problem, Allocation(bundles)))
        near = constraint.violation_size(problem, bundles, holders, pairs)
        _require(whole or not near, f"violation_size() gives {near} for {Allocation(bundles)}, which has no violation")
        return whole, near

    held = [set(zip(*(side.tolist() for side in allocation.pairs), strict=True)) for allocation in allocations]
    for turn, (before, other) in enumerate(pairwise(held)):
        moved = sorted({item for _, item in before ^ other})[: 1 + turn % problem.m]
        pairs = sorted(pair for pair in before ^ other if pair[1] in moved)
        (whole, near), (whole_after, near_after) = sizes(before, pairs), sizes(before ^ set(pairs), pairs)
        _require(
            math.isclose(whole_after - whole, near_after - near, abs_tol=1e-9),
            f"when the pairs {pairs} change in {allocations[turn]}, violation_size() goes from {near} to {near_after}, "
            f"but the sizes of the violations from {whole} to {whole_after}",
        )


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


@contextmanager
def _blaming(subject: str, sample: Sample) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        fault = error if isinstance(error, AssertionError | PluginError) else f"{type(error).__name__}: {error}"
        raise AssertionError(f"{subject} fails: {fault}\nThe problem is {sample}") from error
