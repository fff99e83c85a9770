"""Hypothesis strategies for problems that `exhaustive` can check."""

from hypothesis import strategies as st

QUANTILES = ["0", "1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "0.333333", "9/10", "1"]
OBJECTIVES = ["egalitarian", "utilitarian", "leximin", "nash"]
NUMBERS = {
    "ties": st.just(2),
    "grades": st.integers(0, 3),
    "spread": st.integers(0, 30),
    "decimals": st.integers(0, 100).map(lambda hundredths: hundredths / 100),
    "close": st.integers(0, 5).map(lambda last: round(1 + last * 1e-9, 9)),
    "signed": st.integers(-4, 4),
}
LOADS = {
    "balanced": st.just({}),
    "narrow": st.sampled_from([{"load": load} for load in [(0, 1), (1, 2), (2, 3), 1, 2]]),
    "wide": st.sampled_from([{"load": (0, 3)}, {"load": (1, 4)}, {"constraint": "unconstrained"}]),
}


@st.composite
def small_problems(draw, valuations=("quantile", "additive"), objectives=OBJECTIVES, loads=tuple(LOADS)):
    """Keyword arguments for `quantalloc.solve`, with copies, conflicts, forced pairs, and goods or chores."""
    n = draw(st.integers(1, 4))
    m = draw(st.integers(1, 5 if n > 2 else 7))
    objective = draw(st.sampled_from(objectives))
    kind = draw(st.sampled_from([kind for kind in NUMBERS if kind != "signed" or objective != "nash"]))
    load = draw(st.sampled_from(loads))
    options = {
        "data": [[draw(NUMBERS[kind]) for _ in range(m)] for _ in range(n)],
        "valuation": draw(st.sampled_from(valuations)),
        "objective": objective,
        "chores": objective != "nash" and draw(st.booleans()),
        **draw(LOADS[load]),
    }
    if options["valuation"] == "quantile":
        own = st.fixed_dictionaries({str(agent): st.sampled_from(QUANTILES) for agent in range(n)})
        options["quantile"] = draw(st.sampled_from(QUANTILES) | own)
    copies = [1, 1, min(2, n)] + ([] if load == "balanced" else [(0, 1), (0, 1), (1, 2) if n < 4 else (0, 1)])
    own = st.fixed_dictionaries({str(item): st.sampled_from([0, *copies]) for item in range(m)})
    options["copies"] = draw(st.sampled_from(copies) | own)
    pair = st.tuples(st.integers(0, n - 1).map(str), st.integers(0, m - 1).map(str))
    pairs = draw(st.lists(pair, unique=True, max_size=4))
    forced = draw(st.integers(0, min(2, len(pairs))))
    return options | {"forced": pairs[:forced], "conflicts": pairs[forced:]}
