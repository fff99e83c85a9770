import numpy as np
import pytest
from attrs import evolve
from scipy.optimize import linear_sum_assignment, linprog

from quantalloc import GroupLimit, Limits, PairTable
from quantalloc.engines import assignment as engine
from quantalloc.engines.assignment import Assignment, Quotas, Shortage
from quantalloc.engines.hall import short_group
from quantalloc.model import pair_table

N, M = 14, 24


@pytest.fixture(autouse=True)
def on_a_shortlist_and_never_dense(monkeypatch):
    monkeypatch.setattr(engine, "_SMALL_TABLE", 0)
    monkeypatch.setattr(engine.Widths, "of", lambda layout: engine.Widths(np.full(layout.n, 1), np.full(layout.m, 1)))
    monkeypatch.setattr(pair_table, "MAX_CELLS", 0)


def whole(table):
    return np.array([table.row(agent) for agent in range(table.shape[0])])


def draw_groups(rng):
    for of_items, each in [(False, False), (True, False), (False, True), (True, True)]:
        order = rng.permutation(M if of_items else N)
        nested_sets = [order[:8], order[:3], order[3:5], order[8:12], order[8:12]]
        for members in nested_sets[: rng.choice([0, 0, 2, 5])]:
            owners = N if of_items else M
            least, most = (
                (rng.random(owners) < 0.15, rng.integers(1, 3)) if each else np.multiply([0.9, 2], len(members))
            )
            yield GroupLimit(of_items=of_items, members=members, least=least, most=most, each=each)


def draw(seed, groups, sparse):
    rng = np.random.default_rng(seed)
    pairs = np.flatnonzero(rng.random(N * M) < rng.choice([0.1, 0.5, 0.9]))
    entries = [rng.integers(-1, 3, len(pairs)), rng.random(len(pairs)).round(2), rng.normal(size=len(pairs))][seed % 3]
    values = PairTable.sparse((N, M), pairs, entries, rng.choice([0.0, 0.5, 1 / 3]))
    allowed = PairTable.sparse((N, M), pairs, rng.random(len(pairs)) < 0.9, bool(rng.random() < 0.7))
    forced = PairTable.marking((N, M), *np.divmod(rng.choice(allowed.pairs(), 2), M))
    if not sparse:
        values, allowed, forced = map(whole, (values, allowed, forced))
    load = rng.integers(0, 4, N)
    limits = Limits.loosest(N, M).forbidding(~allowed).forcing(forced)
    limits = limits.with_loads(load, load + rng.integers(1, 3)).with_copies(rng.integers(0, 2), 3)
    slack = rng.integers(0, 3, N) * rng.integers(0, 2)
    quotas = Quotas(rng.choice([-2, 0, 0.2, 0.4], N if seed % 5 else 1) * np.ones(N), (load - slack).clip(0), slack)
    return Assignment(
        values, limits.with_group(*draw_groups(rng) if groups else ()), quotas if seed % 2 else None, seed
    )


def rows_of(assignment):
    """Each limit as a mask of pairs, with its least and most."""
    limits, quotas, agent, item = assignment.limits, assignment.quotas, *np.indices((N, M))
    yield from ((agent == one, limits.load_min[one], limits.load_max[one]) for one in range(N))
    yield from ((item == one, limits.copies_min[one], limits.copies_max[one]) for one in range(M))
    for one in range(N) if quotas else ():
        good = whole(assignment.value_table) >= quotas.level[one]
        yield from [((agent == one) & good, quotas.need[one], M), ((agent == one) & ~good, 0, quotas.slack[one])]
    for group in assignment.groups:
        inside, owner = np.isin(item if group.of_items else agent, group.members), agent if group.of_items else item
        for one in range(owner.max() + 1) if group.each else [0]:
            mask = inside & (owner == one) if group.each else inside
            yield mask, group.least.take(one, mode="clip"), group.most.take(one, mode="clip")


@pytest.mark.parametrize(("groups", "sparse"), [(False, True), (True, True), (True, False)])
def test_agrees_with_a_linear_program(groups, sparse):
    solved = 0
    for seed in range(90):
        assignment = draw(seed, groups, sparse)
        values, limits = whole(assignment.value_table), assignment.limits
        masks, least, most = zip(*rows_of(assignment), strict=True)
        matrix = np.reshape(masks, (len(masks), -1)).astype(float)
        bounds = np.column_stack([whole(limits.forced_table).ravel(), whole(limits.allowed_table).ravel()]) * 1.0
        expected = linprog(-values.ravel(), np.vstack([matrix, -matrix]), [*most, *np.negative(least)], bounds=bounds)
        start = assignment.find()
        assert isinstance(start, Shortage) != expected.success, seed
        if expected.success:
            solved += 1
            best, proven = assignment.best(start)
            counts = np.array([mask[best.pairs].sum() for mask in masks])
            assert proven
            assert ((least <= counts) & (counts <= most)).all()
            assert values[best.pairs].sum() == pytest.approx(-expected.fun, abs=1e-7), seed
    assert 20 < solved < 90


def test_a_sparse_shortage_names_a_group_that_is_short():
    named = 0
    for seed in range(0, 400, 5):
        assignment = draw(seed, False, True)
        if isinstance(shortage := assignment.find(), Shortage) and (group := short_group(assignment, shortage)):
            # With every other lower limit dropped, these few must still be impossible to serve.
            limits, quotas = assignment.limits, assignment.quotas
            agents = np.isin(np.arange(N), group.members) & (not group.of_items)
            items = np.isin(np.arange(M), group.members) & group.of_items
            alone = evolve(limits, load_min=limits.load_min * agents, copies_min=limits.copies_min * items)
            needs = quotas and evolve(quotas, need=quotas.need * agents)
            assert isinstance(evolve(assignment, limits=alone, quotas=needs).find(), Shortage)
            named += 1
    assert named >= 10


def test_unlisted_pairs_are_weighed_to_the_last_bit():
    rest, hair = 1 / 3, 2.0**-54
    for seed in range(20):
        rng = np.random.default_rng(seed)
        pairs = np.flatnonzero(rng.random(36) < 0.6)
        values = PairTable.sparse((6, 6), pairs, rest + rng.choice([-2, -1, 1], len(pairs)) * hair, rest)
        assignment = Assignment(values, Limits.loosest(6, 6).with_loads(1, 1).with_copies(1, 1), seed=seed)
        best, proven = assignment.best(assignment.find())
        hairs = (whole(values) - rest) / hair
        assert proven
        assert hairs[best.pairs].sum() == hairs[linear_sum_assignment(hairs, maximize=True)].sum()


def test_a_group_that_crosses_an_earlier_one_is_left_out():
    first, crossing, inner = (GroupLimit(of_items=True, members=members, most=1) for members in ([0, 1], [1, 2], [0]))
    of_agents = GroupLimit(of_items=False, members=[1, 2], most=1)
    limits = Limits.loosest(3, 3).with_group(first, crossing, inner, of_agents)
    assert Assignment(np.ones((3, 3)), limits).groups == (first, inner, of_agents)
