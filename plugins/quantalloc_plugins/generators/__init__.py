"""Made-up instances: random tables, and hard ones whose answer is known."""

from quantalloc import Generator, hookimpl
from quantalloc_plugins.generators.egalitarian import ExactCoverEgalitarian
from quantalloc_plugins.generators.reductions import DimensionalMatching, ExactCover, SetCover, VertexCover
from quantalloc_plugins.generators.tables import Bids, Binary, Correlated, Identical, Uniform


@hookimpl
def quantalloc_generators() -> list[type[Generator]]:
    return [
        Uniform,
        Correlated,
        Binary,
        Identical,
        Bids,
        DimensionalMatching,
        ExactCover,
        ExactCoverEgalitarian,
        SetCover,
        VertexCover,
    ]
