"""Rules on loads, copies and pairs."""

from quantalloc import Constraint, hookimpl
from quantalloc_plugins.constraints.balanced import Balanced
from quantalloc_plugins.constraints.counts import Copies, Load, Unconstrained
from quantalloc_plugins.constraints.floor import Floor
from quantalloc_plugins.constraints.pairs import Conflicts, Forced


@hookimpl
def quantalloc_constraints() -> list[type[Constraint]]:
    return [Balanced, Unconstrained, Load, Copies, Conflicts, Forced, Floor]
