"""Rows as an outside plugin would write them."""

import math
from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve, frozen

import quantalloc
from quantalloc_plugins.objectives.egalitarian import Egalitarian
from quantalloc_plugins.objectives.utilitarian import Utilitarian
from quantalloc_plugins.valuations.additive import Additive
from small_problems import OBJECTIVES

VALUES = np.random.default_rng(2).integers(0, 10, (3, 6))


class Average(quantalloc.Valuation):
    name = "mean"

    def value(self, problem, agent, bundle):
        return problem.values[agent, bundle].sum() / max(1, len(bundle))

    def rows(self, problem, model):
        top = problem.limits.load_max.max()
        value = model.variables(problem.n, 0, problem.values.max(), Fraction(1, math.lcm(*range(1, top + 1))))
        for size in range(top + 1):
            model.require(value * max(size, 1) <= model.per_agent(problem.values), when=model.has_load(size))
        return value


@frozen
class FewEven(quantalloc.Constraint):
    name = "few-even"
    most: int = 1

    def violations(self, problem, allocation):
        return ["too many even items" for bundle in allocation.bundles if (bundle % 2 == 0).sum() > self.most]

    def rows(self, problem, model):
        model.require(model.per_agent(np.arange(problem.m) % 2 == 0) <= self.most)


class LooseRows(FewEven):
    def rows(self, problem, model):
        model.require(model.per_agent(np.arange(problem.m) % 2 == 0) <= self.most + 1)


@frozen
class AdditiveFloor(quantalloc.Constraint):
    name = "additive-floor"
    least: float

    def violations(self, problem, allocation):
        return ["too low"] * (evolve(problem, valuation=Additive()).value(allocation) < self.least)

    def rows(self, problem, model):
        problem.objective.require_value(evolve(problem, valuation=Additive()), model, self.least)


class FirstThenAll(quantalloc.Objective):
    name = "first-then-all"

    def score(self, values):
        return values[0], values.sum()

    def rows(self, problem, model):
        values = model.values(problem)
        return values[0] * [1, 0] + values.sum() * [0, 1]


def assert_optimal(**options):
    problem = quantalloc.state(VALUES, load=(0, 3), **options)
    result, truth = (quantalloc.solve(problem, algorithm=algorithm) for algorithm in ("mip", "exhaustive"))
    assert (result.status, result.value) == ("optimal", pytest.approx(truth.value))
    assert problem.score(result.indexed) == pytest.approx(problem.score(truth.indexed))


@pytest.mark.parametrize("objective", [*OBJECTIVES, FirstThenAll()])
@pytest.mark.parametrize("valuation", ["quantile", "additive", Average()])
def test_outside_parts_combine(valuation, objective):
    assert_optimal(valuation=valuation, objective=objective, constraint=FewEven())


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_floor_under_another_valuation(objective):
    best = quantalloc.solve(VALUES, load=(0, 3), valuation="additive", objective=objective, algorithm="exhaustive")
    assert_optimal(quantile=0, objective=objective, constraint=AdditiveFloor(best.value))


def test_rows_that_admit_too_much_are_caught_by_the_exact_check():
    assert_optimal(valuation="additive", objective="utilitarian", constraint=LooseRows())


def test_nash_where_a_valuation_goes_below_zero():
    class WithFee(Additive):
        def value(self, problem, agent, bundle):
            return super().value(problem, agent, bundle) - 14

        def rows(self, problem, model):
            return model.per_agent(problem.values) - 14

    assert_optimal(valuation=WithFee(), objective="nash")


def test_rows_prove_infeasibility():
    assert quantalloc.solve(VALUES, constraint=FewEven(0), algorithm="mip").status == "infeasible"


def test_rows_that_exclude_a_known_allocation_prove_nothing():
    class Understated(Additive):
        def rows(self, problem, model):
            return model.per_agent(problem.values) - 100

    result = quantalloc.solve(VALUES, valuation=Understated(), objective="utilitarian", algorithm="mip")
    assert (result.status, result.bound) == ("feasible", None)
    assert "disagree with the exact values" in result.notes[-1]


class Capped(Additive):
    def value(self, problem, agent, bundle):
        return min(9, super().value(problem, agent, bundle))


class BestOff(Egalitarian):
    def score(self, values):
        return values.max()


class Waived(FewEven):
    def violations(self, problem, allocation):
        return []


@pytest.mark.parametrize("part", [{"valuation": Capped()}, {"objective": BestOff()}, {"constraint": Waived()}])
def test_inherited_rows_are_not_trusted(part):
    with pytest.raises(quantalloc.DeclinedError, match="linear rows"):
        quantalloc.solve(VALUES, algorithm="mip", **part)


def test_an_inherited_bound_is_not_taken_for_another_value():
    class Doubled(Utilitarian):
        def value(self, values):
            return 2 * self.score(values)

    assert_optimal(objective=Doubled())
