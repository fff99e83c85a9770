"""Optimise under each of several valuations, and score each allocation under all of them."""

from quantalloc.analysis.comparing.comparison import Comparison
from quantalloc.analysis.comparing.steps import compare

__all__ = ["Comparison", "compare"]
