"""From what the user brings to an instance with no blanks and every setting in place."""

from quantalloc.inputs.allocations import read_allocation
from quantalloc.inputs.loading import load, read

__all__ = ["load", "read", "read_allocation"]
