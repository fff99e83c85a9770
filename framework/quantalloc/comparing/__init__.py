"""Optimise under each of several valuations, and score each allocation under all of them."""

from quantalloc.comparing.comparison import Comparison
from quantalloc.comparing.steps import compare

__all__ = ["Comparison", "compare"]
