"""Instances, side files and allocations in; results out."""

from quantalloc.files.allocations import read_allocation
from quantalloc.files.loading import load, read

__all__ = ["load", "read", "read_allocation"]
