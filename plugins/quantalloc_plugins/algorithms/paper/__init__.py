"""The algorithms of Aziz, Narang and Suzuki, "Maximum Welfare Allocations under Quantile Valuations"."""

from quantalloc import Algorithm, hookimpl
from quantalloc_plugins.algorithms.paper.extreme_chores import ExtremeChores
from quantalloc_plugins.algorithms.paper.greedy import Greedy
from quantalloc_plugins.algorithms.paper.identical_egalitarian import IdenticalEgalitarian
from quantalloc_plugins.algorithms.paper.identical_utilitarian import IdenticalUtilitarian
from quantalloc_plugins.algorithms.paper.offset_matching import OffsetMatching
from quantalloc_plugins.algorithms.paper.optimist import Optimist
from quantalloc_plugins.algorithms.paper.parity_matching import ParityMatching
from quantalloc_plugins.algorithms.paper.scapegoat import Scapegoat
from quantalloc_plugins.algorithms.paper.set_cover import SetCover


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [
        Greedy,
        Scapegoat,
        Optimist,
        OffsetMatching,
        ParityMatching,
        IdenticalEgalitarian,
        IdenticalUtilitarian,
        SetCover,
        ExtremeChores,
    ]
