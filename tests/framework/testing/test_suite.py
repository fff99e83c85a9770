import itertools
import random
import subprocess
import sys

import numpy as np
import pytest
from attrs import evolve

import quantalloc
from quantalloc import Algorithm, Allocation, Constraint, Decline, Guarantee, Objective, Outcome, Registry, Valuation
from quantalloc.testing import check_algorithm, check_constraint, check_objective, check_valuation
from quantalloc_plugins.algorithms.exact.exhaustive import Exhaustive
from quantalloc_plugins.algorithms.paper.scapegoat import Scapegoat


@pytest.mark.parametrize("name", Registry.installed().of_kind(Algorithm))
def test_every_registered_algorithm_conforms(name):
    # The suite would find by itself that this one needs rules, as it does for `repair`, but that takes a while.
    rules = {"constraint": ["together", "friends"]} if name == "large-neighbourhood" else {}
    assert check_algorithm(name, problems=40, **rules) == 40


def made(answer, offer=Guarantee()):  # noqa: B008
    class Made(Algorithm):
        name = "made"

        def guarantee(self, problem):
            return offer

        def solve(self, problem, search):
            return answer(problem, search)

    return Made


def anything(problem, search, seed=0):
    found = quantalloc.find_feasible(problem, seed)
    if isinstance(found, str):
        return Outcome(infeasible=True)
    return Outcome(found if problem.is_feasible(found) else None)


def own_value_as_bound(problem, search):
    outcome = anything(problem, search)
    return evolve(outcome, bound=outcome.allocation and problem.value(outcome.allocation))


def low_bound(problem, search):
    optimum = quantalloc.solve(problem, algorithm="exhaustive").indexed
    return Outcome(bound=optimum and problem.value(optimum) - 1e-6)


def unseeded(problem, search, calls=itertools.count()):  # noqa: B008
    owners = [next(calls) % problem.n] * problem.m
    allocation = Allocation.from_owners(problem.n, owners)
    return Outcome(allocation if problem.is_feasible(allocation) else None)


def hides_that_it_stopped(problem, search):
    return anything(problem, search) if search.expired() else Exhaustive().solve(problem, search)


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (made(anything, Guarantee(1)), "claimed optimality, but the optimum is"),
        (made(anything, Guarantee(1.1)), "promised the factor 1.1"),
        (made(own_value_as_bound), "claimed optimality|gave the bound"),
        (made(low_bound), "gave the bound"),
        (made(hides_that_it_stopped, Guarantee(1)), "claimed optimality"),
        (made(lambda problem, search: Allocation([[]] * problem.n)), "invalid allocation"),
        (made(lambda problem, search: Outcome(infeasible=True)), "called the problem infeasible"),
        (made(lambda problem, search: Outcome(), Guarantee(2)), "promised a factor"),
        (made(lambda problem, search: Outcome(cut_short=True)), "found no allocation, bound or proof"),
        (made(lambda problem, search: 1 / 0), "ZeroDivisionError"),
        (made(unseeded), "two different allocations"),
        (made(anything, True), "must return Guarantee or Decline"),
        (made(anything, Decline("")), "without a reason"),
        (made(anything, Decline("it is Sunday")), "accepted none of the problems; the last reason was: it is Sunday"),
    ],
)
def test_a_wrong_algorithm_is_caught(algorithm, message, monkeypatch):
    monkeypatch.setattr("quantalloc.testing.sampling._PATIENCE", 50)
    with pytest.raises(AssertionError, match=message):
        check_algorithm(algorithm, time_limit=60)


def test_a_failure_shows_a_problem_that_can_be_stated_again():
    class Boastful(Scapegoat):
        def guarantee(self, problem):
            offer = super().guarantee(problem)
            return offer if isinstance(offer, Decline) else Guarantee(1)

    with pytest.raises(AssertionError, match="claimed optimality") as caught:
        check_algorithm(Boastful)
    problem = eval(str(caught.value).partition("The problem is ")[2])
    values = [quantalloc.solve(problem, algorithm=name).value for name in ("scapegoat", "exhaustive")]
    assert values[0] < values[1]


def test_an_anytime_algorithm_need_not_repeat():
    def until_the_end(problem, search):
        while not search.expired():
            pass
        return anything(problem, search, random.randrange(100))

    assert check_algorithm(made(until_the_end), problems=5) == 5


class Mean(Valuation):
    name = "mean"

    def value(self, problem, agent, bundle):
        return float(problem.values[agent, bundle].mean()) if len(bundle) else 0.0


class BestOff(Objective):
    name = "best-off"

    def score(self, values):
        return float(values.max())


class OneKind(Constraint):
    name = "one-kind"
    item_columns = ("kind",)

    def violations(self, problem, allocation):
        kinds = problem.instance.item_attributes["kind"]
        for agent, bundle in zip(problem.agents, allocation.bundles, strict=True):
            if len({kinds[problem.items[item]] for item in bundle}) > 1:
                yield f"{agent} has items of several kinds"


