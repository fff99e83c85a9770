"""The tuning constants of annealing by cyclic exchanges."""

GROUP_SIZE = 150
"""How many agents take part in a round."""
CONSTRAINED_GROUP_SIZE = 8
"""The same where a constraint may reject a cycle. Short cycles are rejected less often."""
FOCUS_ONE_IN = 8
"""In a round for the worst-off, one in so many of the group is chosen for its low value."""
RANDOM_GROUP_SHARE = 0.5
"""In rounds for a sum, the share of groups that are drawn at random, not from neighbours in value."""

TEMPERATURES = (1.0, 0.3, 0.1, 0.03, 0.01)
"""The steps of a sweep, in units of the typical difference between item values."""
FIRST_ROUNDS, AMPLE_ROUNDS, MOST_ROUNDS = 4, 256, 2048
"""Rounds at each temperature: in the first sweep, and the usual range of the longest sweep."""
ROUNDS_GROWTH = 4
"""Each sweep is so many times as long as the last."""
FRUITLESS_SWEEPS = 4
PERTURBED_AGENTS, PERTURBING_ROUNDS = 4, 6
"""After a fruitless sweep, so many agents make so many rounds of random exchanges."""

SUM_NOISE, LEAST_SUM_NOISE = 0.1, 1e-7
"""The noise in a round for a sum: for each degree of temperature, and at temperature 0."""
WORST_NOISE, LEAST_WORST_NOISE = 1.0, 1e-9
"""The noise in a round for the worst-off: shared among the group, and at temperature 0."""
LEXIMIN_FOCUS_POWER = 3
"""The higher it is, the more often a leximin round is about the lowest values."""
NARROWEST_WIDTH_EXPONENT = -3
"""At temperature 0, the soft minimum's width is drawn from between this power of ten and 1."""
DEEPEST_FALL = 10
"""The soft minimum forbids values more than so many widths below the worst."""
TAIL_WEIGHT = 1e-4
"""The weight that the soft minimum gives to values far above the worst."""
