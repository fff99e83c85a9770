"""Seeded problems with all that a flow can keep, and an integer program for them that shares no code with it."""

import numpy as np
from attrs import frozen
from scipy.optimize import LinearConstraint, milp

import quantalloc
from quantalloc import Constraint, GroupLimit, Instance, PairTable

QUANTILES = ["0", "0", "1/3", "1/2", "2/3", "1"]
DISTINCT_VALUES = {"no ties": None, "a few ties": 25, "many ties": 3}


@frozen(eq=False)
class Groups(Constraint):
    """Limits on groups, as they are given."""

    name = "given-groups"
    groups: tuple

    def narrow(self, problem, limits):
        return limits.with_group(*self.groups)

    def is_limits(self, problem):
        return True

    def violations(self, problem, allocation):
        return ("a group is out of its limits" for group in self.groups if not group.holds(allocation, problem.m))

    def spec(self):
        return self.name


def _groups(rng, n, m, copies):
    for of_items, each in [(False, False), (True, False), (False, True), (True, True)]:
        order = rng.permutation(m if of_items else n)
        half, usual = max(2, len(order) // 2), copies if of_items else copies * m / n
        for members in [order[:half], order[: half // 2 + 1], order[half:]][: rng.choice([0, 0, 0, 1, 2, 3])]:
            in_all = int(usual * len(members) * rng.choice([0, 0.8])), int(usual * len(members) * rng.choice([0.8, 2]))
            least, most = (int(rng.random() < 0.15), rng.integers(0, 2)) if each else in_all
            if len(members):
                yield GroupLimit(of_items=of_items, each=each, members=members, least=least, most=most + 1)


def _loads(rng, n, m, copies):
    usual, kind = max(0, copies * m // n - int(rng.integers(0, 2))), rng.random()
    if kind < 0.35:
        return {"copies": copies}
    own = np.maximum(0, usual + rng.integers(-1, 2, n)).tolist()
    loads = [
        (usual, usual + int(rng.integers(0, 2))),
        {str(agent): (load, load + int(rng.integers(0, 2))) for agent, load in enumerate(own)},
        (max(0, usual - 1), usual + 2),
    ]
    return {
        "copies": (int(rng.integers(0, copies + 1)), copies + int(rng.integers(0, 2))),
        "load": loads[rng.integers(3)],
    }


def draw(seed, agents, items, distinct, objective="leximin", quantiles=QUANTILES, sparse=False, **options):
    """A problem with a size in these ranges. Some items are liked by all, so that agents compete."""
    rng = np.random.default_rng(seed)
    n, m, copies = int(rng.integers(*agents)), int(rng.integers(*items)), int(rng.integers(1, 3))
    scores = rng.random((n, m)) + rng.random(m) * rng.integers(0, 2)
    values = scores.argsort(None).argsort().reshape(n, m) * (distinct or n * m) // (n * m)
    values -= 0 if objective == "nash" else rng.choice([0, 0, 1, values.max() // 2])
    options = _loads(rng, n, m, copies) | options
    mixed = {str(agent): str(rng.choice(quantiles)) for agent in range(n)}
    options["quantile"] = mixed if rng.random() < 0.4 else mixed["0"]
    cells = rng.permutation(n * m)
    pairs = [(str(cell // m), str(cell % m)) for cell in cells]
    forced = rng.choice([0, 0, 1, 2])
    options |= {"forced": pairs[:forced], "conflicts": pairs[forced:][: rng.choice([0, n * m // 8, n * m // 3])]}
    if rng.random() < 0.4:
        options["constraint"] = ["balanced"] * ("load" not in options) + [Groups(tuple(_groups(rng, n, m, copies)))]
    if sparse:
        listed = np.sort(cells[(np.arange(n * m) < forced) | (rng.random(n * m) < 0.7)])
        table = PairTable.sparse((n, m), listed, values.take(listed), np.nan)
        values = Instance(agents=[*map(str, range(n))], items=[*map(str, range(m))], values=table)
        options["missing"] = ["forbid", 0, 1][rng.integers(3)]
    return quantalloc.state(values, objective=objective, chores=objective != "nash" and rng.random() < 0.25, **options)


def accepted(algorithm, seeds, *sizes, **options):
    """The problems that an algorithm takes, each with its result."""
    for seed in seeds:
        problem = draw(seed, *sizes, **options)
        offer = quantalloc.Registry.installed().create(quantalloc.Algorithm, algorithm).guarantee(problem)
        if isinstance(offer, quantalloc.Guarantee):
            yield seed, problem, quantalloc.solve(problem, algorithm=algorithm, seed=seed, time_limit=600)


def whole(table):
    return np.array([table.row(agent) for agent in range(table.shape[0])])


class Reference:
    """A 0-or-1 variable for each pair, and one for each agent, load and value, of which an agent claims one."""

    def __init__(self, problem):
        limits, values, n, m = problem.stated_limits, whole(problem.value_table), problem.n, problem.m
        allowed, slack = whole(limits.allowed_table), problem.valuation_form.slack_at
        claims = [
            (agent, load, value)
            for agent in range(n)
            for load in range(limits.load_min[agent], limits.load_max[agent] + 1)
            for value in (np.unique(values[agent, allowed[agent]]) if load else [0.0])
        ]
        claimant, load, self.value = map(np.array, zip(*claims, strict=True))
        self._counts = np.isin(claimant, problem.counted)
        need = load - [slack(agent, size) for agent, size, _ in claims]
        self._bounds = np.append(whole(limits.forced_table), 0 * load), np.append(allowed, 0 * load + 1)
        self._rows, (agent, item) = [], np.indices((n, m))
        for one in range(n):
            own = claimant == one
            self.require(0 * agent, own, 1, 1)
            self.require(agent == one, -load * own, 0, 0)
            for level in np.unique(self.value[own]):
                self.require((agent == one) & (values >= level), -need * own * (self.value >= level), 0, m)
        for one in range(m):
            self.require(item == one, 0 * load, limits.copies_min[one], limits.copies_max[one])
        for group in limits.groups:
            inside, owner = np.isin(item if group.of_items else agent, group.members), agent if group.of_items else item
            for mask in [inside & (owner == one) for one in np.unique(owner)] if group.each else [inside]:
                self.require(mask, 0 * load, group.least.item(), group.most.item())
        self._no_pairs = np.zeros(n * m)

    def require(self, of_pairs, of_claims, least, most):
        self._rows.append((np.append(of_pairs, of_claims).astype(float), least, most))

    def highest(self, of_claims):
        """The highest sum of these weights over the claims that are made, which then becomes a requirement."""
        rows = LinearConstraint(*map(np.array, zip(*self._rows, strict=True)))
        goal = -np.append(self._no_pairs, of_claims)
        answer = milp(goal, constraints=rows, integrality=1, bounds=self._bounds, options={"mip_rel_gap": 0})
        self.require(self._no_pairs, of_claims, -answer.fun - 1e-6, np.inf)
        return -answer.fun

    def leximin(self):
        levels = np.unique(self.value[self._counts])
        counts = {level: -round(self.highest(-1.0 * (self.value == level) * self._counts)) for level in levels}
        return tuple(level for level, count in counts.items() for _ in range(count))
