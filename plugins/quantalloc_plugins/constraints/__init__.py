"""Rules on loads, copies, pairs and groups."""

from quantalloc import Constraint, hookimpl
from quantalloc_plugins.constraints.balanced import Balanced
from quantalloc_plugins.constraints.counts import Copies, Load, Unconstrained
from quantalloc_plugins.constraints.floor import Floor
from quantalloc_plugins.constraints.max_changes import MaxChanges
from quantalloc_plugins.constraints.pairs import Conflicts, Forced
from quantalloc_plugins.constraints.rules.counting import Apart, Groups, Quota
from quantalloc_plugins.constraints.rules.matching import Differ, Same
from quantalloc_plugins.constraints.rules.quorum import Quorum
from quantalloc_plugins.constraints.rules.sharing import AllFriends, Friends, Together
from quantalloc_plugins.constraints.rules.spread import Spread


@hookimpl
def quantalloc_constraints() -> list[type[Constraint]]:
    rules: list[type[Constraint]] = [Apart, Together, Friends, AllFriends, Spread, Groups, Quota, Quorum, Same, Differ]
    return [Balanced, Unconstrained, Load, Copies, Conflicts, Forced, Floor, MaxChanges, *rules]
