import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quantalloc
import reference
from quantalloc import Algorithm, Allocation, Constraint, Decline, Guarantee, Objective, Outcome, Valuation
from quantalloc_plugins.algorithms.goals.criterion import Total
from small_problems import small_problems

VALUES = np.random.default_rng(0).integers(0, 50, (6, 24))


def with_only(*algorithms):
    entries = quantalloc.Registry.installed().entries
    return quantalloc.Registry(tuple(e for e in entries if e.kind is not Algorithm or e.plugin.name in algorithms))


@pytest.mark.parametrize("case", reference.known_answers("any-cell"))
def test_known_answers(case):
    result = quantalloc.solve(case["values"], **case["options"])
    reference.assert_expected(result, case)
    assert not result.notes


@settings(max_examples=200)
@given(small_problems(), st.sampled_from([0, 0.002, 30]))
def test_no_bound_excludes_the_optimum(options, time_limit):
    problem = quantalloc.state(**options)
    exact, found = quantalloc.solve(problem, algorithm="exhaustive"), quantalloc.solve(problem, time_limit=time_limit)
    assert (found.status == "infeasible") == (exact.status == "infeasible")
    assert not [note for note in found.notes if note.startswith("algorithm")]
    if exact.status == "optimal":
        sign = -1 if problem.chores else 1
        assert sign * found.value <= sign * exact.value
        assert found.bound is None or sign * exact.value <= sign * found.bound
        assert found.status == "optimal" or time_limit < 30
        assert found.status != "optimal" or problem.score(found.indexed) == problem.score(exact.indexed)


@pytest.mark.parametrize(
    ("published", "options"),
    [
        ("greedy", {}),
        ("scapegoat", {"constraint": "unconstrained"}),
        ("threshold-flow", {"chores": True}),
        ("set-cover", {"chores": True, "constraint": "unconstrained", "quantile": 0}),
    ],
)
def test_never_worse_than_a_published_approximation(published, options):
    few = with_only(published, "auto")
    problem = quantalloc.state(VALUES + 1, objective="utilitarian", **options)
    named, chosen = quantalloc.solve(problem, algorithm=published), quantalloc.solve(problem, registry=few)
    assert problem.score(chosen.indexed) >= problem.score(named.indexed)
    assert chosen.guarantee == named.guarantee


def test_the_rest_of_each_bundle_is_as_good_as_it_can_be():
    values = [[9, 0, 1, 5], [0, 9, 5, 1]]
    result = quantalloc.solve(values, quantile=1, objective="utilitarian")
    assert (result.value, result.total) == (18, 28)


class Spread(Valuation):
    name = "spread"

    def value(self, problem, agent, bundle):
        return float(np.ptp(problem.values[agent, bundle])) if len(bundle) else 0.0


class SecondWorst(Objective):
    name = "second-worst"

    def score(self, values):
        return float(np.sort(values)[1])


class Apart(Constraint):
    name = "apart"

    def violations(self, problem, allocation):
        for agent, bundle in zip(problem.agents, allocation.bundles, strict=True):
            for _ in range(int((np.diff(bundle) == 1).sum())):
                yield f"{agent} has neighbouring items"


REQUIRED_PARTS_ONLY = [{"valuation": "spread"}, {"objective": "second-worst"}, {"constraint": "apart"}]


@pytest.mark.parametrize("options", REQUIRED_PARTS_ONLY)
def test_a_plugin_with_only_its_required_part_is_solved_exactly_when_small(options):
    problem = quantalloc.state(VALUES[:2, :4], plugins=[Spread, SecondWorst, Apart], **options)
    splits = [Allocation([mine, sorted({0, 1, 2, 3} - set(mine))]) for mine in np.transpose(np.triu_indices(4, 1))]
    result = quantalloc.solve(problem)
    assert result.status == "optimal"
    assert result.value == max(problem.value(split) for split in splits if problem.is_feasible(split))


@pytest.mark.parametrize("options", REQUIRED_PARTS_ONLY)
def test_a_plugin_with_only_its_required_part_is_solved_well_when_large(options):
    problem = quantalloc.state(VALUES, plugins=[Spread, SecondWorst, Apart], **options)
    dealt = Allocation.from_owners(6, np.arange(24) % 6)
    # The clock moves only when it is read, so the search takes the same steps on any machine.
    with mock.patch("time.monotonic", itertools.count(step=1e-4).__next__):
        result = quantalloc.solve(problem, time_limit=2)
    assert problem.is_feasible(result.indexed)
    assert result.value > problem.value(dealt)