def test_the_draws_cover_every_family_and_keep_what_is_fixed():
    def seen_by(**settings):
        seen = []
        check_algorithm(made(lambda problem, search: seen.append(problem) or anything(problem, search)), **settings)
        return seen

    seen = seen_by(plugins=[Mean], problems=80)
    assert {problem.valuation.name for problem in seen} >= {"quantile", "additive", "mean"}
    assert {problem.objective.name for problem in seen} >= {"egalitarian", "utilitarian", "leximin", "nash"}
    rules = {rule.name for problem in seen for rule in problem.constraints}
    assert rules >= {"balanced", "unconstrained", "load", "copies", "conflicts", "forced"}
    assert {(problem.chores, problem.m < problem.n) for problem in seen} == {
        *itertools.product([True, False], repeat=2)
    }

    seen = seen_by(constraint=OneKind(), chores=True, item_columns={"kind": ["x", "y"]}, problems=20)
    assert all(problem.chores and "one-kind" in repr(problem) for problem in seen)
    assert {kind for problem in seen for kind in problem.instance.item_attributes["kind"].values()} == {"x", "y"}


@pytest.mark.parametrize(
    ("check", "part"), [(check_valuation, Mean), (check_objective, BestOff), (check_constraint, OneKind)]
)
def test_a_part_with_only_its_required_method_conforms(check, part):
    assert check(part, problems=6) == 6


def requiring_rows(self, problem, model):
    model.require(model.chosen.sum() <= 0)
    return model.integers(1)


@pytest.mark.parametrize(
    ("check", "base", "methods", "message"),
    [
        (check_valuation, Mean, {"value": lambda *_: random.random()}, "in two ways"),
        (check_valuation, Mean, {"value": lambda *_: np.nan}, "not finite"),
        (check_valuation, Mean, {"value": lambda self, problem, agent, bundle: max(bundle)}, "ValueError"),
        (check_valuation, Mean, {"deciding_item": lambda *_: 0}, "deciding item"),
        (check_objective, BestOff, {"score": lambda *_: random.random()}, "in two ways"),
        (check_objective, BestOff, {"value": lambda self, values: -values.max()}, "the value falls"),
        (check_objective, BestOff, {"value": lambda *_: 0}, "said to decide"),
        (check_constraint, OneKind, {"violations": lambda *_: [False]}, "must be a sentence"),
        (check_constraint, OneKind, {"violations": lambda *_: [quantalloc.Violation("x", items=[99])]}, "an index"),
        (check_constraint, OneKind, {"violation_size": lambda *_: 0}, "violation_size.. goes from"),
        (check_constraint, OneKind, {"violation_size": lambda *_: 1}, "violation_size"),
        (check_constraint, OneKind, {"breaches": lambda *_: []}, "only one of breaches"),
        (check_constraint, OneKind, {"breach_size": lambda *_: 0}, "breach_size.. goes from"),
        (check_constraint, OneKind, {"breach_costs": lambda self, problem: problem.value_table}, "breach_costs"),
        (check_constraint, OneKind, {"breach_rows": lambda self, problem, model: model.integers(1)}, "can fall to 0"),
        (check_constraint, OneKind, {"breach_rows": requiring_rows}, "must require nothing"),
        (check_constraint, OneKind, {"contradiction": lambda *_: "never"}, "contradiction"),
        (check_constraint, OneKind, {"split_into_clauses": lambda *_: []}, "split_into_clauses"),
        (check_constraint, OneKind, {"is_limits": lambda *_: True}, "is_limits"),
        (check_constraint, OneKind, {"narrow": lambda self, problem, limits: limits.with_loads(0, 2)}, "narrow"),
    ],
)
def test_a_wrong_part_is_caught(check, base, methods, message):
    with pytest.raises(AssertionError, match=f"{base.name} fails: .*{message}"):
        check(type("Wrong", (base,), methods))


def test_an_older_constraint_with_a_helper_called_breaches_still_conforms():
    assert check_constraint(type("Older", (OneKind,), {"breaches": lambda self, bundle: 0}), problems=1) == 1
    with pytest.warns(quantalloc.PluginWarning, match="it cannot be soft"):
        assert check_constraint(type("Older", (OneKind,), {"breaches": lambda self, *_: 0}), problems=1) == 1


def test_it_loads_no_test_framework():
    code = "import sys, quantalloc.testing; print({'pytest', 'hypothesis'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"


def test_an_algorithm_that_adapts_to_a_short_limit_still_repeats():
    calls = itertools.count()

    def hurried(problem, search):
        answer = quantalloc.find_feasible(problem)
        # With little time it gives up on every other call, though it never reaches its deadline.
        return Outcome() if isinstance(answer, str) or (search.remaining() < 1 and next(calls) % 2) else answer

    members = {"name": "hurried", "guarantee": lambda *_: Guarantee(), "solve": lambda _, *given: hurried(*given)}
    assert check_algorithm(type("Hurried", (Algorithm,), members), problems=10, constraint="unconstrained") == 10
