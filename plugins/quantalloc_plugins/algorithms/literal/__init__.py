"""Algorithms 1 to 5 of the paper as plain loops, to be read beside it. `greedy:literal=true` and the like run them.

The names are the paper's letters, and a number in the margin is the paper's line. CORRECTED marks a departure.
Where the paper says "arbitrary", the first choice is taken.
"""