def test_an_outside_constraint_that_cannot_be_met_is_named():
    result = quantalloc.solve([[1, 2]], constraint="apart", plugins=[Apart])
    assert result.status == "infeasible"
    assert "apart" in result.reason


class Outsider(Algorithm):
    """Exact where agent i alone wants items i, i + n, and so on."""

    name = "outsider"

    def guarantee(self, problem):
        return Guarantee(1) if problem.n == 6 else Decline("it needs six agents")

    def solve(self, problem, search):
        return Allocation.from_owners(6, problem.values.argmax(0))


def test_an_outside_exact_algorithm_is_chosen():
    result = quantalloc.solve(np.tile(np.eye(6), 5), objective="utilitarian", plugins=[Outsider])
    assert (result.status, result.value, result.found_by, result.guarantee) == ("optimal", 6, "outsider", 1)


@pytest.mark.parametrize("answer", [Allocation([[0]] * 6), Outcome(infeasible=True)])
def test_a_faulty_outside_algorithm_is_named_and_the_rest_go_on(answer):
    faulty = type("Faulty", (Outsider,), {"solve": lambda *_: answer})
    result = quantalloc.solve(VALUES, plugins=[faulty])
    assert (result.status, result.value) == ("optimal", quantalloc.solve(VALUES).value)
    assert result.notes[0].startswith("algorithm outsider ")


def test_a_seed_repeats():
    first, second = (quantalloc.solve(VALUES[:4, :12] % 4, objective="leximin", seed=5) for _ in range(2))
    assert first.status == "optimal"
    assert first.allocation == second.allocation


class Noting(Algorithm):
    name = "noting"

    def guarantee(self, problem):
        return Guarantee(effort=quantalloc.Effort.RELAXATION, seconds=0)

    def solve(self, problem, search):
        return Outcome(notes=("it ran",))


def test_without_a_time_limit_the_relaxations_still_run():
    result = quantalloc.solve(VALUES, time_limit=float("inf"), registry=with_only("auto"), plugins=[Noting])
    assert result.notes == ("it ran",)


@pytest.mark.parametrize(
    ("step", "options", "last_steps"),
    [
        ("leximin-sweep", {"objective": "leximin", "quantile": 0}, 0),
        ("deciding-flow", {"objective": "utilitarian", "quantile": 1}, 0),
        ("threshold-flow", {}, 1),
    ],
)
def test_the_best_total_is_sought_only_if_no_step_has_proven_it(step, options, last_steps):
    expected = quantalloc.solve(VALUES[:3, :9], algorithm="exhaustive", **options)
    with mock.patch.object(Total, "improve", autospec=True, side_effect=Total.improve) as last_step:
        result = quantalloc.solve(VALUES[:3, :9], registry=with_only("auto", step), **options)
    assert (result.status, result.value, result.total_proven) == ("optimal", expected.value, True)
    assert (result.total, last_step.call_count) == (expected.total, last_steps)


def test_without_an_allocation_the_time_kept_for_the_total_goes_to_finding_one():
    valid, clock, deadlines = Allocation([[0, 2], [1, 3]]), [0.0], []

    class OnlyOne(Constraint):
        name = "only-one"

        def violations(self, problem, allocation):
            return [] if allocation == valid else ["it is another allocation"]

    class Slow(Algorithm):
        """It uses all of its first turn in vain."""

        name = "slow"

        def guarantee(self, problem):
            is_original = problem.objective.name == "egalitarian"
            return Guarantee(effort=quantalloc.Effort.IMPROVEMENT) if is_original else Decline("it is not the original")

        def solve(self, problem, search):
            deadlines.append(search.deadline)
            clock[0] = search.deadline
            return Outcome(valid if len(deadlines) > 1 else None)

    with mock.patch("time.monotonic", side_effect=lambda: clock[0]):
        result = quantalloc.solve(
            [[9, 9, 0, 0], [0, 0, 9, 9]], constraint=OnlyOne, registry=with_only("auto"), plugins=[Slow], time_limit=10
        )
    assert (result.indexed, result.found_by) == (valid, "slow")
    assert deadlines[0] < deadlines[1] == pytest.approx(10)
