"""The names that `import quantalloc` offers."""

from contextlib import suppress
from importlib import import_module

from quantalloc.advice import Advice
from quantalloc.analysis.comparing import Comparison, compare
from quantalloc.analysis.evaluating import Evaluation, evaluate
from quantalloc.errors import DeclinedError, InputError, PluginError, PluginWarning
from quantalloc.files import read, read_allocation
from quantalloc.files.generating import generate
from quantalloc.files.outputs import write
from quantalloc.model.algorithm import Algorithm, Decline, Effort, Guarantee, Outcome
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import BoolArray, FloatArray, IntArray, exact_sum
from quantalloc.model.audit import Audit, Finding
from quantalloc.model.declarations import ItemSum, LeximinOrder, Minimum, OrderStatistic, Product, WeightedSum
from quantalloc.model.formats import Reader, Writer
from quantalloc.model.generator import Generator
from quantalloc.model.groups import GroupLimit
from quantalloc.model.instance import Instance, check_size
from quantalloc.model.interfaces import Constraint, Objective, Valuation
from quantalloc.model.limits import Limits
from quantalloc.model.pair_table import PairTable
from quantalloc.model.plugin_option import PluginOption
from quantalloc.model.problem import Problem
from quantalloc.model.result import Result
from quantalloc.model.rule import Rule
from quantalloc.model.settings import Range, parse_quantile, parse_range
from quantalloc.model.violation import Violation
from quantalloc.registry import Registry
from quantalloc.registry.hooks import hookimpl
from quantalloc.registry.side_files import SideFile
from quantalloc.solver.building import state
from quantalloc.solver.feasibility import find_feasible
from quantalloc.solver.search import Search
from quantalloc.solver.solving import solve
from quantalloc.solver.verification import Progress
from quantalloc.version import __version__

# CP-SAT loads on first use and needs this module, which cannot be imported once the main thread has ended.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")

__all__ = [
    "Advice",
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
    "GroupLimit",
    "Guarantee",
    "InputError",
    "Instance",
    "IntArray",
    "ItemSum",
    "LeximinOrder",
    "Limits",
    "Minimum",
    "Objective",
    "OrderStatistic",
    "Outcome",
    "PairTable",
    "PluginError",
    "PluginOption",
    "PluginWarning",
    "Problem",
    "Product",
    "Progress",
    "Range",
    "Reader",
    "Registry",
    "Result",
    "Rule",
    "Search",
    "SideFile",
    "Valuation",
    "Violation",
    "WeightedSum",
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
