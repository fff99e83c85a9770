import re
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import quantalloc
from quantalloc import Generator, InputError, Registry
from quantalloc_plugins.generators.planting import planted_graph, planted_sets

# With 6 agents and a planted solution of 3: the welfare or cost that each theorem predicts for yes, and for no.
PREDICTED = [
    ("dimensional-matching", 3, 2),
    ("dimensional-matching:dimensions=4", 3, 2),
    ("dimensional-matching:costs=true", 3, 4),
    ("exact-cover", 9, 8),
    ("exact-cover-egalitarian:lemma=4", 1, 0),
    ("exact-cover-egalitarian:lemma=5", 1, 0),
    ("exact-cover-egalitarian:lemma=6", 1, 0),
    ("set-cover", 3, 4),
    ("vertex-cover", 0, 1),
]


def optimum(instance, **options):
    result = quantalloc.solve(instance, algorithm="mip", time_limit=600, **options)
    assert result.status == "optimal"
    return result.value


@pytest.mark.parametrize(("spec", "yes", "no"), PREDICTED)
def test_yes_and_no_instances_give_what_their_theorem_predicts(spec, yes, no):
    for answer, predicted in [("yes", yes), ("no", no)]:
        generator = Registry.installed().create(Generator, spec, {"agents": 6, "planted": 3, "answer": answer})
        instance = quantalloc.generate(generator)
        assert optimum(instance) == generator.optimum() == predicted
        assert f"the optimum is {predicted} under --quantile" in instance.notes[0]


@pytest.mark.parametrize(("lemma", "open_end"), [(4, "1/5"), (5, "3/8"), (6, "5/9")])
def test_each_lemma_holds_down_to_the_open_end_of_its_range(lemma, open_end):
    yes, no = (quantalloc.generate("exact-cover-egalitarian", agents=5, lemma=lemma, answer=a) for a in (True, False))
    inside = Fraction(open_end) + Fraction(1, 10**6)
    assert [optimum(yes, quantile=inside), optimum(no, quantile=inside), optimum(yes, quantile=open_end)] == [1, 0, 0]


FRACTIONS = sorted({Fraction(top, low) for low in range(2, 10) for top in range(1, low)})
HARD_FOR_GOODS = [quantile for quantile in FRACTIONS if quantile.denominator - quantile.numerator >= 3]


@pytest.mark.parametrize(
    ("quantile", "costs"), [*((each, False) for each in HARD_FOR_GOODS), *((each, True) for each in FRACTIONS)], ids=str
)
def test_the_reduction_answers_exact_cover_at_every_hard_quantile(quantile, costs):
    for answer in (True, False):
        settings = {"agents": 4, "planted": 2, "quantile": quantile, "costs": costs, "answer": answer}
        instance = quantalloc.generate("exact-cover-egalitarian", seed=quantile.denominator, **settings)
        # Goods are worth 1 to everyone, and chores cost everyone 0, exactly if there is a cover.
        predicted = int(not answer if costs else answer)
        assert optimum(instance) == predicted
        assert f"the optimum is {predicted} under --quantile {quantile} " in instance.notes[0]


@pytest.mark.parametrize(
    ("quantile", "costs"),
    [*((each, False) for each in [0, 1, *FRACTIONS] if each not in HARD_FOR_GOODS), (0, True), (1, True)],
    ids=str,
)
def test_a_polynomial_case_is_refused_with_an_algorithm_that_solves_it(quantile, costs):
    with pytest.raises(InputError, match="are not hard") as refusal:
        quantalloc.generate("exact-cover-egalitarian", quantile=quantile, costs=costs)
    algorithm = re.search(r"the algorithm (\S+) solves", str(refusal.value))[1]
    options = {"quantile": quantile, "chores": costs, "constraint": "unconstrained"}
    assert quantalloc.solve([[1, 2, 3], [3, 1, 1]], algorithm=algorithm, **options).guarantee == 1


