"""The two margins that cover rounding in floats. They keep bounds valid, and decide no tie: `Problem.rank` does."""

ROUNDING = 1e-13
"""For a bound that is one sum of floats, as a share of the size of its terms."""

SAFETY_MARGIN = 1e-9
"""For a bound, a level or a move's gain that went through logarithms or several sums, as a share of its size."""
