"""Allocate indivisible items to people who judge a bundle by its worst, median or best item."""

from quantalloc.comparing import Comparison, compare
from quantalloc.errors import DeclinedError, InputError, PluginError, PluginWarning
from quantalloc.evaluating import Evaluation, evaluate
from quantalloc.feasibility import find_feasible
from quantalloc.generating import generate
from quantalloc.hooks import hookimpl
from quantalloc.inputs import read, read_allocation
from quantalloc.model.algorithm import Algorithm, Decline, Effort, Guarantee, Outcome
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import BoolArray, FloatArray, IntArray, exact_sum
from quantalloc.model.audit import Audit, Finding
from quantalloc.model.formats import Reader, Writer
from quantalloc.model.generator import Generator
from quantalloc.model.instance import Instance, check_size
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.limits import Limits
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.model.settings import Range, parse_quantile, parse_range
from quantalloc.outputs import write
from quantalloc.record import Progress
from quantalloc.registry import Registry
from quantalloc.search import Search
from quantalloc.solving import solve
from quantalloc.stating import state
from quantalloc.version import __version__

__all__ = [
    "Algorithm",
    "Allocation",
    "Audit",
    "BoolArray",
    "Comparison",
    "Constraint",
    "Decline",
    "DeclinedError",
    "Effort",
    "Evaluation",
    "Finding",
    "FloatArray",
    "Generator",
    "Guarantee",
    "InputError",
    "Instance",
    "IntArray",
    "Limits",
    "Objective",
    "Outcome",
    "PluginError",
    "PluginWarning",
    "Problem",
    "Progress",
    "Range",
    "Reader",
    "Registry",
    "Result",
    "Search",
    "Valuation",
    "Writer",
    "__version__",
    "check_size",
    "compare",
    "evaluate",
    "exact_sum",
    "find_feasible",
    "generate",
    "hookimpl",
    "parse_quantile",
    "parse_range",
    "read",
    "read_allocation",
    "solve",
    "state",
    "write",
]