@pytest.mark.parametrize(("lemma", "quantile", "items"), [(4, "1/4", 28), (5, "2/5", 56), (6, "4/7", 52)])
def test_a_lemma_is_the_reduction_at_the_top_of_its_range(lemma, quantile, items):
    # The paper counts l + 4t, 3l + 5t and 2l + 7t items, for l sets and a cover of t.
    by_lemma = quantalloc.generate("exact-cover-egalitarian", lemma=lemma)
    assert len(by_lemma.items) == items
    assert np.array_equal(by_lemma.values, quantalloc.generate("exact-cover-egalitarian", quantile=quantile).values)


@pytest.mark.parametrize(("quantile", "known"), [("0.56", True), ("5/9", False), ("3/5", False), ("1", False)])
def test_a_lemma_at_another_quantile_states_an_optimum_only_within_its_range(quantile, known):
    instance = quantalloc.generate("exact-cover-egalitarian", lemma=6, quantile=quantile)
    assert (Fraction(instance.options["quantile"]), bool(instance.notes)) == (Fraction(quantile), known)


def test_naming_the_default_lemma_changes_no_seed():
    assert Registry.installed().create(Generator, "exact-cover-egalitarian:lemma=4").spec() == "exact-cover-egalitarian"


@pytest.mark.parametrize(("quantile", "algorithm"), [("0.5715", "mip"), ("3/5", "parity-matching")])
def test_lemma_6_fails_above_four_sevenths(quantile, algorithm):
    no = quantalloc.generate("exact-cover-egalitarian:agents=12,planted=4,lemma=6,answer=no")
    assert quantalloc.solve(no, quantile=quantile, algorithm=algorithm).value == 1


@pytest.mark.parametrize(("count", "size", "planted"), [(3, 3, 2), (12, 3, 2), (30, 3, 8), (20, 5, 6)])
@pytest.mark.parametrize("perfect", [True, False])
def test_planted_sets_have_the_stated_packing_and_cover(count, size, planted, perfect):
    members = planted_sets(count, size, planted, perfect, np.random.default_rng(count))
    assert (members.reshape(count, size, planted).sum(2) == 1).all()
    packing = milp(-np.ones(count), integrality=1, constraints=LinearConstraint(members.T, ub=1))
    cover = milp(np.ones(count), integrality=1, constraints=LinearConstraint(members.T, lb=1))
    assert [round(-packing.fun), round(cover.fun)] == ([planted] * 2 if perfect else [planted - 1, planted + 1])


@pytest.mark.parametrize(("vertices", "cover"), [(2, 1), (9, 1), (9, 8), (20, 7), (30, 20)])
def test_a_planted_graph_has_the_stated_cover(vertices, cover):
    graph = nx.empty_graph(vertices)
    graph.add_edges_from(planted_graph(vertices, cover, 2 * vertices, np.random.default_rng(0)).tolist())
    assert not nx.number_of_selfloops(graph)
    assert vertices - nx.max_weight_clique(nx.complement(graph), weight=None)[1] == cover


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("exact-cover:agents=5,planted=5", "planted must be from 2 to 4"),
        ("vertex-cover:planted=0", "planted must be from 1 to 11"),
        ("exact-cover-egalitarian:lemma=3", "lemma"),
        ("exact-cover-egalitarian:lemma=5,costs=true", "lemma 5 is about goods"),
        ("exact-cover-egalitarian:quantile=3/2", "3/2"),
        ("exact-cover-egalitarian:quantile=0.123456789", "over the limit"),
        ("exact-cover-egalitarian:quantile=0.999999999,costs=true", "over the limit"),
        ("dimensional-matching:dimensions=2", "dimensions"),
        ("set-cover:agents=1000000000", "over the limit"),
        ("vertex-cover:agents=5000,planted=4999", "over the limit"),
    ],
)
def test_impossible_parameters_are_refused(spec, message):
    with pytest.raises(InputError, match=message):
        quantalloc.generate(spec)
