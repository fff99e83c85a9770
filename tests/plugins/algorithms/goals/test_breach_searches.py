"""The searches for the fewest breaches, and what a result says under further goals."""

import marshal

import attrs
import numpy as np
import pytest

import quantalloc
from quantalloc import Constraint, Violation
from quantalloc_plugins.algorithms.goals import breaches

VALUES = {"Lee": {"w": 8, "x": 7, "y": 2, "z": 1}, "Roy": {"w": 1, "x": 3, "y": 8, "z": 9}}


def test_neighbourhoods_alone_find_the_fewest_breaches(monkeypatch):
    for step in ("_without_any", "_by_integer_program", "_by_complete_search"):
        monkeypatch.setattr(breaches._Descent, step, lambda *_: None)
    # Each of four rings of five friends fits a class of five, but one of them must be apart from its friend.
    friends = [[5 * ring + at, 5 * ring + (at + 1) % 5] for ring in range(4) for at in range(5)]
    options = {"friends": {"items": friends}, "apart": {"items": [[0, 1]]}, "soft": "friends"}
    result = quantalloc.solve(np.ones((4, 20)), **options)
    # That ring is cut twice, and so is the one that gives up a place for the part cut off.
    assert (result.goals[0]["value"], result.goals[0]["proven"], result.status) == (4, False, "feasible")


class Parted(Constraint):
    name = "parted"

    def violations(self, problem, allocation):
        return [Violation("w is with x") for bundle in allocation.bundles if {0, 1} <= set(bundle.tolist())]


@attrs.frozen
class WithAParameter(Parted):
    breaches: int = 1


class WithAHelper(Parted):
    def breaches(self, bundle):
        return len(bundle)


@pytest.mark.parametrize("plugin", [WithAParameter, WithAHelper])
def test_an_older_plugin_that_uses_the_name_breaches_can_be_a_wish(plugin):
    result = quantalloc.solve(VALUES, plugins=[plugin], constraint="parted", wish="parted")
    assert ([goal["value"] for goal in result.goals], result.violations) == ([7, 1], ("w is with x",))


def test_a_rule_given_twice_is_broken_once():
    items = {name: {"kind": kind} for name, kind in zip("wxyz", "aaab", strict=True)}
    result = quantalloc.solve(VALUES, items=items, constraint=["quota:by=kind,max=1"] * 2, soft="quota")
    assert result.goals[0]["value"] == 1


def test_no_factor_is_promised_where_there_are_further_goals():
    assert quantalloc.solve(VALUES).guarantee == 1
    assert quantalloc.solve(VALUES, apart=[["w", "x"]], wish="apart").guarantee is None


def test_a_document_holds_only_plain_text():
    infeasible = quantalloc.solve(VALUES, load=1, why_not="Lee,z")
    idle = quantalloc.solve(VALUES, valuation="additive", quantile=0, apart=[["w", "x"]], why_not="Lee,z")
    for document in (infeasible.to_dict(), idle.to_dict()):
        assert marshal.loads(marshal.dumps(document)) == document
